using static System.FormattableString;

namespace Costate.Solvers;

/// <summary>Keeps the best policy of a search, reports each iteration, and says when and why the search ends.</summary>
internal sealed class SearchHistory(SolveContext context)
{
    private const int DefaultIterations = 1000;

    /// <summary>The length of a search is not known beforehand, so progress is shown as half done after so many.</summary>
    private const double TypicalIterations = 10;

    /// <summary>The iterations that were made with other multipliers.</summary>
    private readonly int earlier = context.History.Count;

    private double lowest = double.PositiveInfinity;

    /// <summary>The first policy with a cost of some size.</summary>
    public Candidate? First { get; private set; }

    /// <summary>The <see cref="Simulation.Work"/> so far.</summary>
    public double Work { get; private set; }

    public Candidate Best { get; private set; } = null!;

    /// <summary>Why the search must end before it is done, or null.</summary>
    public SolveStatus? EarlyEnd { get; private set; }

    public bool IsOpen => EarlyEnd is null;

    private int MostIterations => context.Options.Iterations ?? earlier + DefaultIterations;

    private bool IsOverBudget =>
        Work > Sizing.MostWork && context.Options is { Iterations: null, TimeLimit: null, Particles: null };

    /// <summary>Enters an iteration, the first being the start. Returns whether to go on.</summary>
    public bool Record(Candidate trial, string stage, double stepSize, double work = 0)
    {
        if (Best is null || trial.UpperBound <= Best.UpperBound)
            Best = trial;
        First ??= trial.Magnitude is > 0 and < double.MaxValue ? trial : null;
        Work += work;
        int iterations = context.History.Count;
        lowest = Math.Min(lowest, Best.Cost);
        if (Best.IsFinite)
            context.Report(lowest, Best.Policy, stage, stepSize, iterations / (iterations + TypicalIterations));
        EarlyEnd ??= context.StopReason() ?? (iterations >= MostIterations || IsOverBudget ? SolveStatus.IterationLimit : null);
        return IsOpen;
    }

    /// <summary>
    /// The best policy moves to another time grid. What it cost on the old one stands, unless that grid flattered it.
    /// </summary>
    public void ChangeGrid(Candidate best)
    {
        if (best.Relative(best.Cost - lowest) > Tolerances.SameOptimum)
            lowest = best.Cost;
        Best = best;
    }

    /// <summary>
    /// Whether to go on after work that each rank did by itself. If one of them stopped early, all hear of it here, and none
    /// may use what it found.
    /// </summary>
    public bool AllGoOn() => (EarlyEnd ??= context.StopReason()) is null;

    /// <summary>The status of the search, and the same in words.</summary>
    public (SolveStatus Status, string Message) Ending() => EarlyEnd switch
    {
        SolveStatus.Interrupted =>
            (SolveStatus.Interrupted, "this is the best policy so far; continue from it with --start-from"),
        SolveStatus.TimeLimit => (SolveStatus.TimeLimit,
            Invariant($"the limit of {context.Options.TimeLimit?.TotalSeconds:G4} s was reached; ")
            + "raise --time-limit, or continue with --start-from"),
        SolveStatus.IterationLimit => (SolveStatus.IterationLimit, Invariant(
            $"the limit of {context.History.Count - 1} iterations was reached; ")
            + "raise --iterations, or continue with --start-from"),
        _ => (SolveStatus.Converged,
            "no step, finer grid or richer basis gains a twentieth of a per cent of what the control can change"),
    };
}
