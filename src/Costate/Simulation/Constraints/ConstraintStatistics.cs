namespace Costate;

/// <summary>How well the paths of a policy keep a constraint.</summary>
/// <param name="Name">Its name: that in the problem, that of its stop, or for a bound one such as <c>x.max</c>.</param>
/// <param name="IsMet">Whether the paths show that it holds. It is false too if they are too few to tell.</param>
/// <param name="Probability">The share of the paths that break it, with crossings between time steps counted.</param>
/// <param name="Worst">
/// The largest amount by which a path breaks it, in the units of its two sides. For a constraint on a mean, the amount by which
/// the mean does.
/// </param>
public sealed record ConstraintStatistics(string Name, bool IsMet, Estimate Probability, double Worst)
{
    /// <summary>What was measured and what was asked, in words.</summary>
    public string Description { get; init; } = "";

    /// <summary>The share of the paths that may break it; null unless it limits a probability.</summary>
    public double? MaxProbability { get; init; }

    /// <summary>
    /// The cost that loosening it would save, per unit of probability or of its sides. For an equation, loosening means lowering
    /// its right side. Only a solve estimates it, and only for a constraint that is met.
    /// </summary>
    public double? Multiplier { get; init; }
}
