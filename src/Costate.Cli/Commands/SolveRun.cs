using System.Diagnostics;
using Costate.Solvers;

namespace Costate.Cli;

/// <summary>One run of <c>solve</c>: the search with its progress and checkpoints, the files, and the closing words.</summary>
internal sealed class SolveRun(SolveRequest request, ResultsFolder folder, Terminal terminal) : IProgress<Iteration>
{
    private const double CheckpointSeconds = 2;

    private readonly Stopwatch clock = Stopwatch.StartNew();
    private readonly List<string> warnings = [];
    private ProgressDisplay display = new(terminal, "");
    private double checkpointDue = CheckpointSeconds;
    private bool hasCheckpoint;
    private int iterations;

    /// <summary>Called before each solve, to summon the other ranks of a cluster.</summary>
    public Action? BeforeSolve { get; init; }

    public int Run(CancellationToken cancellation)
    {
        terminal.Warn(request.Problem.Warnings);
        if (folder.Note is { } note)
            terminal.Tell($"note: {note}");
        Result result;
        try
        {
            var solution = Solve(0, cancellation);
            var repeats = Repeat(solution, cancellation);
            terminal.ClearBar();
            result = Save(solution, repeats);
        }
        catch (Exception fault) when (fault is not InputException)
        {
            RecordFailure(fault);
            throw;
        }
        Close(result);
        bool lacksRepeats = result.Repeats.Count < request.Repeats && cancellation.IsCancellationRequested;
        return result.Solution.Status == SolveStatus.Interrupted || lacksRepeats ? ExitCode.Interrupted
            : result.Solution.Status == SolveStatus.Infeasible ? ExitCode.Failed
            : ExitCode.Success;
    }

    public void Report(Iteration value)
    {
        iterations = value.Number;
        if (!request.Quiet)
            display.Show(value, request.Problem);
        if (value.Policy is { } policy && clock.Elapsed.TotalSeconds >= checkpointDue)
            Checkpoint(policy);
    }

    private Solution Solve(int repeat, CancellationToken cancellation)
    {
        BeforeSolve?.Invoke();
        return Solver.Solve(request.Problem, request.OptionsOf(repeat), this, cancellation);
    }

    /// <summary>
    /// If the folder will not take the results, as when a spreadsheet has saved or locked one of its files, a new one within it
    /// does.
    /// </summary>
    private Result Save(Solution solution, List<Solution> repeats)
    {
        try
        {
            return SaveIn(folder, request);
        }
        catch (IOException fault)
        {
            var moved = request with { Folder = folder.FreePath("new") };
            warnings.Add($"{fault.Message}. The results of this solve are in {moved.Folder} instead");
            try
            {
                using var spare = ResultsFolder.Open(moved.Folder, ResultFiles.Names(moved));
                return SaveIn(spare, moved);
            }
            catch (Exception again) when (again is IOException or InputException)
            {
                throw fault;
            }
        }

        Result SaveIn(ResultsFolder place, SolveRequest asked)
        {
            var result = new Result(asked, solution, repeats, [.. solution.Warnings, .. warnings]);
            ResultFiles.Save(result, place);
            return result;
        }
    }

    private void Checkpoint(Policy policy)
    {
        double start = clock.Elapsed.TotalSeconds;
        try
        {
            folder.WriteAlone(ResultFiles.Checkpoint, policy.Save);
            hasCheckpoint = true;
        }
        catch (IOException fault)
        {
            terminal.Warn([$"no checkpoint was saved: {fault.Message}"]);
        }
        // Saving takes at most a twentieth of the time, however large the policy.
        double end = clock.Elapsed.TotalSeconds;
        checkpointDue = end + Math.Max(CheckpointSeconds, 20 * (end - start));
    }

