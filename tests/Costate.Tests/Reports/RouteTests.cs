using Costate.Numerics;
using Costate.Policies;
using Costate.Regression;
using Costate.Reports;
using Costate.Simulation;
using Costate.Tests.Problems;

namespace Costate.Tests.Reports;

/// <summary>Routes and directions, on paths and policies that are made to have known ones.</summary>
public class RouteTests
{
    private const int States = 20, Count = 400;

    /// <summary>A unit vector that no single state has much of.</summary>
    private static readonly double[] Oblique = Signal.Table(States, i => (i % 2 == 0 ? 1 : -1) / Math.Sqrt(States));

    private static readonly Problem Many = Problem.Parse(Sample.Text(
        states: $"x = {{ size = {States} }}", dynamics: $"dx = \"ones({States}, 1)*u*dt\"", cost: "running = \"x'*x + u^2\""));

    [Fact]
    public void Paths_that_part_in_an_oblique_direction_and_meet_again_are_two_routes()
    {
        var routes = Routes.Of(Many, Paths((path, i, bump, noise) => noise + bump * (path < 100 ? 5 : -5) * Oblique[i]));

        Assert.Equal(2, routes.Groups.Count);
        Assert.Equal(Enumerable.Range(0, 100), routes.Groups[1]);
    }

    [Theory, InlineData("normal"), InlineData("skewed"), InlineData("flat"), InlineData("still")]
    public void One_cluster_of_any_shape_is_one_route(string shape)
    {
        var paths = Paths((_, _, _, noise) =>
            shape switch { "normal" => noise, "skewed" => Math.Exp(1.5 * noise), "flat" => Math.Tanh(0.8 * noise), _ => 0.1 });
        Assert.Single(Routes.Of(Many, paths).Groups);
    }

    [Fact]
    public void No_band_covers_the_gap_between_routes_and_other_states_keep_one_band()
    {
        var paths = Paths((path, i, bump, noise) => noise + (i == 0 ? bump * (path % 2 == 0 ? 6 : -6) : 0));
        var routes = Routes.Of(Many, paths);
        var panels = BandFigure.Of(Many, paths, routes).Panels;

        Assert.Equal(
            ["50% of paths", "50% of paths"], panels.Single(panel => panel.Title == "x[1]").Legend.Select(key => key.Label));
        Assert.Empty(panels.Single(panel => panel.Title == "x[20]").Legend);
        double[][] first = Signal.State(Many, paths, 0).Paths(Count);
        Assert.All(routes.Groups.Select(group => RouteBands.Quantiles(first, group)),
            band => Assert.True(band.Low[5] > 3 || band.High[5] < -3));
    }

    [Fact]
    public void Where_every_state_splits_by_itself_each_has_its_own_routes()
    {
        var routes = Routes.Of(Many, Paths((path, i, bump, noise) => noise + bump * ((path >> i % 4 & 1) == 0 ? 6 : -6)));

        Assert.True(routes.AreTooMany);
        Assert.All(routes.ForState(2).Groups, group => Assert.Single(group.DistinctBy(path => path & 4)));
        Assert.Equal(2, routes.ForState(2).Groups.Count);
    }

    [Fact]
    public void A_policy_of_one_combination_of_the_states_has_that_direction_in_any_units()
    {
        double[] weights = Signal.Table(States, i => Oblique[i] / (1 + i));
        var basis = new Basis(new double[States], [], new PolynomialFeatures(new Matrix(1, States, weights), 2));
        var control = new Matrix(1, basis.Count);
        control[0, basis.Count - 1] = 1;
        var slice = new FittedSlice(basis, control, new Matrix(States, basis.Count));
        var (policy, paths) = (new Policy(Many, [slice, slice]), Paths((_, i, _, noise) => (1 + i) * noise));

        var directions = new Directions(policy, paths);

        Assert.InRange(directions.Shares[0], 0.99, 1);
        Assert.Equal(1, Math.Abs(Matrix.Dot(directions.Weights.Row(0), Directions.Normalised(weights))), 0.01);
        Assert.Equal(0.7, (directions.Weights * directions.State(new double[States], 0.7, -2))[0], 1e-9);
        var figure = BandFigure.Of(Many, paths, Routes.Of(Many, paths));
        var extended = DirectionPanels.AddTo(figure, policy, paths, Routes.Of(Many, paths));
        Assert.Equal(figure.Panels.Count + 4, extended.Panels.Count);
        Assert.DoesNotMatch("NaN|∞", extended.ToSvg());
    }

    /// <summary>
    /// Paths from a function of the path, the entry, a bump that is 0 at both ends of time, and a normal number.
    /// </summary>
    private static SamplePaths Paths(Func<int, int, double, double, double> state)
    {
        var (paths, random) = (new SamplePaths(Many, Count, TimeGrid.Uniform(Many.Horizon, 10)), new Random(3));
        for (int at = 0; at < paths.X.Data.Length; at++)
        {
            double normal = Math.Sqrt(-2 * Math.Log(1 - random.NextDouble())) * Math.Cos(Math.Tau * random.NextDouble());
            paths.X.Data[at] = state(at / States / 11, at % States, Math.Sin(Math.PI * (at / States % 11) / 10), normal);
        }
        return paths;
    }
}
