using Costate.Formulas;
using Costate.Numerics;
using Costate.Policies;
using Costate.Simulation;

namespace Costate.Reports;

/// <summary>A nonlinear policy of many states, seen in the plane of the two <see cref="Directions"/> that move it most.</summary>
internal sealed class DirectionPanels
{
    /// <summary>Up to this many states, maps over the states themselves are easier to read.</summary>
    private const int MostPlainStates = 4;

    /// <summary>Beyond this many entries of ∂u/∂x, finding the directions would take over 100 MB.</summary>
    private const int MostSlopes = 50_000;

    private const int GridSize = 36, Samples = 12, Particles = 200, MostShares = 10;

    /// <summary>The part of the horizon at which the control is drawn.</summary>
    private const double When = 0.35;

    private readonly Policy policy;
    private readonly Problem problem;
    private readonly SamplePaths paths;
    private readonly Directions directions;
    private readonly Signal first, second;

    private DirectionPanels(Policy policy, SamplePaths paths, Directions directions)
    {
        (this.policy, problem, this.paths, this.directions) = (policy, policy.Problem, paths, directions);
        var z = new PathArray(paths.Count, paths.X.Times, 2);
        for (int at = 0; at < z.Data.Length; at++)
            z.Data[at] = Matrix.Dot(directions.Weights.Row(at % 2), paths.X.Data.AsSpan(at / 2 * paths.X.Width, paths.X.Width));
        (first, second) = (new(paths, z, 0, "z₁"), new(paths, z, 1, "z₂"));
    }

    /// <summary>The figure with these panels first. An affine policy is left to its gains, which say all about it.</summary>
    public static Figure AddTo(Figure figure, Policy policy, SamplePaths paths, Routes routes)
    {
        bool isAffine = Array.TrueForAll(policy.Slices, slice => slice is FittedSlice { Basis.Families: [] });
        if (paths.X.Width <= MostPlainStates || isAffine || (long)paths.X.Width * paths.U.Width > MostSlopes)
            return figure;
        var directions = new Directions(policy, paths);
        if (!double.IsFinite(directions.Shares[0]))
            return figure;
        var panels = new DirectionPanels(policy, paths, directions);
        string caption = "z₁ and z₂ are the two combinations of the states that move the control most. They hold "
            + $"{(int)Math.Round(100 * (directions.Shares[0] + directions.Shares[1]))}% of its squared slope along the paths. "
            + "On maps over them, the rest of the state is what is usual on the paths. ";
        return new Figure(figure.FileName, figure.Heading, caption + figure.Caption,
            [panels.Plane(routes), panels.Control(), panels.Shares(), panels.Weights(), .. figure.Panels]);
    }

    private double[] Mean(double t)
    {
        int k = Signal.Nearest(paths.Times, t);
        return Signal.Table(problem.StateCount, i => Enumerable.Range(0, paths.Count).Average(path => paths.X[path, k, i]));
    }

    /// <summary>A function of the state over the plane, around the mean state of a time.</summary>
    private List<T> Over<T>(Axis across, Axis up, double t, Func<double[], T> function)
    {
        double[] centre = Mean(t);
        return [.. from b in up.Grid(GridSize) from a in across.Grid(GridSize) select function(directions.State(centre, a, b))];
    }

    private static HeatMap Map(IEnumerable<double> rows)
    {
        var values = new double[GridSize, GridSize];
        foreach (var (at, value) in rows.Index())
            values[at / GridSize, at % GridSize] = value;
        return new HeatMap(values, isSmooth: true);
    }

    /// <summary>Some paths and the median of each route, over the cost of being there.</summary>
    private Panel Plane(Routes routes)
    {
        double[][] x = first.Paths(paths.Count), y = second.Paths(paths.Count);
        var groups = routes.Groups.Count > 1 ? routes.Groups : [[.. Enumerable.Range(0, paths.Count)]];
        int[][] shown = [.. groups.Select(group => group.Take(Samples / groups.Count).ToArray())];
        Axis across = first.AxisAround(shown.SelectMany(group => group).Select(j => x[j]));
        Axis up = second.AxisAround(shown.SelectMany(group => group).Select(j => y[j]));
        bool isRunning = problem.Running.DependsOn(Role.State) || problem.Terminal.Is(0);
        var (cost, t) = (new Interpreter(isRunning ? problem.Running : problem.Terminal), first.Times[^1] / 2);
        double[] idle = Signal.Table(problem.ControlCount, i => Math.Clamp(0, problem.Lower[i], problem.Upper[i]));
        List<Mark> marks = [Map(Over(across, up, t, state => cost.Evaluate(new Point(t, state, idle))[0]))];
        foreach (var (r, group) in groups.Index())
        {
            string colour = groups.Count > 1 ? Routes.Colour(r) : "s1";
            double[] a = RouteBands.Quantiles(x, group).Median, b = RouteBands.Quantiles(y, group).Median;
            marks.AddRange(shown[r].Select(j => new Line(x[j], y[j], $"path {colour}")));
            marks.AddRange([new Line(a, b, $"line {colour}"), new Dots(a[..1], b[..1], "dots large")]);
        }
        string title = $"{(groups.Count > 1 ? "Routes" : "Paths")} over the {(isRunning ? "running" : "terminal")} cost";
        return new Panel(title, across, new Plot(up, marks));
    }

    /// <summary>The control at one time; of several, the combination that varies most over the map.</summary>
    private Panel Control()
    {
        int k = first.IndexAt(When), m = problem.ControlCount;
        double[] x = first.At(k), y = second.At(k);
        var (t, shown) = (first.Times[k], Math.Min(x.Length, Particles));
        Axis across = first.AxisAround([x], margin: 0.1), up = second.AxisAround([y], margin: 0.1);
        var controls = Over(across, up, t, state =>
        {
            var u = new double[m];
            policy.Control(t, state, u);
            return u;
        });
        double[] mean = Signal.Table(m, j => controls.Average(u => u[j]));
        var centred = Matrix.From(controls.Count, m, (at, j) => controls[at][j] - mean[j]);
        var (values, vectors) = Spectrum.Symmetric(centred.Transpose() * centred);
        double[] main = Directions.Normalised(vectors.Row(values.Index().MaxBy(value => value.Item).Index).ToArray());
        List<Mark> marks = [Map(controls.Select(u => Matrix.Dot(u, main))), new Dots(x[..shown], y[..shown], "dots")];
        string name = m == 1 ? problem.ControlNames[0] : "Main part of the control";
        return new Panel($"{name} at t = {Axis.Format(t)}", across, new Plot(up, marks));
    }

    private Panel Shares()
    {
        double[] shares = [.. directions.Shares.Take(MostShares).Select(share => 100 * share)];
        double[] ranks = Signal.Table(shares.Length, k => k + 1);
        var across = new Axis(0.5, shares.Length + 0.5, "direction") { IsCount = true };
        List<Mark> marks = [new Line(ranks, shares, Line.Series(0)), new Dots(ranks, shares, "dots large s1")];
        return new Panel("Share of each direction, in %", across, new Plot(Axis.Around([[0], shares]), marks));
    }

    private Panel Weights()
    {
        var cells = new double[2, problem.StateCount];
        Buffer.BlockCopy(directions.Weights.Data, 0, cells, 0, cells.Length * sizeof(double));
        var plot = new Plot(Axis.Entries([first.Name, second.Name]), [new HeatMap(cells, isSmooth: false)]);
        return new Panel("Weights of the states in z₁ and z₂", Axis.Entries(problem.StateNames), plot);
    }
}