    /// <summary>The first solution and those of the seeds after it. No fault in a later one loses the first.</summary>
    private List<Solution> Repeat(Solution first, CancellationToken cancellation)
    {
        List<Solution> solutions = [first];
        if (request.Repeats > 1)
            Checkpoint(first.Policy);
        checkpointDue = double.PositiveInfinity;
        for (int repeat = 1; repeat < request.Repeats && !cancellation.IsCancellationRequested; repeat++)
        {
            long? seed = request.OptionsOf(repeat).Seed;
            display = new ProgressDisplay(terminal, $"seed {seed}  ");
            try
            {
                var solution = Solve(repeat, cancellation);
                if (solution.Status != SolveStatus.Interrupted)
                    solutions.Add(solution);
            }
            catch (Exception fault)
            {
                warnings.Add($"seed {seed} is left out of the repeats: {Program.Explain(fault).Message}");
            }
        }
        return solutions;
    }

    private void RecordFailure(Exception fault)
    {
        var (message, code) = Program.Explain(fault);
        var status = code == ExitCode.Interrupted ? SolveStatus.Interrupted : SolveStatus.Failed;
        string summary = SummaryJson.OfFailure(request, status, message, iterations, clock.Elapsed.TotalSeconds);
        if (request.Json)
            terminal.Print(summary);
        if (hasCheckpoint)
            terminal.Tell($"note: {folder.PathOf(ResultFiles.Checkpoint)} holds the last checkpoint, for --start-from");
        if (folder.Holds(ResultFiles.Policy))
            terminal.Tell($"note: {request.Folder} still holds the results of an earlier solve");
        else if (fault is not IOException)
            ResultFiles.TrySaveFailure(summary, folder);
    }

    private void Close(Result result)
    {
        var solution = result.Solution;
        terminal.Warn(result.Warnings.Except(request.Problem.Warnings));
        NoteIdleFlags(solution);
        if (request.Json)
            terminal.Print(SummaryJson.Of(result));
        else if (!request.Quiet)
            terminal.Print(ClosingSummary(result));
        else if (solution.Status != SolveStatus.Converged)
            terminal.Tell($"note: {solution.Message}");
    }

    /// <summary>The file's table may serve other methods too, but a flag was meant for this one.</summary>
    private void NoteIdleFlags(Solution solution)
    {
        var used = SummaryJson.Settings(request, solution.Settings, solution.Ranks);
        foreach (var flag in request.Flags)
        {
            if (flag.Key == "features" ? solution.Settings.Features is null : used.Contains((flag.Key, null)))
                terminal.Tell($"note: {flag.Location} has no effect on the method {solution.Method.Word()}");
        }
    }

    private static string ClosingSummary(Result result)
    {
        var solution = result.Solution;
        string shown = File.Exists(Saved(ResultFiles.Report)) ? ResultFiles.Report : ResultFiles.Summary;
        return $"""
            {solution.Problem.Name}: {Wording.Ending(solution).ToLowerInvariant()} ({Wording.Effort(solution)})
              {solution.Message}

            {Wording.Table(result.Verdict())}

            The policy is {Saved(ResultFiles.Policy)}; see {Saved(shown)}
            """;

        string Saved(string name) => Path.Combine(result.Request.Folder, name);
    }
}

/// <summary>All that the files and the closing summary are made from.</summary>
/// <param name="Request">What was asked.</param>
/// <param name="Solution">The solution that is saved.</param>
/// <param name="Repeats">That solution, and those of the other seeds.</param>
/// <param name="Warnings">The solution's warnings, and the tool's own.</param>
internal sealed record Result(SolveRequest Request, Solution Solution, IReadOnlyList<Solution> Repeats, List<string> Warnings)
{
    public List<(string Label, string Value, string Note)> Verdict()
    {
        var rows = Wording.Verdict(Solution);
        if (Repeats.Count > 1)
        {
            var costs = Repeats.Select(repeat => repeat.Problem.AsStated(repeat.Cost.Mean));
            rows.Add(($"Over {Repeats.Count} seeds", Wording.Number(costs.Average(), 5),
                $"from {Wording.Number(costs.Min(), 5)} to {Wording.Number(costs.Max(), 5)}"));
        }
        return rows;
    }
}
