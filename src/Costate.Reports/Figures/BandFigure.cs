using Costate.Simulation;

namespace Costate.Reports;

/// <summary>Where the states and the controls go under the policy.</summary>
internal static class BandFigure
{
    public const string FileName = "paths.svg";
    private const int Samples = 4, MostPanels = 12, PanelsBesideOverview = 4, MostRows = 100, OverviewTimes = 40;

    public static Figure Of(Problem problem, SamplePaths paths)
    {
        var time = new Axis(0, problem.Horizon, "time");
        List<Panel> panels =
        [
            .. Group("state", problem.StateCount, time, i =>
                Signal.State(problem, paths, i), (signal, _) => Bands(signal, time, 1)),
            .. Group("control", problem.ControlCount, time, i => Signal.Control(problem, paths, i),
                (signal, i) => Bands(signal, time, 2, problem.Lower[i], problem.Upper[i])),
        ];
        string caption = $"Of {paths.Count} fresh paths, half lie in the dark band and nine in ten in the pale one. "
            + "The thick line is their median, and the thin ones are single paths."
            + (problem.Structure.HasBounds ? " Dashed lines are bounds." : "")
            + (Math.Max(problem.StateCount, problem.ControlCount) > MostPanels
                ? " A long vector is shown whole by its mean and spread, and then by a few of its entries."
                : "");
        return new Figure(FileName, "States and controls", caption, panels);
    }

    private static List<Panel> Group(string kind, int count, Axis time, Func<int, Signal> signal, Func<Signal, int, Panel> bands)
    {
        var panels = count <= MostPanels ? [] : Overview(kind, count, time, signal);
        foreach (int i in Signal.Spread(count, count <= MostPanels ? count : PanelsBesideOverview))
            panels.Add(bands(signal(i), i));
        return panels;
    }

    private static Panel Bands(Signal signal, Axis time, int colour, params double[] bounds)
    {
        double[][] quantiles = signal.Quantiles(0.05, 0.25, 0.5, 0.75, 0.95), samples = signal.Paths(Samples);
        // A bound that the paths never come near would only flatten them.
        var near = Axis.Around(quantiles, margin: 0.5);
        double[] reached = Array.FindAll(bounds, bound => bound >= near.Low && bound <= near.High);
        List<Mark> marks =
        [
            new Band(signal.Times, quantiles[0], quantiles[4], $"band s{colour}"),
            new Band(signal.Times, quantiles[1], quantiles[3], $"band s{colour}"),
            .. samples.Select(path => new Line(signal.Times, path, $"path s{colour}")),
            new Line(signal.Times, quantiles[2], $"line s{colour}"),
        ];
        foreach (double bound in reached)
            marks.Add(new Rule(bound));
        return new Panel(
            signal.Name, time, new Plot(signal.AxisAround([.. quantiles, .. samples, reached]) with { Label = "" }, marks));
    }

    private static List<Panel> Overview(string kind, int count, Axis time, Func<int, Signal> signal)
    {
        int[] rows = Signal.Spread(count, MostRows), times = Signal.Spread(signal(0).Times.Length, OverviewTimes);
        double[,] means = new double[rows.Length, times.Length], deviations = new double[rows.Length, times.Length];
        double widest = 0;
        for (int i = 0; i < rows.Length; i++)
        {
            var entry = signal(rows[i]);
            for (int k = 0; k < times.Length; k++)
            {
                (means[i, k], deviations[i, k]) = entry.Moments(times[k]);
                widest = Math.Max(widest, deviations[i, k]);
            }
        }
        var entries = Axis.Entries(count, kind);
        return
        [
            new($"Mean of all {count} {kind}s", time,
                new Plot(entries, [new HeatMap(means, isSmooth: false, leastScale: widest)])),
            new($"Standard deviation of all {count} {kind}s", time,
                new Plot(entries, [new HeatMap(deviations, isSmooth: false)])),
        ];
    }
}
