using Costate.Simulation;

namespace Costate;

/// <summary>A policy, with how it was found and how far it can be trusted. Every number in it is finite.</summary>
public sealed class Solution
{
    internal Solution()
    {
    }

    /// <summary>The problem that was solved.</summary>
    public Problem Problem => Policy.Problem;

    /// <summary>The best policy found.</summary>
    public Policy Policy { get; internal set; } = null!;

    /// <summary>Why the search ended.</summary>
    public SolveStatus Status { get; internal set; }

    /// <summary>The same in words, with what to change if it ended early.</summary>
    public string Message { get; internal set; } = "";

    /// <summary>The settings as used. One that is still null does not apply to the method.</summary>
    public SolverOptions Settings { get; internal set; } = new();

    /// <summary>The algorithm that found the policy.</summary>
    public Method Method => Settings.Method ?? Method.TimeReversal;

    /// <summary>The number of processes that shared the work.</summary>
    public int Ranks { get; internal init; } = 1;

    /// <summary>The basis that the policy ended with, in words.</summary>
    public string BasisDescription { get; internal init; } = "";

    /// <summary>The starting policy as iteration 0, and each iteration after it.</summary>
    public IReadOnlyList<Iteration> History { get; internal init; } = [];

    /// <summary>The number of iterations.</summary>
    public int Iterations => Math.Max(0, History.Count - 1);

    /// <summary>The continuous-time cost of the policy, on paths that it was not fitted to.</summary>
    public Estimate Cost { get; internal set; }

    /// <summary>The cost negated, if the problem was stated as a reward; otherwise null.</summary>
    public Estimate? Reward => Problem.IsReward ? Cost with { Mean = -Cost.Mean } : null;

    /// <summary>Whether the costs are totals, or long-run averages.</summary>
    public Objective Objective { get; internal init; }

    /// <summary>
    /// The eigenvalues of A − BK, the slowest first, for a stationary linear-quadratic problem. Otherwise none.
    /// </summary>
    public IReadOnlyList<System.Numerics.Complex> Poles { get; internal set; } = [];

    /// <summary>How often and how soon those paths end at each stop.</summary>
    public IReadOnlyList<StopStatistics> Stops { get; internal set; } = [];

    /// <summary>
    /// How well fresh paths keep each constraint: the bounds of states, the named ones, and the limits on stops.
    /// </summary>
    public IReadOnlyList<ConstraintStatistics> Constraints { get; internal set; } = [];

    /// <summary>The number of time steps of those paths.</summary>
    public int EvaluationSteps { get; internal set; }

    /// <summary>The cost of zero control, or of the nearest that the bounds allow. Null if it is infinite or undefined.</summary>
    public Estimate? UncontrolledCost { get; internal set; }

    /// <summary>How far the policy is from optimal. Null if that cannot be said.</summary>
    public OptimalityGap? Gap { get; internal set; }

    /// <summary>An estimate of the lowest cost of any policy. Null unless the noise enters as the control does.</summary>
    public OptimumEstimate? EstimatedOptimum { get; internal init; }

    /// <summary>The comparison with the Riccati solution. Null unless the problem is linear-quadratic.</summary>
    public ExactComparison? Exact { get; internal set; }

    /// <summary>The affine part of the policy at each of its steps + 1 times, or just once if it is stationary.</summary>
    public IReadOnlyList<Gains> Gains { get; internal init; } = [];

    /// <summary>Reasons to doubt the problem or the answer, each with what to change.</summary>
    public IReadOnlyList<string> Warnings { get; internal set; } = [];

    /// <summary>The time that the search took.</summary>
    public double SolveSeconds { get; internal set; }

    /// <summary>The time that the search and the evaluation took.</summary>
    public double TotalSeconds { get; internal set; }

    internal Func<int, bool, SamplePaths> ForwardSampler { get; set; } = null!;

    internal Func<int, SamplePaths>? ReversedSampler { get; init; }

    /// <summary>Simulates the first of the evaluation's paths again. One process may call this by itself.</summary>
    internal SamplePaths ForwardPaths(int count, bool withZ = false) => ForwardSampler(count, withZ);

    /// <summary>Simulates reversed paths, without Z; null if the method has none. One process may call this by itself.</summary>
    internal SamplePaths? ReversedPaths(int count) => ReversedSampler?.Invoke(count);
}

/// <summary>A solution beside the exact one of a linear-quadratic problem.</summary>
/// <param name="Cost">The optimal cost.</param>
/// <param name="GainMse">The mean squared error of G, over all times and entries.</param>
public sealed record ExactComparison(double Cost, double GainMse)
{
    /// <summary>The exact gains, at the times of <see cref="Solution.Gains"/>.</summary>
    public IReadOnlyList<Gains> Gains { get; init; } = [];
}
