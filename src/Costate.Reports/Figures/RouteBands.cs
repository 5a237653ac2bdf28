namespace Costate.Reports;

/// <summary>A band and a median for each route, in place of one band that would cover the gap between them.</summary>
internal static class RouteBands
{
    public const string Caption =
        " Where the paths split into routes, each has its own colour, median and band, which holds nine in ten of its paths.";

    private const int Samples = 2;

    /// <summary>The panel of a signal with its bands and paths drawn by route; or as it is, if the routes agree in it.</summary>
    public static Panel Redraw(Panel whole, Signal signal, Routes routes)
    {
        if (routes.Groups.Count < 2)
            return whole;
        double[][] all = signal.Paths(int.MaxValue);
        var bands = routes.Groups.ConvertAll(group => Quantiles(all, group));
        // Routes differ in a signal if the median of one ever lies above the band of another.
        if (!bands.Any(one => bands.Any(other => one.Median.Zip(other.High).Any(pair => pair.First > pair.Second))))
            return whole;
        List<Mark> marks = [];
        foreach (var (r, (low, median, high)) in bands.Index())
        {
            double[] times = signal.Times[..median.Length];
            marks.Add(new Band(times, low, high, $"band {Routes.Colour(r)}"));
            marks.AddRange(routes.Groups[r].Take(Samples)
                .Select(j => new Line(signal.Times, all[j], $"path {Routes.Colour(r)}")));
            marks.Add(new Line(times, median, $"line {Routes.Colour(r)}"));
        }
        var (plot, own) = (whole.Plots[0], Axis.Around(bands.SelectMany(band => new[] { band.Low, band.High })));
        var up = plot.Up with { Low = Math.Min(plot.Up.Low, own.Low), High = Math.Max(plot.Up.High, own.High) };
        return whole with { Plots = [new Plot(up, [.. marks, .. plot.Marks.OfType<Rule>()])], Legend = routes.Legend() };
    }

    /// <summary>The 5%, 50% and 95% quantiles of a group of paths, for as long as any of them has values.</summary>
    public static (double[] Low, double[] Median, double[] High) Quantiles(double[][] all, int[] group)
    {
        double[][] sorted = [.. Enumerable.Range(0, all[0].Length)
            .Select(k => group.Select(j => all[j][k]).Where(double.IsFinite).Order().ToArray())
            .TakeWhile(values => values.Length > 0)];
        return (At(0.05), At(0.5), At(0.95));

        double[] At(double probability) =>
            Array.ConvertAll(sorted, values => values[(int)Math.Round(probability * (values.Length - 1))]);
    }
}
