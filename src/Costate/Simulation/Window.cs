using Costate.Numerics;

namespace Costate.Simulation;

/// <summary>The stretch of time over which a closed loop is simulated, and what the running cost of each step counts.</summary>
/// <param name="Duration">The horizon or, if that is infinite, a time after which nothing of note is added.</param>
internal sealed record Window(double Duration)
{
    /// <summary>The part of an average's window that is left out, in which the paths forget their start.</summary>
    public const double BurnIn = 0.25;

    public Objective Objective { get; init; }

    public double Discount { get; init; }

    /// <summary>How many steps follow the closed loop well. With a finite horizon, the policy's own grid says so.</summary>
    public int Steps { get; init; }

    public double Weight(TimeStep step) => Objective == Objective.Average
        ? Math.Clamp((step.End - BurnIn * Duration) / step.Length, 0, 1) / ((1 - BurnIn) * Duration)
        : Math.Exp(-Discount * (step.Start + step.Length / 2));
}
