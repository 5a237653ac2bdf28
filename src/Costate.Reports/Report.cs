namespace Costate.Reports;

/// <summary>A figure of the verdict, such as the cost, or a setting.</summary>
internal sealed record Fact(string Label, string Value, string Note = "");

/// <summary>The report of a solve. Its words come from the caller, so that they are those of the terminal.</summary>
/// <param name="Solutions">The solution, followed by those of any other seeds.</param>
/// <param name="Ending">How the solve ended, as a headline.</param>
/// <param name="Effort">The method, and what it took.</param>
/// <param name="Verdict">The cost, and what it compares with.</param>
/// <param name="Warnings">Reasons for doubt.</param>
/// <param name="Settings">The settings as used.</param>
internal sealed record Report(
    IReadOnlyList<Solution> Solutions, string Ending, string Effort, List<Fact> Verdict, List<string> Warnings,
    List<Fact> Settings)
{
    public const string FileName = "report.html";

    /// <summary>The bands rest on as many paths as fit in this many numbers, within the bounds below.</summary>
    private const double PathBudget = 3e6;
    private const int FewestPaths = 40, MostPaths = 500;

    public static string[] FileNames { get; } = [FileName, MethodFigure.FileName, BandFigure.FileName, PolicyFigure.FileName];

    public Solution Solution => Solutions[0];

    /// <summary>The text of each of <see cref="FileNames"/>.</summary>
    public Dictionary<string, string> Render()
    {
        var problem = Solution.Problem;
        double numbers = Solution.Policy.RecordedTimes * (2.0 * problem.StateCount + problem.ControlCount);
        var paths = Solution.ForwardPaths(Math.Clamp((int)(PathBudget / numbers) / 10 * 10, FewestPaths, MostPaths));
        Figure[] figures = Figures(paths, Routes.Of(problem, paths));
        var files = figures.ToDictionary(figure => figure.FileName, figure => figure.ToSvg());
        files[FileName] = new Page(this).Write(figures);
        return files;
    }

    private Figure[] Figures(Simulation.SamplePaths paths, Routes routes) =>
    [
        MethodFigure.Of(Solutions, paths),
        BandFigure.Of(Solution.Problem, paths, routes),
        DirectionPanels.AddTo(new PolicyFigure(Solution, paths).Draw(), Solution.Policy, paths, routes),
    ];
}
