using Costate.Regression;

namespace Costate.Solvers;

/// <summary>A policy, with what the held-back particles make of it.</summary>
/// <param name="Policy">The policy.</param>
/// <param name="Cost">Its mean cost on the solver's grid; +∞ if any path has no finite cost.</param>
internal sealed record Trial(Policy Policy, double Cost)
{
    /// <summary>E[∫ |ℓ| dt + |ℓ_f|]: the cost itself, unless some of its terms are negative.</summary>
    public required double Magnitude { get; init; }

    /// <summary>The standard deviation of the cost of a path.</summary>
    public required double Spread { get; init; }

    /// <summary>The same after the martingale is subtracted: what the adjoint does not foresee.</summary>
    public required double Unexplained { get; init; }

    /// <summary>The root mean square, over paths and time, of each state's distance from its mean start.</summary>
    public required double[] Excursion { get; init; }

    /// <summary>What the sweep that made the policy saw, or null if it came from elsewhere.</summary>
    public SweepResult? Sweep { get; init; }

    public BasisPlan? Plan => Sweep?.Plan;

    /// <summary>
    /// The size against which changes of the cost are judged. The cost itself will not do: it is 0 if its terms cancel, and
    /// it is as large as any constant in it, which neither the spread nor the effort is.
    /// </summary>
    public double Scale => Sweep is { Effort: > 0 } ? Math.Min(Magnitude, Spread + Sweep.Effort) : Magnitude;

    public bool IsFinite => double.IsFinite(Cost);

    /// <summary>A change of the cost in units of the scale.</summary>
    public double Relative(double change) => change == 0 ? 0 : change / Scale;

    /// <summary>By how much this policy is the cheaper one, in units of its scale.</summary>
    public double LeadOver(Trial other) => Relative(other.Cost - Cost);
}
