using Costate.Simulation;

namespace Costate.Reports;

/// <summary>Where the states and the controls go under the policy.</summary>
internal static class BandFigure
{
    public const string FileName = "paths.svg";
    private const int Samples = 4, MostStates = 12, MostControls = 6, MostRows = 100, OverviewTimes = 40;

    public static Figure Of(Problem problem, SamplePaths paths, Routes routes)
    {
        var time = Signal.State(problem, paths, 0).Time;
        int n = problem.StateCount, m = problem.ControlCount;
        var panels = n > MostStates ? Overview("state", problem.StateNames, time, i => Signal.State(problem, paths, i)) : [];
        foreach (int i in Signal.Spread(n, n > MostStates ? 4 : n))
            panels.Add(Bands(Signal.State(problem, paths, i), routes.ForState(i), time, colour: 1));
        if (m > MostControls)
            panels.AddRange(Overview("control", problem.ControlNames, time, i => Signal.Control(problem, paths, i)));
        foreach (int i in Signal.Spread(m, m > MostControls ? 1 : m))
            panels.Add(Bands(Signal.Control(problem, paths, i), routes, time, colour: 2, problem.Lower[i], problem.Upper[i]));

        panels.InsertRange(0, OutcomePanels.Of(problem, paths, time));
        bool isCertain =
            Array.TrueForAll(problem.Noise, term => term.Is(0)) && !problem.Start.Covariance.Data.ContainsAnyExcept(0);
        string caption = isCertain
            ? "With a known start and no noise, there is only one path."
            : $"Of {paths.Count} fresh paths, half lie in the inner band and nine in ten in the outer one. "
                + "The thick line is their median, and the thin ones are single paths.";
        caption += problem.Stops.Length > 0 && !isCertain ? " A band holds only the paths that have not yet stopped." : "";
        caption += problem.Structure.HasBounds ? " Dashed lines are bounds." : "";
        caption += n > MostStates || m > MostControls ? " Of many entries, maps show all, and bands only a few." : "";
        caption += panels.Exists(panel => panel.Legend.Exists(Routes.IsKey)) ? RouteBands.Caption : "";
        return new Figure(FileName, "States and controls", caption, panels);
    }

    private static Panel Bands(Signal signal, Routes routes, Axis time, int colour, params double[] bounds)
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
        var plot = new Plot(signal.AxisAround([.. quantiles, .. samples, reached]) with { Label = "" }, marks);
        return RouteBands.Redraw(new Panel(signal.Name, time, plot), signal, routes);
    }

    private static List<Panel> Overview(string kind, IReadOnlyList<string> names, Axis time, Func<int, Signal> signal)
    {
        int count = names.Count;
        int[] rows = Signal.Spread(count, MostRows);
        int[] times = Array.ConvertAll(new Axis(0, 1).Grid(OverviewTimes), signal(0).IndexAt);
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
        var entries = Axis.Entries(names);
        return
        [
            new($"Mean of all {count} {kind}s", time,
                new Plot(entries, [new HeatMap(means, isSmooth: false, leastScale: widest)])),
            new($"Standard deviation of all {count} {kind}s", time,
                new Plot(entries, [new HeatMap(deviations, isSmooth: false)])),
        ];
    }
}
