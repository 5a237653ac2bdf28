using Costate.Numerics;
using Costate.Policies;
using static System.FormattableString;

namespace Costate.Solvers;

/// <summary>
/// The exact solution of a linear-quadratic problem. Its gains are exact at the times of the policy, which is linear in time
/// between them; by default the steps are short enough, where the gains change fast, for that to cost next to nothing.
/// </summary>
internal sealed class RiccatiMethod
{
    private const int DefaultSteps = 200;
    private const int MostDefaultSteps = 12_800;
    private const double MostDefaultNumbers = 4e6;

    /// <summary>The relative error of the gains between two times that a refined grid aims at.</summary>
    private const double Interpolation = 1e-3;

    private readonly SolveContext context;
    private readonly LinearModel model;
    private readonly Allowance allowance;

    private RiccatiMethod(SolveContext context)
    {
        this.context = context;
        model = new LinearModel(context.Problem, "the method riccati");
        // Enough for any plant but one that oscillates millions of times over the horizon.
        allowance = new Allowance(model, 3e11 + 1e6 * Math.Pow(model.Size, 3), context.StopReason);
    }

    public static Outcome Solve(SolveContext context) => new RiccatiMethod(context).Run();

    private Outcome RunStationary()
    {
        var solution = new AlgebraicRiccati(model);
        var policy = solution.Policy;
        context.Report(solution.Cost, policy, "Riccati", 0, 1);
        return new Outcome(policy, SolveStatus.Converged, "solved the algebraic Riccati equation", Settings())
        {
            ExactCost = solution.Cost,
        };
    }

    private Outcome Run()
    {
        if (context.Problem.IsStationary)
            return RunStationary();
        int steps = context.Options.Steps ?? DefaultSteps;
        Memory.Require(
            8.0 * steps * (4.0 * model.Size * model.Width + 100), Invariant($"the gains at {steps} steps"), "use fewer steps");
        var best = Attempt(TimeGrid.Uniform(context.Problem.Horizon, steps));
        if (best is null)
            return Abandon();
        while (context.Options.Steps is null && best.Excess > 1e-4 && Refine(best.Policy.Grid) is { } finer)
            best = finer;
        if (best.Excess > 1e-2)
        {
            context.Warnings.Add(
                Invariant($"the gains change too fast for {best.Policy.Steps} steps: the policy, linear in time between them, ")
                + Invariant($"costs {best.Cost:G4}, and the optimum is {best.Optimum:G4}; use more steps"));
        }
        context.Report(best.Cost, best.Policy, "Riccati", 0, 1);
        return new Outcome(best.Policy, allowance.Stop ?? SolveStatus.Converged, "solved the Riccati equation", Settings())
        {
            ExactCost = best.Optimum,
        };
    }

    /// <summary>Cuts each step in whose middle the exact law is far from the blend of those at its ends.</summary>
    private Candidate? Refine(TimeGrid grid)
    {
        if (Exact(grid.Subdivided(_ => 2)) is not var (policy, _))
            return null;
        var laws = LawsOf(policy);
        var finer = grid.Refined(k => (int)Math.Clamp(Math.Ceiling(Math.Sqrt(Defect(laws, 2 * k + 1) / Interpolation)), 1, 8));
        finer = finer.Steps > grid.Steps ? finer : policy.Grid;
        bool fits = finer.Steps <= MostDefaultSteps && (double)finer.Steps * model.Size * model.Width <= MostDefaultNumbers;
        return fits ? Attempt(finer) : null;
    }

    /// <summary>
    /// The largest relative error of blending the neighbours of a law. An entry that passes through zero, or fades away, is
    /// judged against its size half way to the horizon.
    /// </summary>
    private static double Defect(Matrix[] laws, int k) => laws[k].Data.Select((exact, i) =>
    {
        double before = laws[k - 1].Data[i], after = laws[k + 1].Data[i], usual = laws[laws.Length / 2].Data[i];
        double size = Math.Max(Math.Max(Math.Abs(before), Math.Abs(after)), Math.Max(Math.Abs(usual), Math.Abs(laws[0].Data[i])));
        return size > 0 ? Math.Abs((before + after) / 2 - exact) / size : 0;
    }).Max();

    private static Matrix[] LawsOf(Policy policy) => Array.ConvertAll(policy.Slices, slice => ((FittedSlice)slice).Control);

    private (Policy Policy, Matrix[] Path)? Exact(TimeGrid grid)
    {
        var riccati = new RiccatiEquation(model);
        return riccati.Solve(grid, allowance.MaySpend) is { } path ? (riccati.PolicyOf(grid, path), path) : null;
    }

    private Candidate? Attempt(TimeGrid grid)
    {
        if (Exact(grid) is not var (policy, path))
            return null;
        double optimum = model.ExpectedAtStart(path[0]);
        var lyapunov = new LyapunovEquation(model, grid, LawsOf(policy));
        double cost = lyapunov.Solve(grid, allowance.MaySpend) is { } costs ? model.ExpectedAtStart(costs[0]) : optimum;
        // The optimum may be a difference of larger parts.
        double scale = Math.Abs(path[0][0, 0]) / 2 + Math.Abs(optimum - path[0][0, 0] / 2);
        return new Candidate(policy, optimum, cost, cost > optimum ? (cost - optimum) / scale : 0);
    }

    private Outcome Abandon()
    {
        var status = allowance.Stop ?? throw new SolveFailedException(
            "the Riccati equation needs millions of steps, as the problem oscillates too fast; shorten the horizon");
        const string Message = "stopped before the Riccati equation was solved, so the policy applies no control";
        return new Outcome(Policy.Uncontrolled(context.Problem), status, Message, Settings());
    }

    private SolverOptions Settings() => context.Options with
    {
        Particles = null,
        Iterations = null,
        StepSize = null,
        Reversal = null,
        Basis = null,
        Features = null,
        StartFrom = null,
    };

    /// <summary>A policy with the optimal gains, the optimum, its own exact cost, and the relative difference.</summary>
    private sealed record Candidate(Policy Policy, double Optimum, double Cost, double Excess);
}
