namespace Costate.Solvers;

/// <summary>Levenberg and Marquardt's μ for a <see cref="LocalSweep"/>, and how it follows the line search.</summary>
internal sealed class Damping(double first)
{
    /// <summary>A damping that hardly shortens a step, and one that keeps it within the basin that it starts in.</summary>
    public const double Light = 1e-3, Heavy = 30;

    private const double Least = 1e-9, Most = 1e9;

    /// <summary>Where Q has no minimum, the damping rises by this factor, so many times in one go.</summary>
    private const double Rise = 10, MostRises = 4;

    /// <summary>The factor on the damping after a line search that took more than each fraction of the step.</summary>
    private static readonly (double Fraction, double Factor)[] Schedule = [(0.7, 0.2), (0.2, 1), (0, 4), (-1, 30)];

    public double Value { get; private set; } = first;

    /// <summary>The values to try in turn. The last that is taken stays.</summary>
    public IEnumerable<double> Rising()
    {
        for (int rises = 0; rises < MostRises && Value < Most; rises++, Value *= Rise)
            yield return Value;
    }

    public void Follow(double fraction) =>
        Value = Math.Max(Least, Value * Array.Find(Schedule, entry => fraction > entry.Fraction).Factor);
}
