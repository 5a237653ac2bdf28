using Costate.Simulation;

namespace Costate;

/// <summary>What a policy costs on a plant.</summary>
public sealed class SimulationResult
{
    internal SimulationResult()
    {
    }

    /// <summary>The policy that was run.</summary>
    public Policy Policy { get; internal init; } = null!;

    /// <summary>The plant and cost that it was run on.</summary>
    public Problem Plant { get; internal init; } = null!;

    /// <summary>The expected cost in continuous time.</summary>
    public Estimate Cost { get; internal init; }

    /// <summary>The cost negated, if the plant was stated with a reward; otherwise null.</summary>
    public Estimate? Reward => Plant.IsReward ? Cost with { Mean = -Cost.Mean } : null;

    /// <summary>Whether the costs are totals, or long-run averages.</summary>
    public Objective Objective { get; internal init; }

    /// <summary>How often and how soon paths end at each of the plant's stops.</summary>
    public IReadOnlyList<StopStatistics> Stops { get; internal init; } = [];

    /// <summary>How well the paths keep each of the plant's constraints.</summary>
    public IReadOnlyList<ConstraintStatistics> Constraints { get; internal init; } = [];

    /// <summary>The number of paths.</summary>
    public int Paths => SortedCosts.Length;

    /// <summary>The number of time steps of each path.</summary>
    public int Steps { get; internal init; }

    /// <summary>Reasons to doubt the estimate, each with what to change.</summary>
    public IReadOnlyList<string> Warnings { get; internal init; } = [];

    internal double[] SortedCosts { get; init; } = [];

    internal Func<int, bool, SamplePaths> Sampler { get; init; } = null!;

    /// <summary>The cost that the given fraction of the paths stay below.</summary>
    /// <param name="probability">From 0 for the cheapest path to 1 for the dearest.</param>
    public double Quantile(double probability)
    {
        if (!(probability is >= 0 and <= 1))
            throw new ArgumentOutOfRangeException(nameof(probability), probability, "A probability lies between 0 and 1.");
        double position = probability * (Paths - 1);
        int below = (int)position;
        return double.Lerp(SortedCosts[below], SortedCosts[Math.Min(below + 1, Paths - 1)], position - below);
    }

    /// <summary>The first paths of the simulation.</summary>
    internal SamplePaths SamplePaths(int count, bool withZ = false) => Sampler(count, withZ);
}

/// <summary>Two policies on one plant and the same noise.</summary>
/// <param name="First">The result of the first policy.</param>
/// <param name="Second">The result of the second policy.</param>
/// <param name="Difference">The cost of the first minus that of the second. Most of the noise cancels in it.</param>
public sealed record PolicyComparison(SimulationResult First, SimulationResult Second, Estimate Difference);
