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
        if (context.Problem.IsStationary)
            return CompareStationary(gains, context);
        var equation = new RiccatiEquation(new LinearModel(context.Problem, "the exact solution"));
        if (Solve(equation, outcome.Policy.Grid, context) is not { } path)
            return null;
        var exact = GainSchedule.Exact(equation.PolicyOf(outcome.Policy.Grid, path))!;
        double optimum = equation.Model.ExpectedAtStart(path[0]), error = MeanSquaredError(gains, exact);
        return double.IsFinite(optimum + error) ? new ExactComparison(optimum, error) { Gains = exact } : null;
    }

    /// <summary>
    /// For a method that has failed: says so if the cause is an unbounded cost. One rank may call it by itself.
    /// </summary>
    public static void RefuseUnbounded(Problem problem, CancellationToken token)
    {
        var equation = new RiccatiEquation(new LinearModel(problem, "the exact solution"));
        try
        {
            equation.Solve(
                TimeGrid.Uniform(problem.Horizon, 1),
                Allow(equation.Model, () => token.IsCancellationRequested ? SolveStatus.Interrupted : null));
        }
        catch (SolveFailedException) when (!equation.IsUnbounded)
        {
            // The method's own account of any other fault is as good.
        }
    }

    /// <exception cref="SolveFailedException">The problem has no optimal policy.</exception>
    public static void RequireOptimum(LinearModel model, SolveContext context) =>
        new RiccatiEquation(model).Solve(TimeGrid.Uniform(model.Problem.Horizon, 1), Allow(model, context.StopReason));

    private static ExactComparison? CompareStationary(Gains[] gains, SolveContext context)
    {
        try
        {
            var solution = new AlgebraicRiccati(new LinearModel(context.Problem, "the exact solution"));
            var exact = GainSchedule.Exact(solution.Policy)!;
            return new ExactComparison(solution.Cost, MeanSquaredError(gains, exact)) { Gains = exact };
        }
        catch (SolveFailedException failure)
        {
            context.Warnings.Add($"the problem has no exact solution to compare with: {failure.Message}");
            return null;
        }
    }

    /// <summary>About a second for a small plant, and the work of a smooth solution for one of a few hundred states.</summary>
    private static Func<double, bool> Allow(LinearModel model, Func<SolveStatus?> stopReason) =>
        new Allowance(model, Math.Min(2e11, 5e9 + 4e4 * Math.Pow(model.Size, 3)), stopReason).MaySpend;

    private static Matrix[]? Solve(RiccatiEquation equation, TimeGrid grid, SolveContext context)
    {
        try
        {
            return equation.Solve(grid, Allow(equation.Model, context.StopReason));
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
