using Costate.Problems;

namespace Costate.Reports;

/// <summary>
/// report.html: the verdict, the figures, then the problem and the settings. It has no script and loads nothing.
/// </summary>
internal sealed class Page(Report report)
{
    private const int Format = 1, LongestText = 20_000, WidestName = 1500;

    private readonly Markup html = new();
    private readonly Problem problem = report.Solution.Problem;

    public string Write(Figure[] figures)
    {
        string name = Panel.Abridge(string.IsNullOrWhiteSpace(problem.Name) ? "Untitled problem" : problem.Name, WidestName);
        html.Add($"""
            <!doctype html>
            <html lang="en">
            <head>
            <meta charset="utf-8">
            <meta name="viewport" content="width=device-width, initial-scale=1">
            <meta name="generator" content="Costate, report format {Format}">
            <meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
            <title>{name} · Costate</title>

            """).AddStyle("page.css").AddStyle("figure.css");
        html.Add($"</head>\n<body>\n<header><p class=\"brand\">Costate report</p><h1>{name}</h1></header>\n<main>\n");
        AddVerdict();
        foreach (var figure in figures)
            AddFigure(figure);
        AddProblem();
        html.Add($"<section><h2>Settings</h2>\n");
        AddFacts("settings", report.Settings);
        return html.Add($"</section>\n</main>\n</body>\n</html>\n").ToString();
    }

    private static string Sentence(string text) =>
        text.Length == 0 ? "" : char.ToUpperInvariant(text[0]) + text[1..] + (text[^1] is '.' or '?' ? "" : ".");

    private void AddVerdict()
    {
        var solution = report.Solution;
        bool ranItsCourse = solution.Status == SolveStatus.Converged
            || (solution.Status == SolveStatus.IterationLimit && solution.Method == Method.Paper);
        int warnings = report.Warnings.Count;
        string but = warnings == 0 ? "" : warnings == 1 ? ", with a warning" : $", with {warnings} warnings";
        html.Add($"""
            <section id="verdict" class="{(ranItsCourse && warnings == 0 ? "sound" : "doubtful")}">
            <div class="ending"><h2>{report.Ending}{but}</h2><p>{report.Effort}</p></div>
            <p class="caption">{Sentence(solution.Message)}</p>

            """);
        AddFacts("figures", report.Verdict);
        // A warning may start with one of the user's names, which has to keep its case.
        foreach (string warning in report.Warnings)
            html.Add($"<p class=\"warning\"><b>Warning:</b> {warning}</p>\n");
        html.Add($"</section>\n");
    }

    private void AddFigure(Figure figure)
    {
        html.Add($"""
            <section>
            <div class="ending"><h2>{figure.Heading}</h2><a href="{figure.FileName}">{figure.FileName}</a></div>
            <p class="caption">{figure.Caption}</p>
            <div class="panels">

            """);
        figure.AddPanels(html);
        html.Add($"</div>\n</section>\n");
    }

    private void AddProblem()
    {
        html.Add($"<section><h2>The problem</h2>\n");
        List<Fact> facts = [.. Description.Rows(problem).Select(row => new Fact(row.Label, string.Join('\n', row.Lines)))];
        if (problem.Source.Overrides.Count > 0)
            facts.Add(new("--set", string.Join('\n', problem.Source.Overrides.Select(pair => $"{pair.Key} = {pair.Value}"))));
        AddFacts("problem", facts);
        string text = problem.Text.Length <= LongestText
            ? problem.Text
            : problem.Text[..LongestText] + "\n… (policy.json has it all)";
        html.Add($"<details><summary>The problem file</summary><pre>{text}</pre></details>\n</section>\n");
    }

    private void AddFacts(string style, List<Fact> facts)
    {
        html.Add($"<dl class=\"{style}\">\n");
        foreach (var (label, value, note) in facts)
        {
            html.Add($"<div><dt>{label}</dt><dd>{value}</dd>");
            if (note.Length > 0)
                html.Add($"<dd class=\"note\">{note}</dd>");
            html.Add($"</div>\n");
        }
        html.Add($"</dl>\n");
    }
}
