using Costate.Formulas;

namespace Costate.Problems;

/// <summary>The range that a state keeps to.</summary>
internal enum Domain
{
    /// <summary>Any real number.</summary>
    Real,

    /// <summary>Not below zero, where some formula ceases to have a meaning: a level, a variance.</summary>
    Nonnegative,

    /// <summary>
    /// Above zero, with a noise that shrinks in proportion to it: a price, a wealth. Such a state may range over orders of
    /// magnitude, and is stepped in its logarithm.
    /// </summary>
    Geometric,
}

/// <summary>Finds the domains of the states, by evaluating the formulas on the way to zero and beyond it.</summary>
internal sealed class Domains
{
    /// <summary>The factor by which a state is shrunk, to see what shrinks with it.</summary>
    private const double Shrink = 1e-6;

    private readonly Problem problem;
    private readonly Interpreter written;
    private readonly double[] state;
    private readonly double[] control;
    private readonly double[] increments;

    private Domains(Problem problem)
    {
        this.problem = problem;
        var model = problem.Model;
        written = new Interpreter([.. model.Drift, .. model.Noise, model.Running, model.Terminal]);
        // No term vanishes by chance at these values.
        state = [.. problem.Start.Mean.Select(mean => mean == 0 ? 0.0137 : mean)];
        control = [.. problem.Lower.Zip(problem.Upper, (lower, upper) => Inside(lower, upper, 0.537))];
        increments = [.. Enumerable.Range(1, problem.NoiseCount).Select(j => Math.Sqrt(j))];
    }

    public static Domain[] Of(Problem problem) => problem.Structure.IsLinearQuadratic
        ? new Domain[problem.StateCount]
        : [.. Enumerable.Range(0, problem.StateCount).Select(new Domains(problem).Classify)];

    /// <summary>A control at some depth within its bounds: a part of the range, or a distance if the range has no end.</summary>
    public static double Inside(double lower, double upper, double depth) =>
        double.IsFinite(upper - lower) ? lower + depth * (upper - lower)
        : upper <= 0 ? upper - depth
        : Math.Max(lower, 0) + depth;

    private Domain Classify(int i)
    {
        double mean = problem.Start.Mean[i];
        if (mean < 0 || problem.Periods[i] > 0)
            return Domain.Real;
        double[] usual = Values(i, 1), small = Values(i, Shrink);
        bool endsAtZero = IsLost(usual, Values(i, -Shrink)) || IsLost(usual, Values(i, 0));
        int noise = problem.StateCount + i;
        // A control that is an amount of money shrinks with the wealth; one that is a share of it does not.
        bool isGeometric = mean > 0 && usual[noise] != 0 && (endsAtZero
            ? Shrinks(usual[noise], small[noise]) || Shrinks(usual[noise], Values(i, Shrink, Shrink)[noise])
            : Shrinks(usual[noise], small[noise]) && Shrinks(usual[i], small[i]));
        return isGeometric || IsWealth(i, usual) ? Domain.Geometric : endsAtZero ? Domain.Nonnegative : Domain.Real;
    }

    /// <summary>
    /// Without a horizon, no terminal cost shows that a wealth must stay positive, and it could be borrowed against for ever. It
    /// is a state that is drawn down by a control whose worth ends at zero, and whose drift and noise vanish when both do.
    /// </summary>
    private bool IsWealth(int i, double[] usual)
    {
        if (!problem.IsStationary || problem.Stops.Length > 0 || !(problem.Start.Mean[i] > 0))
            return false;
        double[] none = Values(i, 0, 0), idle = Values(i, 1, 0);
        bool isConsumed = IsLost(usual[^2..], Values(i, 1, -Shrink)[^2..]) || IsLost(usual[^2..], idle[^2..]);
        return isConsumed && usual[i] < idle[i] && none[i] == 0 && none[problem.StateCount + i] == 0;
    }

    private static bool IsLost(double[] usual, double[] other) =>
        usual.Zip(other).Any(pair => double.IsFinite(pair.First) && !double.IsFinite(pair.Second));

    /// <summary>The allowance is for a logarithm, and for terms that nearly cancel at the start.</summary>
    private static bool Shrinks(double usual, double small) => Math.Abs(small) <= 300 * Shrink * Math.Abs(usual);

    private double[] Values(int i, double stateFactor, double controlFactor = 1)
    {
        double[] x = [.. state], u = Array.ConvertAll(control, entry => controlFactor * entry);
        x[i] *= stateFactor;
        return written.Evaluate(new Point(problem.TimeSpan / 2, x, u) { Noise = increments });
    }
}
