using Costate.Numerics;
using Costate.Regression;

namespace Costate.Solvers;

/// <summary>A policy whose control is held over each step, with what the validation paths make of it.</summary>
/// <param name="Policy">The policy.</param>
/// <param name="Cost">Its mean cost on its own grid; +∞ if any path has no finite cost.</param>
internal sealed record Candidate(Policy Policy, double Cost)
{
    /// <summary>E[∫ |ℓ| dt + |ℓ_f|]: the cost itself, unless some of its terms are negative.</summary>
    public required double Magnitude { get; init; }

    /// <summary>About how far the measured cost is from the true one. Differences between policies are closer.</summary>
    public required double StandardError { get; init; }

    /// <summary>The root mean square, over paths and time, of each state's distance from its mean start.</summary>
    public required double[] Excursion { get; init; }

    /// <summary>The same for its distance from its mean at that time.</summary>
    public required double[] Spread { get; init; }

    /// <summary>The cost that each validation path runs up, if it was measured on them.</summary>
    public ParticleArray? RealisedCosts { get; init; }

    /// <summary>The same less the martingale, if that lowers the variance. <see cref="Cost"/> is their mean.</summary>
    public ParticleArray? PathCosts { get; init; }

    /// <summary>The basis that a sweep fitted the policy on, or null if it came from elsewhere.</summary>
    public BasisPlan? Plan { get; init; }

    /// <summary>That of the last sweep from this policy, or else of the one that led to it; null if there was none.</summary>
    public Prediction? Prediction { get; init; }

    /// <summary>Whether the descent that found it ended before it had settled.</summary>
    public bool HasStalled { get; init; }

    /// <summary>
    /// What the control can change, against which progress is judged: what it is worth now, and what the sweep says that it could
    /// still gain. The cost itself will not do, as most of it may be a constant or be due to noise that no control answers.
    /// </summary>
    public double Scale => Prediction is var (gain, unfitted, effort) && effort + gain + unfitted is > 0 and var worth
        ? Math.Clamp(worth, Tolerances.Rounding * Magnitude, Magnitude)
        : Magnitude;

    /// <summary>
    /// Policies are ranked by this confidence bound. One that the validation paths flatter by chance has a wide error, and would
    /// otherwise keep out its betters.
    /// </summary>
    public double UpperBound => IsFinite ? Cost + Tolerances.Confidence * StandardError : double.PositiveInfinity;

    /// <summary>What the last sweep saw left to gain: what its basis could not fit, and what no step of it achieved.</summary>
    public double Residual =>
        Prediction is var (gain, unfitted, _) ? unfitted + (HasStalled ? gain : 0) : double.PositiveInfinity;

    public bool IsFinite => double.IsFinite(Cost);

    /// <summary>A change of the cost in units of the scale.</summary>
    public double Relative(double change) => change == 0 ? 0 : change / Scale;

    /// <summary>By how much this policy is the better one, in units of its scale.</summary>
    public double LeadOver(Candidate other) => Relative(other.UpperBound - UpperBound);
}
