using Costate.Policies;
using static System.FormattableString;

namespace Costate.Solvers;

/// <summary>
/// The exact solution of a linear-quadratic problem. Its gains are exact at the times of the policy, which is linear in time
/// between them; by default there are enough steps for that to cost next to nothing.
/// </summary>
internal sealed class RiccatiMethod
{
    private const int DefaultSteps = 200;
    private const int MostDefaultSteps = 12_800;
    private const double MostDefaultNumbers = 4e6;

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

    private Outcome Run()
    {
        var best = Attempt(context.Options.Steps ?? DefaultSteps);
        if (best is null)
            return Abandon();
        while (context.Options.Steps is null && best.Excess > 1e-4 && Refine(4 * best.Policy.Steps) is { } finer)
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

    private Candidate? Refine(int steps) =>
        steps <= MostDefaultSteps && (double)steps * model.Size * model.Width <= MostDefaultNumbers ? Attempt(steps) : null;

    private Candidate? Attempt(int steps)
    {
        Memory.Require(
            8.0 * steps * (4.0 * model.Size * model.Width + 100), Invariant($"the gains at {steps} steps"), "use fewer steps");
        var riccati = new RiccatiEquation(model);
        if (riccati.Solve(steps, allowance.MaySpend) is not { } path)
            return null;
        var policy = riccati.PolicyOf(path);
        double optimum = model.ExpectedAtStart(path[0]);
        var lyapunov = new LyapunovEquation(model, Array.ConvertAll(policy.Slices, slice => ((FittedSlice)slice).Control));
        double cost = lyapunov.Solve(steps, allowance.MaySpend) is { } costs ? model.ExpectedAtStart(costs[0]) : optimum;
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
