using System.Runtime.CompilerServices;

namespace Costate.Numerics;

/// <summary>The times 0 = t₀ &lt; t₁ &lt; … &lt; t_K = T. The steps between them may differ in length.</summary>
internal sealed class TimeGrid(double[] times)
{
    /// <summary>No step is cut below this part of the horizon, where the times themselves run out of digits.</summary>
    private const double ShortestStep = 1e-12;

    private readonly double stepsPerTime = (times.Length - 1) / times[^1];

    public double[] Times { get; } = times;

    public int Steps => Times.Length - 1;

    public double Horizon => Times[^1];

    public TimeStep this[int k] => new(k, Times[k], Times[k + 1] - Times[k]);

    public static TimeGrid Uniform(double horizon, int steps) =>
        new([.. Enumerable.Range(0, steps).Select(k => horizon * k / steps), horizon]);

    /// <summary>The step that holds t, and how much of it has passed. A time outside [0, T] counts as the nearer end.</summary>
    [MethodImpl(Simd.Inline)]
    public (int Index, double Fraction) Locate(double t)
    {
        if (!(t > 0))
            return (0, 0);
        if (t >= Horizon)
            return (Steps - 1, 1);
        // On a uniform grid this guess saves the search.
        int k = Math.Min(double.ConvertToIntegerNative<int>(t * stepsPerTime), Steps - 1);
        if (t < Times[k] || t >= Times[k + 1])
            k = Array.BinarySearch(Times, t) is var found && found < 0 ? ~found - 1 : found;
        return (k, (t - Times[k]) / (Times[k + 1] - Times[k]));
    }

    /// <summary>The index of the time that is nearest to t.</summary>
    public int Nearest(double t) => Locate(t) is var (k, fraction) && fraction < 0.5 ? k : k + 1;

    /// <summary>The same grid over another horizon.</summary>
    public TimeGrid StretchedTo(double horizon) =>
        horizon == Horizon ? this : new([.. Times[..^1].Select(t => t * (horizon / Horizon)), horizon]);

    /// <summary>Cuts each step into a number of equal parts.</summary>
    public TimeGrid Subdivided(Func<int, int> parts) => new([
        .. Enumerable.Range(0, Steps).SelectMany(k =>
        {
            int count = parts(k);
            return Enumerable.Range(0, count).Select(j => Times[k] + this[k].Length * j / count);
        }),
        Horizon]);

    /// <summary>
    /// Cuts each step into at least so many parts, and further until none is over three times as long as a neighbour. A thin
    /// layer thus gets steps that shrink geometrically towards it.
    /// </summary>
    public TimeGrid Refined(Func<int, int> parts)
    {
        var grid = Subdivided(k => (int)Math.Clamp(this[k].Length / (ShortestStep * Horizon), 1, parts(k)));
        while (grid.Subdivided(k => grid.IsAbrupt(k) ? 2 : 1) is var smoother && smoother.Steps > grid.Steps)
            grid = smoother;
        return grid;
    }

    private bool IsAbrupt(int k) =>
        this[k].Length > 3.01 * Math.Min(this[Math.Max(k - 1, 0)].Length, this[Math.Min(k + 1, Steps - 1)].Length);
}

/// <summary>The k-th step of a time grid.</summary>
internal readonly record struct TimeStep(int Index, double Start, double Length)
{
    public double End => Start + Length;

    /// <summary>The part of this step between two fractions of it.</summary>
    public TimeStep Part(double from, double to) => new(Index, Start + from * Length, (to - from) * Length);
}
