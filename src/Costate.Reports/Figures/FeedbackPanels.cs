namespace Costate.Reports;

/// <summary>The feedback gain K, which stands for a policy of too many states to draw.</summary>
internal static class FeedbackPanels
{
    private const int MostCurves = 4, MostCells = 100, MostTimes = 201;

    /// <summary>The first control's gains on the first few of some states.</summary>
    public static Panel Curves(Solution solution, int[] states)
    {
        var problem = solution.Problem;
        int[] steps = Signal.Sample(solution.Policy.Grid.Times, MostTimes), shown = states[..Math.Min(states.Length, MostCurves)];
        Array.Sort(shown);
        double[] times = Signal.Table(steps.Length, k => solution.Gains[steps[k]].Time);
        List<Curve> curves = [];
        foreach (int j in shown)
        {
            double[] gains = Signal.Table(steps.Length, k => solution.Gains[steps[k]].Feedback[0, j]);
            curves.Add(new(problem.StateNames[j], times, gains));
        }
        string title = $"{(shown.Length < states.Length ? "Main gains" : "Gains")} K(t) of {problem.ControlNames[0]}";
        return Curve.Chart(title, new(0, problem.Horizon, "time"), curves);
    }

    /// <summary>All of K at one time. Where entries must share a cell, the largest is shown.</summary>
    public static Panel Matrix(Problem problem, Gains gains)
    {
        int m = gains.Feedback.GetLength(0), n = gains.Feedback.GetLength(1);
        int rows = Math.Min(m, MostCells), columns = Math.Min(n, MostCells);
        var cells = new double[rows, columns];
        for (int i = 0; i < m; i++)
        {
            for (int j = 0; j < n; j++)
            {
                ref double cell = ref cells[i * rows / m, j * columns / n];
                cell = Math.MaxMagnitude(cell, gains.Feedback[i, j]);
            }
        }
        var plot = new Plot(Axis.Entries(problem.ControlNames), [new HeatMap(cells, isSmooth: false)]);
        return new Panel("All of K" + When(problem, gains.Time), Axis.Entries(problem.StateNames), plot);
    }

    /// <summary>The end of a title, which a stationary policy does without.</summary>
    public static string When(Problem problem, double t) => problem.IsStationary ? "" : $" at t = {Axis.Format(t)}";
}
