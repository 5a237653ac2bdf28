using System.Globalization;
using Costate.Solvers;

namespace Costate.Cli;

/// <summary>Results in words, for the terminal and the report alike.</summary>
internal static class Wording
{
    private const int MostEntries = 8;

    /// <summary>The headline of a solve.</summary>
    public static string Ending(Solution solution) => solution.Status switch
    {
        SolveStatus.Converged when solution.Method == Method.Riccati => "Solved exactly",
        SolveStatus.Converged => "Converged",
        SolveStatus.IterationLimit => solution.Method == Method.Paper ? "Finished" : "Stopped at the iteration limit",
        SolveStatus.TimeLimit => "Stopped at the time limit",
        SolveStatus.Stalled => "Stalled",
        SolveStatus.Infeasible => "Infeasible",
        _ => "Interrupted",
    };

    public static string Effort(Solution solution) =>
        $"{solution.Method.Word()}, {(solution.Method == Method.Riccati ? "" : Count(solution.Iterations, "iteration") + ", ")}"
        + Seconds(solution.TotalSeconds);

    /// <summary>What a policy costs, and how that compares with doing nothing and with the optimum.</summary>
    public static List<(string Label, string Value, string Note)> Verdict(Solution solution)
    {
        var (problem, cost) = (solution.Problem, solution.Cost.Mean);
        List<(string, string, string)> rows =
            [(Label(problem, solution.Objective), Estimate(problem.AsStated(solution.Cost)),
                "on fresh paths, ± one standard error")];
        if (solution.UncontrolledCost is { } idle)
        {
            rows.Add(("Without control", Estimate(problem.AsStated(idle)), problem.Structure.HasConstraints
                ? "with no regard to the constraints"
                : problem.IsReward
                    ? $"the policy earns {Number(Math.Abs(idle.Mean - cost), 3)} {(idle.Mean >= cost ? "more" : "less")}"
                : idle.Mean >= cost ? $"the policy saves {Share(idle.Mean - cost, cost >= 0 ? idle.Mean : 0)}"
                : $"the policy costs {Share(cost - idle.Mean, idle.Mean)} more"));
        }
        if (solution.Gap is { } gap)
        {
            double size = problem.AsStated(cost);
            string share = size > 0 && gap.Value <= size ? $"{Share(gap.Value, size)} of the {problem.Word}; " : "";
            rows.Add(("Optimality gap", Number(gap.Value, 2), share + (gap.IsBound
                ? "a bound: no policy gains more"
                : "not a bound: a better optimum may exist")));
        }
        if (solution.Exact is { } exact)
        {
            string note = $"by Riccati; mean squared error of G {Number(exact.GainMse, 2)}";
            rows.Add(("Exact optimum", Number(problem.AsStated(exact.Cost), 6), note));
        }
        else if (solution.EstimatedOptimum is { } optimum)
        {
            rows.Add(("Global optimum", Estimate(new(problem.AsStated(optimum.Value), optimum.StandardError)), Trust(optimum)));
        }
        return [.. rows, .. Stops(solution.Stops), .. ConstraintOutput.Rows(solution.Constraints), .. Regulator(solution)];
    }

    /// <summary>The name of what is estimated.</summary>
    public static string Label(Problem problem, Objective objective) =>
        objective == Objective.Average ? $"Average {problem.Word}" : problem.Heading;

    public static IEnumerable<(string Label, string Value, string Note)> Stops(IEnumerable<StopStatistics> stops) =>
        stops.Select(stop => (
            $"Stop {stop.Name}",
            $"{Number(100 * stop.Probability, 3)}%",
            stop.MeanTime is { } time ? $"of the paths end there, at a mean time of {Number(time, 4)}" : "no path ends there"));

    /// <summary>Rows with their columns aligned.</summary>
    public static string Table(IReadOnlyList<(string Label, string Value, string Note)> rows)
    {
        int labels = rows.Max(row => row.Label.Length), values = rows.Max(row => row.Note.Length == 0 ? 0 : row.Value.Length);
        return string.Join('\n',
            rows.Select(row => $"  {row.Label.PadRight(labels)}  {row.Value.PadRight(values)}  {row.Note}".TrimEnd()));
    }

    /// <summary>The mean, to the digits that its standard error supports.</summary>
    public static string Estimate(Estimate estimate) =>
        $"{Rounded(estimate.Mean, estimate.StandardError)} ± {Number(estimate.StandardError, 2)}";

    public static string Rounded(double value, double error) => Number(value, value == 0 || error == 0
        ? 7
        : (int)Math.Clamp(Math.Floor(Math.Log10(Math.Abs(value))) - Math.Floor(Math.Log10(error)) + 2, 2, 7));

    /// <summary>A number to some significant digits, with an exponent only if it is very large or small.</summary>
    public static string Number(double value, int digits)
    {
        if (value == 0 || !double.IsFinite(value))
            return value == 0 ? "0" : "not finite";
        int exponent = (int)Math.Floor(Math.Log10(Math.Abs(value)));
        string format = exponent is < -4 or > 6 ? $"0.{new string('0', digits - 1)}e0" : $"F{Math.Max(0, digits - 1 - exponent)}";
        return value.ToString(format, CultureInfo.InvariantCulture);
    }

    public static string Seconds(double seconds) =>
        seconds.ToString(seconds < 1 ? "0.00 s" : "0.0 s", CultureInfo.InvariantCulture);

    public static string Count(long count, string noun) =>
        FormattableString.Invariant($"{count:N0} {noun}{(count == 1 ? "" : "s")}");

    /// <summary>K by rows and the poles, for a stationary linear-quadratic problem. Of a large one, only the first few.</summary>
    private static IEnumerable<(string, string, string)> Regulator(Solution solution)
    {
        if (solution.Poles.Count == 0)
            yield break;
        var (problem, gains) = (solution.Problem, solution.Gains[0]);
        static string List(IEnumerable<string> items) =>
            string.Join("  ", items.Take(MostEntries)) + (items.Count() > MostEntries ? "  …" : "");
        foreach (var (j, name) in problem.ControlNames.Take(MostEntries).Index())
        {
            string row = List(problem.StateNames.Select((_, i) => Number(gains.Feedback[j, i], 6)));
            yield return ($"K of {name}", $"[{row}]", "");
        }
        var poles = solution.Poles.Where(pole => pole.Imaginary >= 0)
            .Select(pole => Number(pole.Real, 4) + (pole.Imaginary > 0 ? $" ± {Number(pole.Imaginary, 4)}i" : ""));
        yield return ("Closed-loop poles", List(poles), "");
    }

    private static string Trust(OptimumEstimate optimum) => optimum.IsReliable
        ? $"estimated from {Count((long)optimum.EffectivePaths, "effective path")}"
        : $"too few paths count ({Count((long)optimum.EffectivePaths, "effective path")}), so it may be lower still";

    /// <summary>A percentage, where the whole is positive and the larger; else the amount itself.</summary>
    private static string Share(double amount, double whole) => !(whole > 0 && amount <= whole) ? Number(amount, 3)
        : amount < 1e-5 * whole ? "under 0.001%"
        : amount > 0.999 * whole ? "over 99.9%"
        : Number(100 * amount / whole, amount > 0.99 * whole ? 3 : 2) + "%";
}
