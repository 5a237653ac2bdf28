using static System.FormattableString;

namespace Costate.Solvers;

/// <summary>Keeps the best policy of a search, reports each iteration, and says when and why the search ends.</summary>
internal sealed class Ledger(SolveContext context)
{
    private const int DefaultIterations = 300;

    /// <summary>A cost that falls by this many times its first size has no floor.</summary>
    private const double Bottomless = 1e9;

    /// <summary>A descent that ends with this much promised, relative to the scale of the cost, has stalled.</summary>
    private const double Unkept = 0.02;

    private Trial? first;
    private double lowest = double.PositiveInfinity;

    public Trial Best { get; private set; } = null!;

    /// <summary>The first policy that was better than the start.</summary>
    public Trial? FirstStep { get; private set; }

    /// <summary>Why the search must end before it is done, or null.</summary>
    public SolveStatus? EarlyEnd { get; private set; }

    public bool IsOpen => EarlyEnd is null;

    private int MostIterations => context.Options.Iterations ?? DefaultIterations;

    public static bool HasStalled(DescentResult end) => end.Rejections > 0 && !(end.Promise < Unkept);

    /// <summary>Enters an iteration, the first being the start. Returns whether to go on.</summary>
    public bool Record(Trial trial, string stage, double stepSize)
    {
        if (trial.Cost < Best?.Cost)
            FirstStep ??= trial;
        if (Best is null || trial.Cost <= Best.Cost)
            Best = trial;
        if (first is not { Magnitude: > 0 and < double.MaxValue })
            first = trial;
        if (first.Cost - Best.Cost > Bottomless * first.Magnitude)
            throw Faults.Unbounded(Invariant($"it has fallen from {first.Cost:G3} to {Best.Cost:G3}, and goes on falling"));
        int iterations = context.History.Count;
        lowest = Math.Min(lowest, Best.Cost);
        if (Best.IsFinite)
            context.Report(lowest, Best.Policy, stage, stepSize, iterations / (iterations + 10.0));
        EarlyEnd ??= context.StopReason() ?? (iterations >= MostIterations ? SolveStatus.IterationLimit : null);
        return IsOpen;
    }

    /// <summary>
    /// The best policy moves to another time grid. What it cost on the old one stands, unless that grid flattered it.
    /// </summary>
    public void ChangeGrid(Trial best)
    {
        if (best.Relative(best.Cost - lowest) > 0.01)
            lowest = best.Cost;
        Best = best;
    }

    /// <summary>
    /// Whether to go on after work that each rank did by itself. If one of them stopped early, all hear of it here, and none
    /// may use what it found.
    /// </summary>
    public bool AllGoOn() => (EarlyEnd ??= context.StopReason()) is null;

    /// <summary>The status of a search whose best descent ended so, and the same in words.</summary>
    public (SolveStatus Status, string Message) Verdict(DescentResult end, int particles) => EarlyEnd switch
    {
        SolveStatus.Interrupted =>
            (SolveStatus.Interrupted, "this is the best policy so far; continue from it with --start-from"),
        SolveStatus.TimeLimit => (SolveStatus.TimeLimit,
            Invariant($"the limit of {context.Options.TimeLimit?.TotalSeconds:G4} s was reached; ")
            + "raise --time-limit, or continue with --start-from"),
        SolveStatus.IterationLimit => (SolveStatus.IterationLimit, Invariant(
            $"the limit of {MostIterations} iterations was reached; raise --iterations, or continue with --start-from")),
        _ when HasStalled(end) => (SolveStatus.Stalled, Invariant(
            $"no step lowered the cost in {end.Rejections} tries, though the adjoint promises more; ")
            + Invariant($"try more particles than {particles}, more steps than {end.Best.Policy.Steps}, ")
            + "another --basis or a guess"),
        _ => (SolveStatus.Converged, "neither another step nor a richer basis lowers the cost by a twentieth of a per cent"),
    };
}
