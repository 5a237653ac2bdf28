using Costate.Numerics;

namespace Costate.Simulation;

/// <summary>The stretch of time over which a closed loop is simulated, and what the running cost of each step counts.</summary>
/// <param name="Duration">The horizon or, if that is infinite, a time after which nothing of note is added.</param>
internal sealed record Window(double Duration)
{
    /// <summary>The part of a window in which the paths forget their start.</summary>
    public const double BurnIn = 0.25;

    public Objective Objective { get; init; }

    public double Discount { get; init; }

    /// <summary>Whether the cost goes on for ever at the mean rate that it has after the burn-in.</summary>
    public bool IsSteady { get; init; }

    public double Weight(TimeStep step)
    {
        double own = Objective == Objective.Average ? 0 : Math.Exp(-Discount * (step.Start + step.Length / 2));
        double beyond = Objective == Objective.Average ? 1 : IsSteady ? Math.Exp(-Discount * Duration) / Discount : 0;
        return own + beyond * Math.Clamp((step.End - BurnIn * Duration) / step.Length, 0, 1) / ((1 - BurnIn) * Duration);
    }
}
