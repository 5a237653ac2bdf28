using Costate.Formulas;

namespace Costate.Problems;

internal static partial class Description
{
    private static IEnumerable<string> VaryingBounds(Problem problem, Printer printer) =>
        from j in Enumerable.Range(0, problem.ControlCount)
        let lower = problem.Bounds.Lower[j]
        let upper = problem.Bounds.Upper[j]
        where !lower.IsConstant || !upper.IsConstant
        select $"{problem.ControlNames[j]} in [{printer.Print(lower)}, {printer.Print(upper)}]";

    private static List<string> Constraints(Problem problem)
    {
        var lines = problem.Constraints.Take(MostLines)
            .Select(constraint => $"{constraint.Name}: {constraint.Text}, {Demanded(constraint)}");
        return problem.Constraints.Length <= MostLines
            ? [.. lines]
            : [.. lines, $"... and {problem.Constraints.Length - MostLines} more"];
    }

    private static string Demanded(Constraint constraint) => constraint.Demand switch
    {
        Demand.Always => "always",
        Demand.Finally => "at the horizon",
        Demand.InMean => "at the horizon, in the mean",
        Demand.WithProbability => $"at the horizon, with probability {Printer.Number(constraint.Probability)}",
        _ => $"with probability at most {Printer.Number(constraint.Allowed)}",
    };
}
