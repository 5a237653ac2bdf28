using System.Numerics;

namespace Costate.Solvers;

/// <summary>What the eigenvalues of a linear loop say of it.</summary>
internal static class Modes
{
    /// <summary>A mode rings if it turns by more radians than this while it fades by a factor e.</summary>
    private const double Ringing = 3;

    /// <summary>In one step the slowest mode fades by at most the first, and a ringing one turns by at most the second.</summary>
    private const double FadingInStep = 0.1, TurnInStep = 0.3;

    public static bool Grow(Complex[] modes) => modes.Max(mode => mode.Real) > Tolerances.Rounding * modes.Max(Complex.Abs);

    /// <summary>
    /// A tenth of the time in which the slowest mode that moves at all fades or is discounted away, unless a mode rings faster.
    /// </summary>
    public static double Step(Complex[] modes, double discount)
    {
        double still = Tolerances.Rounding * modes.Max(Complex.Abs);
        double slowest = modes.Select(mode => discount / 2 - mode.Real).Where(rate => rate > still).DefaultIfEmpty(1).Min();
        double ringing = modes.Where(mode => mode.Imaginary > -Ringing * mode.Real).Select(Complex.Abs).DefaultIfEmpty().Max();
        return Math.Min(FadingInStep / slowest, TurnInStep / ringing);
    }
}

/// <summary>Says when the corrections of a regulator have ended: they are negligible, or small and no longer shrink.</summary>
internal sealed class Convergence
{
    /// <summary>
    /// Noise that grows with the state is taken up a little in each round, and slowly if it nearly destabilises.
    /// </summary>
    private const int MostRounds = 1000;

    private double last = double.PositiveInfinity;
    private int rounds;

    public bool GoesOn => rounds++ < MostRounds;

    public bool HasSettled(double change)
    {
        (bool shrinks, last) = (change < last, change);
        return change <= Tolerances.Regulator || (!shrinks && change <= Tolerances.IllConditionedRegulator);
    }
}
