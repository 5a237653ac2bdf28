using System.Numerics;

namespace Costate.Solvers;

/// <summary>What the eigenvalues of a linear loop say of it.</summary>
internal static class Modes
{
    public static bool Grow(Complex[] modes) => modes.Max(mode => mode.Real) > Tolerances.Rounding * modes.Max(Complex.Abs);

    /// <summary>A tenth of the time in which the slowest mode that moves at all fades, or is discounted away.</summary>
    public static double Step(Complex[] modes, double discount)
    {
        double still = Tolerances.Rounding * modes.Max(Complex.Abs);
        return 0.1 / modes.Select(mode => discount / 2 - mode.Real).Where(rate => rate > still).DefaultIfEmpty(1).Min();
    }
}

/// <summary>Says when the corrections of a regulator have ended: they are negligible, or small and no longer shrink.</summary>
internal sealed class Convergence
{
    /// <summary>Noise that grows with the state is taken up a little in each round, and slowly if it nearly destabilises.</summary>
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
