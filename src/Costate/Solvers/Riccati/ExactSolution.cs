using Costate.Numerics;
using Costate.Simulation;

namespace Costate.Solvers;

/// <summary>
/// The Riccati solution as a yardstick for what the other methods found. None of them takes its answer from it.
/// </summary>
internal static class ExactSolution
{
    /// <summary>Null unless the problem is linear-quadratic, with an optimum that can be found in reasonable time.</summary>
    /// <exception cref="SolveFailedException">The cost is unbounded below, so that no policy is worth having.</exception>
    public static ExactComparison? Compare(Outcome outcome, Gains[] gains, SolveContext context)
    {
        if (outcome.ExactCost is { } cost)
            return new ExactComparison(cost, 0) { Gains = gains };
        if (!context.Problem.Structure.IsLinearQuadratic)
            return null;
        var equation = new RiccatiEquation(new LinearModel(context.Problem, "the exact solution"));
        if (Solve(equation, gains.Length - 1, context) is not { } path)
            return null;
        var exact = GainSchedule.Exact(equation.PolicyOf(path))!;
        double optimum = equation.Model.ExpectedAtStart(path[0]), error = MeanSquaredError(gains, exact);
        return double.IsFinite(optimum + error) ? new ExactComparison(optimum, error) { Gains = exact } : null;
    }

    /// <exception cref="SolveFailedException">The cost is unbounded below.</exception>
    public static void RefuseUnbounded(LinearModel model, SolveContext context) => Solve(new RiccatiEquation(model), 1, context);

    private static Matrix[]? Solve(RiccatiEquation equation, int steps, SolveContext context)
    {
        // About a second for a small plant, and the work of a smooth solution for one of a few hundred states.
        double work = Math.Min(2e11, 5e9 + 4e4 * Math.Pow(equation.Model.Size, 3));
        try
        {
            return equation.Solve(steps, new Allowance(equation.Model, work, context.StopReason).MaySpend);
        }
        catch (SolveFailedException failure) when (!equation.IsUnbounded)
        {
            context.Warnings.Add($"the problem has no exact solution to compare with: {failure.Message}");
            return null;
        }
    }

    private static double MeanSquaredError(Gains[] found, Gains[] exact)
    {
        int n = exact[0].AdjointOffset.Length;
        double sum = 0;
        for (int k = 0; k < exact.Length; k++)
        {
            for (int entry = 0; entry < n * n; entry++)
            {
                double error = found[k].AdjointGain[entry / n, entry % n] - exact[k].AdjointGain[entry / n, entry % n];
                sum += error * error;
            }
        }
        return sum / exact.Length / n / n;
    }
}
