using System.Diagnostics;
using Costate.Numerics;
using Costate.Simulation;

namespace Costate.Solvers;

/// <summary>What every method works with: the problem, the merged options, the engine, and the caller's wishes.</summary>
internal sealed class SolveContext(
    Problem problem, SolverOptions options, Engine engine, IProgress<Iteration>? progress = null,
    CancellationToken token = default)
{
    private readonly long start = Stopwatch.GetTimestamp();

    /// <summary>The problem that is being searched: the stated one, or that with terms in place of its constraints.</summary>
    public Problem Problem { get; private set; } = problem;

    public Problem Stated { get; } = problem;

    public SolverOptions Options { get; private set; } = options;

    public Engine Engine { get; } = engine;

    public CancellationToken Cancellation => token;

    public List<Iteration> History { get; } = [];

    public List<string> Warnings { get; } = [];

    public double Seconds => Stopwatch.GetElapsedTime(start).TotalSeconds;

    /// <summary>When the last search ended.</summary>
    public double SearchSeconds { get; set; }

    /// <summary>Whether this process alone wants to stop. Decisions that all ranks share use <see cref="StopReason"/>.</summary>
    public bool WantsToStop => token.IsCancellationRequested || Seconds >= Options.TimeLimit?.TotalSeconds;

    /// <summary>The same solve, with its clock, history and warnings, at work on another problem.</summary>
    public SolveContext For(Problem relaxed, Policy? startFrom = null)
    {
        var copy = (SolveContext)MemberwiseClone();
        (copy.Problem, copy.Options) = (relaxed, startFrom is null ? Options : Options with { StartFrom = startFrom });
        return copy;
    }

    public RandomStream Random(Purpose purpose) => new(Options.Seed ?? 1, purpose);

    /// <summary>Interrupted or out of time, or null to go on. All ranks must ask together, and get the same answer.</summary>
    public SolveStatus? StopReason() => Engine.Agree(token.IsCancellationRequested ? 2 : WantsToStop ? 1 : 0) switch
    {
        2 => SolveStatus.Interrupted,
        1 => SolveStatus.TimeLimit,
        _ => null,
    };

    /// <summary>Records the next iteration; the first call is iteration 0.</summary>
    public void Report(double cost, Policy best, string stage, double stepSize, double fraction)
    {
        var iteration = new Iteration(History.Count, cost, Seconds) { Stage = stage, StepSize = stepSize, Fraction = fraction };
        History.Add(iteration);
        progress?.Report(iteration with { Policy = Problem == Stated ? best : best.For(Stated) });
    }
}

/// <summary>How far a search that goes on under other costs looks beyond the basis that it has.</summary>
internal enum Exploring
{
    Nothing,
    Bases,
    Network,
}

/// <summary>What a method returns. One that has no usable policy throws <see cref="SolveFailedException"/>.</summary>
/// <param name="Policy">The best policy found.</param>
/// <param name="Status">Why the search ended.</param>
/// <param name="Message">The same in words, with what to change if it ended early.</param>
/// <param name="Settings">The options, with what the method chose filled in.</param>
internal sealed record Outcome(Policy Policy, SolveStatus Status, string Message, SolverOptions Settings)
{
    /// <summary>The basis that the policy ended with, in words.</summary>
    public string BasisDescription { get; init; } = "affine";

    /// <summary>What the search measured of its own result, if it did.</summary>
    public Evidence? Evidence { get; init; }

    /// <summary>Policies along other routes, if the method found several.</summary>
    public Policy[] Routes { get; init; } = [];

    /// <summary>
    /// Goes on with the search, with more steps or particles. It gives null if they are fixed, or would take too long.
    /// </summary>
    public Func<Remedy, Outcome?>? Resume { get; init; }

    /// <summary>
    /// Goes on from the policy on a problem with other costs, and if asked tries richer bases again. Null after an early end.
    /// </summary>
    public Func<SolveContext, Exploring, Outcome>? Continue { get; init; }

    /// <summary>
    /// If the problem has constraints, the terms that stood for them. The policy is then one for the relaxed problem.
    /// </summary>
    public Round? Round { get; init; }

    /// <summary>The optimal cost, if the policy is the exact solution.</summary>
    public double? ExactCost { get; init; }

    /// <summary>
    /// Draws a number of reversed paths of the final policy, if the method has any. One process calls it by itself, perhaps
    /// long after the solve, so it must use the engine that it is given and no cloud of the solve's.
    /// </summary>
    public Func<Engine, int, SamplePaths>? ReversedPaths { get; init; }
}
