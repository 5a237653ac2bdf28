using Costate.Simulation;

namespace Costate.Reports;

/// <summary>The three panels of the paper's figure: sample paths, G(t), and the cost by iteration.</summary>
internal static class MethodFigure
{
    public const string FileName = "method.svg";
    private const int Samples = 20, MostTimes = 201, MostEntries = 5;

    /// <summary>G is averaged over all the solutions, which differ in their seeds. The rest is of the first.</summary>
    public static Figure Of(IReadOnlyList<Solution> solutions, SamplePaths forward)
    {
        var solution = solutions[0];
        var reversed = solution.ReversedPaths(Samples);
        List<Panel> panels = [Paths(solution.Problem, forward, reversed)];
        if (!solution.Problem.IsStationary)
            panels.Add(AdjointGain(solutions));
        string caption =
            (reversed is null ? "" : "The reversed state runs from the final time back to 0, and should fill the same "
                + "region as the state. ")
            + $"The adjoint Y is {(solution.Problem.IsReward ? "minus " : "")}the gradient of the {solution.Problem.Word} to go"
            + (solution.Problem.IsStationary
                ? "."
                : ", and G is the slope of its best affine fit, Y\u00A0≈\u00A0Gx\u00A0+\u00A0g.");
        if (solution.History.Where(step => double.IsFinite(step.Cost)).ToList() is { Count: > 1 } history)
        {
            panels.Add(Cost(history, solution.Exact, solution.Problem));
            caption += $" The {solution.Problem.Word} by iteration is on the solver’s own particles and time grid, so it differs "
                + "a little from that on fresh paths.";
        }
        return new Figure(FileName, "The method at work", caption, panels);
    }

    private static Panel Paths(Problem problem, SamplePaths forward, SamplePaths? reversed)
    {
        Signal state = Signal.State(problem, forward, 0), adjoint = new(reversed ?? forward, (reversed ?? forward).Y, 0, "");
        var back = reversed is null ? null : Signal.State(problem, reversed, 0);
        var shared = state.AxisAround([.. state.Paths(Samples), .. back?.Paths(Samples) ?? []]) with { Label = "" };
        List<Plot> plots = [];
        List<Key> legend = [];
        Add("state", state, shared, 0);
        if (back is not null)
            Add("reversed state", back, shared, 2);
        Add("adjoint", adjoint, Axis.Around(adjoint.Paths(Samples)), 1);
        return new Panel($"Sample paths of {state.Name}", state.Time, [.. plots]) { Legend = legend };

        void Add(string label, Signal signal, Axis axis, int colour)
        {
            plots.Add(new(axis, [.. signal.Paths(Samples).Select(path => new Line(signal.Times, path, $"path s{colour + 1}"))]));
            legend.Add(new(label, Line.Series(colour)));
        }
    }

    private static Panel AdjointGain(IReadOnlyList<Solution> solutions)
    {
        var (problem, exact) = (solutions[0].Problem, solutions[0].Exact?.Gains);
        int n = problem.StateCount;
        var time = new Axis(0, problem.Horizon, "time");
        double[] all = solutions[0].Policy.Grid.Times, times = Array.ConvertAll(Signal.Sample(all, MostTimes), k => all[k]);
        IReadOnlyList<Gains>[] schedules = [.. solutions.Select(solution => solution.Gains)];
        List<Curve> curves = [], references = [];
        foreach (int entry in Signal.Spread(n <= 2 ? n * n : n, MostEntries))
        {
            int i = n <= 2 ? entry / n : entry, j = entry % n;
            string name = n < 10 ? $"G{(char)('₁' + i)}{(char)('₁' + j)}" : $"G[{i + 1},{j + 1}]";
            double[] values = Mean(schedules, i, j, times);
            if (i > j && Hides(values, curves[^1].Y, Axis.Around([[0], curves[0].Y, values])))
                curves[^1] = curves[^1] with { Name = $"{curves[^1].Name}, {name}" };
            else
                curves.Add(new(name, times, values));
            if (exact is { Count: > 1 } && i <= j)
                references.Add(new("Riccati", times, Mean([exact], i, j, times)));
        }
        string title = (n <= 2 ? "G(t)" : n <= MostEntries ? "Diagonal of G(t)" : "Part of the diagonal of G(t)")
            + (solutions.Count > 1 ? $", mean of {solutions.Count} seeds" : "");
        return Curve.Chart(title, time, curves, references);
    }

    /// <summary>Whether two curves are too close to tell apart, as those of a symmetric G are.</summary>
    private static bool Hides(double[] a, double[] b, Axis axis) =>
        Signal.Table(a.Length, k => Math.Abs(a[k] - b[k])).Max() < 0.005 * axis.Length;

    /// <summary>The mean of G[i, j] over some schedules, whose own steps may differ.</summary>
    private static double[] Mean(IReadOnlyList<Gains>[] schedules, int i, int j, double[] times)
    {
        var means = new double[times.Length];
        foreach (var gains in schedules)
        {
            var grid = new Numerics.TimeGrid([.. gains.Select(gain => gain.Time)]);
            foreach (var (k, (before, weight)) in times.Select(grid.Locate).Index())
                means[k] += double.Lerp(gains[before].AdjointGain[i, j], gains[before + 1].AdjointGain[i, j],
                    weight) / schedules.Length;
        }
        return means;
    }

    private static Panel Cost(List<Iteration> history, ExactComparison? exact, Problem problem)
    {
        int[] shown = Signal.Spread(history.Count, 1000);
        double[] numbers = Signal.Table(shown.Length, k => history[shown[k]].Number);
        double[] costs = Signal.Table(shown.Length, k => problem.AsStated(history[shown[k]].Cost));
        double[] levels = [.. costs, exact is null ? costs[0] : problem.AsStated(exact.Cost)];
        var (low, high) = (levels.Min(), levels.Max());
        double margin = Math.Pow(high / low, 0.06);
        var axis = low > 0 && high > 10 * low
            ? new Axis(low / margin, high * margin) { IsLogarithmic = true }
            : Axis.Around([levels]);
        List<Mark> marks = [new Line(numbers, costs, Line.Series(0))];
        List<Key> legend = [new("on the particles", Line.Series(0))];
        if (history.Count <= 30)
            marks.Add(new Dots(numbers, costs, "dots large s1"));
        if (exact is not null)
        {
            marks.Add(new Rule(levels[^1]));
            legend.Add(new("exact optimum", Rule.Style));
        }
        var iterations = Axis.Around([numbers], 0.03) with { Label = "iteration", IsCount = true };
        return new Panel($"{problem.Heading} by iteration", iterations, new Plot(axis, marks)) { Legend = legend };
    }
}
