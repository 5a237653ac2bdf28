using Costate.Problems;

namespace Costate;

/// <summary>What a cost is the expectation of.</summary>
public enum Objective
{
    /// <summary>The total up to the horizon or a stop, discounted if the problem has a discount.</summary>
    Total,

    /// <summary>The long-run average per unit time.</summary>
    Average,
}

// How paths end, and how what they pay on the way is counted.
public sealed partial class Problem
{
    /// <summary>Whether the horizon is infinite, so that the policy does not depend on time.</summary>
    public bool IsStationary => double.IsPositiveInfinity(Horizon);

    /// <summary>The rate ρ: what is paid at time t counts e^(−ρt).</summary>
    public double Discount { get; internal init; }

    /// <summary>Whether the problem was stated as a reward to maximise. Every cost is then that reward negated.</summary>
    public bool IsReward { get; internal init; }

    /// <summary>The name of each stop.</summary>
    public IReadOnlyList<string> StopNames => [.. Stops.Select(stop => stop.Name)];

    internal Stop[] Stops { get; set; } = [];

    /// <summary>
    /// The discount that the formulas do not hold. With a finite horizon, e^(−ρt) is a factor of the costs themselves.
    /// </summary>
    internal double StationaryDiscount => IsStationary ? Discount : 0;

    /// <summary>Whether nothing ends a path or makes its future count less.</summary>
    internal bool IsUnending => IsStationary && Discount == 0 && Stops.Length == 0;

    /// <summary>Whether any noise acts on the states after the start.</summary>
    internal bool HasNoise => Array.Exists(Noise, term => !term.Is(0));

    /// <summary>What the user calls the objective.</summary>
    internal string Word => IsReward ? "reward" : "cost";

    /// <summary>The same at the head of a line.</summary>
    internal string Heading => IsReward ? "Reward" : "Cost";

    /// <summary>The time that matters: the horizon or, failing that, the time in which the discount takes effect.</summary>
    internal double Duration => StationaryDiscount > 0 ? 1 / Discount : TimeSpan;

    /// <summary>A span of time over which to sample the formulas. Those of a stationary problem are the same over any.</summary>
    internal double TimeSpan => IsStationary ? 1 : Horizon;

    /// <summary>A cost as the user counts it, which is negated if it is a reward.</summary>
    internal double AsStated(double cost) => IsReward ? 0 - cost : cost;

    /// <summary>Says that a stationary problem has no optimum.</summary>
    internal string Unbounded(string evidence) =>
        $"the {(IsReward ? "reward is infinite" : "cost is unbounded below")}: {evidence}; "
        + "give a larger discount, or check the signs and the bounds";

    internal Estimate AsStated(Estimate cost) => cost with { Mean = AsStated(cost.Mean) };
}
