using System.Text;

namespace Costate.Cli;

/// <summary>The files of a results folder.</summary>
internal static class ResultFiles
{
    public const string Summary = "summary.json";
    public const string Policy = "policy.json";
    public const string Checkpoint = "checkpoint.json";
    public const string Report = Reports.Report.FileName;
    private const string Gains = "gains.csv";
    private const string History = "history.csv";
    private const string Paths = "paths.npz";

    /// <summary>The names that any solve may write.</summary>
    public static List<string> AllNames => Names(withPaths: true, withReport: true);

    /// <summary>The names that this solve may write.</summary>
    public static List<string> Names(SolveRequest request) => Names(request.SavePaths, request.Report);

    public static bool IsPolicy(string path)
    {
        try
        {
            return File.Exists(path) && Costate.Policy.Load(path) is not null;
        }
        catch (InputException)
        {
            return false;
        }
    }

    /// <summary>A results folder stands for its policy.</summary>
    public static Policy LoadPolicy(string path) =>
        Costate.Policy.Load(Directory.Exists(path) ? Path.Combine(path, Policy) : path);

    public static void Save(Result result, ResultsFolder folder)
    {
        var solution = result.Solution;
        folder.Stage(Policy, solution.Policy.Save);
        folder.Stage(Gains, stream => WriteGains(stream, solution));
        folder.Stage(History, stream => WriteHistory(stream, solution));
        if (result.Request.SavePaths)
            StageExtra(Paths, result, () => StagePaths(result, folder));
        if (result.Request.Report)
            StageExtra(Report, result, () => StageReport(result, folder));
        folder.Stage(Summary, Text(SummaryJson.Of(result) + "\n"));
        folder.Commit();
    }

    public static void TrySaveFailure(string summary, ResultsFolder folder)
    {
        try
        {
            folder.WriteAlone(Summary, Text(summary + "\n"));
        }
        catch (IOException)
        {
            // The fault that ended the solve is the one to report.
        }
    }

    private static List<string> Names(bool withPaths, bool withReport)
    {
        List<string> names = [Summary, Policy, Gains, History, Checkpoint];
        if (withPaths)
            names.Add(Paths);
        if (withReport)
            names.AddRange(Reports.Report.FileNames);
        return names;
    }

    private static Action<Stream> Text(string text) => stream => stream.Write(Encoding.UTF8.GetBytes(text));

    /// <summary>A policy is not lost because something that merely illustrates it cannot be made.</summary>
    private static void StageExtra(string name, Result result, Action stage)
    {
        try
        {
            stage();
        }
        catch (Exception fault) when (fault is not IOException)
        {
            result.Warnings.Add($"{name} was not written: {Program.Explain(fault).Message}");
        }
    }

    private static void StagePaths(Result result, ResultsFolder folder)
    {
        var solution = result.Solution;
        int? chosen = result.Request.SavedPaths;
        int count = PathFiles.Fitting(
            chosen ?? solution.Settings.Particles ?? 1000, solution.Policy, chosen is not null, result.Warnings);
        var (forward, reversed) = (solution.ForwardPaths(count, withZ: true), solution.ReversedPaths(count));
        folder.Stage(Paths, stream => PathFiles.WriteNpz(stream, forward, reversed, solution.Problem));
    }

    private static void StageReport(Result result, ResultsFolder folder)
    {
        foreach (var (name, text) in ReportContent.Of(result).Render())
            folder.Stage(name, Text(text));
    }

    private static void WriteGains(Stream stream, Solution solution)
    {
        int n = solution.Problem.StateCount, m = solution.Problem.ControlCount;
        var csv = new CsvWriter(stream).Headings(["t", .. Entries("G", n), .. Rows("g", n), .. Entries("K", m), .. Rows("k", m)]);
        foreach (var gains in solution.Gains)
        {
            csv.Number(gains.Time).Numbers(gains.AdjointGain).Numbers(gains.AdjointOffset);
            csv.Numbers(gains.Feedback).Numbers(gains.Feedforward).EndRow();
        }

        static IEnumerable<string> Rows(string name, int count) => Enumerable.Range(1, count).Select(i => $"{name}_{i}");
        IEnumerable<string> Entries(string name, int height) => Rows(name, height).SelectMany(row => Rows(row, n));
    }

    private static void WriteHistory(Stream stream, Solution solution)
    {
        var csv = new CsvWriter(stream).Headings("iteration", "cost", "seconds", "step_size", "stage");
        // A starting policy whose paths explode has no cost to record.
        foreach (var row in solution.History.Where(row => double.IsFinite(row.Cost)))
            csv.Numbers([row.Number, row.Cost, Math.Round(row.Seconds, 6), row.StepSize]).Text(row.Stage).EndRow();
    }
}
