using Costate.Formulas;
using Costate.Problems;
using Costate.Simulation;

namespace Costate.Solvers;

/// <summary>
/// The augmented Lagrangian's term for a constraint on each path: ρ/2 · max(s − g, 0)², or ρ/2 · (s − g)² for an equation. The
/// multiplier is ρ s, so with the right shift s a finite weight ρ leaves no breach.
/// </summary>
/// <param name="Constraint">The constraint.</param>
/// <param name="Weight">ρ.</param>
internal sealed record Penalty(Constraint Constraint, double Weight) : Term(Constraint)
{
    private const double Growth = 10;

    /// <summary>The time that the weight is spread over, if the constraint holds always.</summary>
    public double Duration { get; init; } = 1;

    /// <summary>s.</summary>
    public double Shift { get; init; }

    /// <summary>Whether the term is left out, because a barrier keeps the constraint or no weight could.</summary>
    public bool IsDormant { get; init; }

    /// <summary>The weight beyond which only the shift grows.</summary>
    public double Heaviest { get; init; } = double.PositiveInfinity;

    /// <summary>The mean breach of the round before.</summary>
    public double LastDepth { get; init; } = double.PositiveInfinity;

    public override double Level => Shift;

    public override (Node Running, Node Terminal, Node Stop) Costs(Problem problem)
    {
        var shortfall = Constraint.IsEquation ? Shift - Constraint.Margin : Node.Max(Shift - Constraint.Margin, 0);
        var cost = IsDormant ? 0 : Weight / Duration / 2 * (shortfall * shortfall);
        return Constraint.Demand == Demand.Always ? (cost, 0, 0) : (0, cost, 0);
    }

    public override double Multiplier(Margins margins) => IsDormant ? 0 : Weight / Duration * margins.Shortfall;

    public override double Charge(Margins margins) =>
        IsDormant ? 0 : Weight * margins.Depth * (Math.Abs(Shift) + margins.TypicalBreach / 2);

    public override double Breach(Margins margins) => margins.Depth;

    public override bool IsSettled(Margins margins)
    {
        if (IsDormant || margins.HasDirectNoise)
            return margins.IsMet || margins.HasDirectNoise;
        if (margins.Paths > 1)
            return margins.Depth <= Tolerances.TunedBreach * margins.Scale
                && margins.Worst <= Acceptance.RareBreach / 3 * margins.Scale;
        // Without noise the multiplier must also vanish where the constraint has room to spare.
        double error = Constraint.IsEquation ? margins.Least : Math.Min(margins.Least, Shift);
        return Math.Abs(error) <= Tolerances.NoiseFreeBreach * margins.Scale && !StandsOff(margins);
    }

    /// <summary>
    /// The shift takes up the breach. The weight grows if that has not helped, and the multiplier then stays as it is.
    /// </summary>
    public Penalty Next(Margins margins)
    {
        if (IsSettled(margins))
            return this;
        if (IsDormant)
            return this with { IsDormant = false };
        double excess = Constraint.IsEquation || margins.Paths == 1 ? -margins.Mean.Mean : margins.TypicalBreach;
        double shift = Constraint.IsEquation ? Shift + excess : Math.Max(Shift + excess, 0);
        var next = this with { Shift = shift, LastDepth = margins.Depth };
        bool isAlways = Constraint.Demand == Demand.Always;
        if (Weight >= Heaviest || !(next.StandsOff(margins) || margins.Depth > LastDepth / (isAlways ? 2 : 5)))
            return next;
        // Along a path the multiplier gathers into a shorter time as the weight grows, so the shift falls more slowly.
        return next with { Weight = Growth * Weight, Shift = shift / (isAlways ? 5 : Growth) };
    }

    /// <summary>
    /// One shift is exact for one point. Along a path, or over many paths, it keeps most of them further off than they need.
    /// </summary>
    private bool StandsOff(Margins margins) => margins.Paths > 1
        ? Constraint.IsEquation ? margins.Spread > Tolerances.TunedBreach * margins.Scale
            : Shift > Tolerances.NoisyStandoff * margins.Scale
        : Constraint.Demand == Demand.Always && Shift > Tolerances.Standoff * margins.Scale;
}
