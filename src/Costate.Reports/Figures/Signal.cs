using Costate.Simulation;

namespace Costate.Reports;

/// <summary>One entry of x, u or y along some paths, at as many of their times as a panel can show.</summary>
internal sealed class Signal(SamplePaths paths, PathArray array, int entry, string name)
{
    private const int MostTimes = 101;

    private readonly int[] steps = Sample(paths.Times[..Shown(paths)], MostTimes);

    public string Name => name;

    public bool IsAngle { get; init; }

    private double Period { get; init; }

    public Axis Time => new(0, Times[^1], "time");

    public double[] Times => field ??= Table(steps.Length, k => paths.Times[steps[k]]);

    public static Signal State(Problem problem, SamplePaths paths, int i) =>
        new(paths, paths.X, i, problem.StateNames[i])
        {
            IsAngle = Math.Abs(problem.Periods[i] - Math.Tau) < 1e-9,
            Period = problem.Periods[i],
        };

    public static Signal Control(Problem problem, SamplePaths paths, int i) => new(paths, paths.U, i, problem.ControlNames[i]);

    /// <summary>All the indices below a count, or so many of them, evenly spread from the first to the last.</summary>
    public static int[] Spread(int count, int most)
    {
        var indices = new int[Math.Min(count, most)];
        for (int k = 1; k < indices.Length; k++)
            indices[k] = (int)((long)k * (count - 1) / (indices.Length - 1));
        return indices;
    }

    /// <summary>
    /// At most so many of some times. Both the long steps of a graded grid and its thin layers get their share.
    /// </summary>
    public static int[] Sample(double[] times, int most) => times.Length <= most ? Spread(times.Length, most) :
    [
        .. Spread(times.Length, most / 2 + 1)
            .Union(Enumerable.Range(0, most / 2).Select(k => Nearest(times, (k + 0.5) / (most / 2) * times[^1]))).Order(),
    ];

    public static int Nearest(double[] times, double t) => new Numerics.TimeGrid(times).Nearest(t);

    public static double[] Table(int count, Func<int, double> value)
    {
        var values = new double[count];
        for (int k = 0; k < count; k++)
            values[k] = value(k);
        return values;
    }

    /// <summary>The index in <see cref="Times"/> at some fraction of the horizon.</summary>
    public int IndexAt(double fraction) => Nearest(Times, fraction * Times[^1]);

    /// <summary>The first paths, each over time. After its stop a path has no values.</summary>
    public double[][] Paths(int count)
    {
        var first = new double[Math.Min(count, array.Paths)][];
        for (int path = 0; path < first.Length; path++)
            first[path] =
                Table(steps.Length, k => k == 0 || paths.GoesOn(path, steps[k - 1]) ? array[path, steps[k], entry] : double.NaN);
        return first;
    }

    /// <summary>The value at one of <see cref="Times"/> on every path that goes on, or on all if none does.</summary>
    public double[] At(int k) =>
        Going(k) is { Length: > 0 } values ? values : Table(array.Paths, path => array[path, steps[k], entry]);

    /// <summary>The last value of every path.</summary>
    public double[] Ends() => Table(array.Paths, path => array[path, array.Times - 1, entry]);

    /// <summary>The values at all times from some fraction of the horizon on, with an angle on its turn about zero.</summary>
    public double[] Pooled(double from = 0) => [.. Enumerable.Range(0, steps.Length).Skip(IndexAt(from)).SelectMany(Going)
        .Select(value => Period > 0 ? Math.IEEERemainder(value, Period) : value)];

    /// <summary>For each probability, the quantile over time.</summary>
    public double[][] Quantiles(params double[] probabilities)
    {
        var curves = new double[probabilities.Length][];
        for (int k = 0; k < steps.Length; k++)
        {
            double[] sorted = At(k);
            Array.Sort(sorted);
            for (int q = 0; q < curves.Length; q++)
                (curves[q] ??= new double[steps.Length])[k] = sorted[(int)Math.Round(probabilities[q] * (sorted.Length - 1))];
        }
        return curves;
    }

    public (double Mean, double Deviation) Moments(int k)
    {
        double mean = 0, variance = 0;
        double[] values = At(k);
        foreach (double value in values)
            mean += value / values.Length;
        foreach (double value in values)
            variance += (value - mean) * (value - mean) / values.Length;
        return (mean, Math.Sqrt(variance));
    }

    /// <summary>An axis under this signal's name that holds some of its values.</summary>
    public Axis AxisAround(IEnumerable<double[]> values, double margin = 0.06) =>
        Axis.Around(values, margin) with { Label = name, IsAngle = IsAngle };

    /// <summary>The number of times until nearly all paths have stopped.</summary>
    private static int Shown(SamplePaths paths)
    {
        bool HaveStopped(int k) => Enumerable.Range(0, paths.Count).Count(path => paths.GoesOn(path, k)) <= paths.Count / 100;
        int last = paths.Times.Length - 1;
        return 1 + (paths.Ends.Width == 0 ? last : Enumerable.Range(1, last).FirstOrDefault(HaveStopped, last));
    }

    private double[] Going(int k) =>
        [.. Enumerable.Range(0, array.Paths).Where(path => paths.GoesOn(path, steps[k]))
            .Select(path => array[path, steps[k], entry])];
}
