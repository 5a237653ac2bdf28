using System.Globalization;
using Costate.Reports;

namespace Costate.Cli;

/// <summary>Gives the report the words of the terminal and the settings of summary.json.</summary>
internal static class ReportContent
{
    public static Report Of(Result result)
    {
        var solution = result.Solution;
        List<Fact> verdict = [], settings = [];
        foreach (var (label, value, note) in result.Verdict())
            verdict.Add(new(label, value, note));
        foreach (var (key, value) in SummaryJson.Settings(result.Request, solution.Settings, solution.Ranks))
        {
            if (Convert.ToString(value, CultureInfo.InvariantCulture) is { Length: > 0 } text)
                settings.Add(new(key, text));
        }
        if (solution.Settings.Features is [_, ..] features)
            settings.Add(new("features", string.Join('\n', features)));
        settings.Add(new("final_basis", solution.BasisDescription));
        return new Report(result.Repeats, Wording.Ending(solution), Wording.Effort(solution), verdict, result.Warnings, settings);
    }
}
