using System.Globalization;
using System.Xml.Linq;
using Costate.Reports;
using Costate.Tests.Problems;

namespace Costate.Tests.Reports;

public class ReportTests
{
    private static readonly SolverOptions Quick = new() { Steps = 10, Particles = 256, Iterations = 2, EvaluationPaths = 256 };

    [Theory]
    [InlineData("x = { mean = 1 }", "u*dt", "x^2 + u^2", 10)]
    [InlineData("x = {}", "u*dt", "x^2 + u^2", 10)]
    [InlineData("x = { size = 2 }", "[x[2]; u]*dt", "u^2", 10)]
    [InlineData("x = { size = 3, std = 1 }", "[x[2]; x[3]; u]*dt", "x'*x + u^2", 1)]
    [InlineData("x = { size = 2, mean = [1e9, 0], std = [1, 1e-9] }", "[u; 0]*dt", "(x[1] - 1e9)^2 + u^2 - 1e3", 10)]
    public void A_problem_without_spread_or_in_odd_units_has_whole_figures(string states, string equation, string cost, int steps)
    {
        var problem = Problem.Parse(
            Sample.Text(states: states, noise: "", dynamics: $"dx = \"{equation}\"", cost: $"running = \"{cost}\""));
        var files = Render(Solver.Solve(problem, Quick with { Steps = steps }));
        Assert.Equal(Report.FileNames.Order(), files.Keys.Order());
        Assert.All(files.Values, text => Assert.DoesNotMatch("NaN|∞|Infinity", text));
        Assert.All(Report.FileNames[1..], name => Assert.InRange(Panels(files[name]).Count, 2, 4));
    }

    [Fact]
    public void The_bands_of_a_Wiener_process_stand_at_its_quantiles()
    {
        var problem = Problem.Parse(Sample.Text(cost: "running = \"u^2\""));
        var panel = Panels(Render(Solver.Solve(problem, Quick))[BandFigure.FileName])[0];
        var outer = Curves(panel, "band s1")[0];
        Assert.Equal(1, outer[0], 0.02);
        Assert.Equal(1 - 1.645 * Math.Sqrt(2), outer[10], 0.4);
        Assert.Equal(1 + 1.645 * Math.Sqrt(2), outer[11], 0.4);
    }

    [Fact]
    public void G_is_the_mean_over_the_seeds_beside_Riccati_in_any_locale()
    {
        // dx = u dt + dW with the cost x² + u² has G = 2 tanh(T − t). The paper's method is far from it after three steps.
        var problem = Problem.Parse(Sample.Text(states: "x = { std = 1 }"));
        Solution[] solutions = [.. new[] { 0.02, 0.1 }.Select(step =>
            Solver.Solve(problem, Quick with { Method = Method.Paper, Iterations = 3, StepSize = step }))];
        var files = Render(solutions);
        var panel = Panels(files[MethodFigure.FileName])[1];
        double[] first = [.. solutions.Select(solution => solution.Gains[0].AdjointGain[0, 0])];
        Assert.True(Math.Abs(first[0] - first[1]) > 0.2);
        Assert.Equal(first.Average(), Curves(panel, "line s1")[0][0], 0.01);
        Assert.Equal(2 * Math.Tanh(2), Curves(panel, Rule.Style)[0][0], 0.01);
        Assert.Equal(20, Curves(Panels(files[MethodFigure.FileName])[0], "path s3").Count);

        var original = CultureInfo.CurrentCulture;
        try
        {
            CultureInfo.CurrentCulture = new CultureInfo("sv-SE");
            Assert.Equal(files, Render(solutions));
        }
        finally
        {
            CultureInfo.CurrentCulture = original;
        }
    }

    [Fact]
    public void A_hundred_states_make_a_short_small_report()
    {
        var problem = Problem.LinearQuadratic(1, Expr.Diag(new double[100]), 1, 1, 1, noise: 1, cov: 1);
        var files = Render(Solver.Solve(problem, Quick with { Method = Method.Riccati, Steps = 100 }));
        Assert.InRange(files[Report.FileName].Length, 20_000, 250_000);
        Assert.InRange(Report.FileNames[1..].Sum(name => Panels(files[name]).Count), 9, 15);
        Assert.Contains(">x[100]<", files[BandFigure.FileName]);
    }

    private static Dictionary<string, string> Render(params Solution[] solutions) =>
        new Report(solutions, "", "", [], [], []).Render();

    private static List<XElement> Panels(string svg) =>
        [.. XElement.Parse(svg).Elements().Where(part => part.Name.LocalName == "g")];

    /// <summary>The heights of some curves as a reader would take them: from the labels of the vertical axis.</summary>
    private static List<List<double>> Curves(XElement panel, string style)
    {
        var ticks = panel.Elements().Where(part => (string?)part.Attribute("class") == "end").Select(label => (
            Value: double.Parse(label.Value.Replace('−', '-'), CultureInfo.InvariantCulture),
            Y: DrawingTests.Loops(label.ElementsAfterSelf().First())[0][0].Y)).ToList();
        double slope = (ticks[^1].Value - ticks[0].Value) / (ticks[^1].Y - ticks[0].Y);
        return
        [
            .. from plot in panel.Elements()
               from path in plot.Elements()
               where (string?)path.Attribute("class") == style
               select DrawingTests.Loops(path)[0].ConvertAll(point =>
                   ticks[0].Value + slope * (point.Y + (double)plot.Attribute("y")! - ticks[0].Y)),
        ];
    }
}
