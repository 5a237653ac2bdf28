using Costate.Simulation;

namespace Costate.Reports;

/// <summary>What becomes of the paths: when they stop or, if they never do, where they spend their time.</summary>
internal static class OutcomePanels
{
    private const int Bins = 30, MostStates = 6, MostStops = 6;

    public static List<Panel> Of(Problem problem, SamplePaths paths, Axis time) =>
        problem.Stops.Length > 0 ? [Arrivals(problem, paths, time)]
        : problem is { IsStationary: true, HasNoise: true }
            ? [.. Signal.Spread(problem.StateCount, MostStates).Select(i => Distribution(problem, paths, i))]
            : [];

    private static Panel Arrivals(Problem problem, SamplePaths paths, Axis time)
    {
        double Share(int stop, int k) => Enumerable.Range(0, paths.Count).Average(path => paths.Ends[path, k, stop]);
        List<Curve> curves = [.. problem.Stops.Take(MostStops).Select((stop, i) =>
            new Curve(stop.Name, paths.Times, Signal.Table(paths.Times.Length, k => Share(i, k))))];
        return Curve.Chart("Share of the paths that have stopped", time, curves);
    }

    /// <summary>A histogram over all the paths after they have forgotten their start, without its far tails.</summary>
    private static Panel Distribution(Problem problem, SamplePaths paths, int i)
    {
        var state = Signal.State(problem, paths, i);
        double[] values = [.. state.Pooled(from: Window.BurnIn).Order()];
        var axis = state.AxisAround([[values[values.Length / 500], values[^(1 + values.Length / 500)]]]);
        double[] density = new double[Bins], edges = axis.Grid(Bins + 1);
        foreach (double fraction in values.Select(axis.Fraction).Where(fraction => fraction is >= 0 and < 1))
            density[(int)(fraction * Bins)] += Bins / axis.Length / values.Length;
        double[] x = Signal.Table(2 * Bins, k => edges[(k + 1) / 2]), y = Signal.Table(2 * Bins, k => density[k / 2]);
        List<Mark> marks = [new Band(x, new double[x.Length], y, "band s1"), new Line(x, y, Line.Series(0))];
        return new Panel($"Long-run distribution of {state.Name}", axis, new Plot(Axis.Around([[0], y]), marks));
    }
}
