using Costate.Policies;

namespace Costate.Tests.Simulation;

public class SimulatorTests
{
    private static readonly Policy Optimal = Scalar.Policy(Scalar.Problem(), 1, 1);

    [Fact]
    public void Quantiles_are_those_of_the_paths()
    {
        var policy = Scalar.Policy(Scalar.Problem(running: "u^2", terminal: "x", start: "mean = 3"), 0, 0);
        var result = Simulator.Run(policy, new() { Paths = 20_000, Steps = 10 });
        Assert.Equal((20_000, 10), (result.Paths, result.Steps));
        Assert.Equal(3, result.Quantile(0.5), 0.04);
        Assert.Equal(3 + 1.6449, result.Quantile(0.95), 0.06);
        Assert.Equal(2 * 1.96 / Math.Sqrt(20_000), result.Cost.Upper - result.Cost.Lower, 1e-3);
        Assert.Throws<ArgumentOutOfRangeException>(() => result.Quantile(1.1));
    }

    [Fact]
    public void A_changed_plant_changes_the_cost() => Scalar.AssertNear(
        Scalar.Cost(1, a: 0.5, sigma: 2), Simulator.Run(Optimal, new() { Plant = Scalar.Problem("(0.5*x + u)*dt + 2*dW") }).Cost);

    [Fact]
    public void The_plant_s_bounds_hold_too()
    {
        var paths = Simulator.Run(Optimal, new() { Plant = Scalar.Problem(control: "max = 0.2") }).SamplePaths(50);
        Assert.Equal(0.2, paths.U.Data.Max());
    }

    [Fact]
    public void A_comparison_resolves_what_two_separate_runs_cannot()
    {
        var (first, second, difference) = Simulator.Compare(Scalar.Policy(Scalar.Problem(), 1.03, 1), Optimal);
        Scalar.AssertNear(Scalar.Cost(1.03) - 1, difference);
        Assert.True(difference.Lower > 0 && first.Cost.Lower < second.Cost.Upper);
    }

    [Fact]
    public void Paths_are_those_that_were_costed_with_their_control_and_adjoints()
    {
        var problem = Scalar.Problem("u*dt + 0.5*x*dW", running: "0*u", terminal: "x", control: "min = -100, max = 100");
        var result = Simulator.Run(Scalar.Policy(problem, 2, 3), new() { Paths = 300 });
        var paths = result.SamplePaths(300, withZ: true);
        Assert.Equal(Enumerable.Range(0, 300).Max(path => paths.X[path, 10, 0]), result.Quantile(1));
        Assert.All(paths.X.Data.Index(), pair =>
        {
            Assert.Equal(-2 * pair.Item, paths.U.Data[pair.Index], 1e-12);
            Assert.Equal(3 * pair.Item, paths.Y.Data[pair.Index], 1e-12);
            Assert.Equal(3 * 0.5 * pair.Item, paths.Z!.Data[pair.Index], 1e-12);
        });
    }

    [Fact]
    public void The_seed_matters_and_the_threads_do_not()
    {
        var cost = Simulator.Run(Optimal, new() { Threads = 1 }).Cost;
        Assert.Equal(cost, Simulator.Run(Optimal, new() { Threads = 3 }).Cost);
        Assert.NotEqual(cost, Simulator.Run(Optimal, new() { Seed = 2 }).Cost);
    }

    [Fact]
    public void Settings_and_plants_that_do_not_fit_are_refused()
    {
        string Refusal(SimulationOptions options) => Assert.Throws<InputException>(() => Simulator.Run(Optimal, options)).Message;
        Assert.Contains("paths is 1", Refusal(new() { Paths = 1 }));
        Assert.Contains("horizon", Refusal(new() { Plant = Scalar.Problem(horizon: 2) }));
        Assert.Contains("same size", Refusal(new() { Plant = Problem.Load(Repository.Example("mass-spring")) }));
    }

    [Fact]
    public void A_cancelled_simulation_throws() =>
        Assert.Throws<OperationCanceledException>(() => Simulator.Run(Optimal, null, new CancellationToken(true)));

    [Fact]
    public void A_few_costly_paths_draw_a_warning()
    {
        var policy = Scalar.Policy(Scalar.Problem(running: "u^2", terminal: "exp(3*x)"), 0, 0);
        Assert.Contains("a few paths carry", Assert.Single(Simulator.Run(policy).Warnings));
    }

    [Fact]
    public void A_step_that_is_too_long_draws_a_warning() => Assert.Contains(
        "halving the time step",
        Assert.Single(Simulator.Run(Scalar.Policy(Scalar.Problem(), 9, 1), new() { Steps = 10 }).Warnings));

    [Fact]
    public void Leaving_the_region_of_the_fit_draws_a_warning()
    {
        var affine = Scalar.Slice(1, 1);
        var slice = new FittedSlice(affine.Basis, affine.Control, affine.Adjoint) { Region = new([0], [4]) };
        var policy = new Policy(Scalar.Problem("(sin(x) + u)*dt + dW"), [slice, slice, slice]);
        Assert.Empty(Simulator.Run(policy).Warnings);
        var wild = Simulator.Run(policy, new() { Plant = Scalar.Problem("(sin(x) + u)*dt + 6*dW") });
        Assert.Matches("leave the region.*most often in x", Assert.Single(wild.Warnings));
    }
}
