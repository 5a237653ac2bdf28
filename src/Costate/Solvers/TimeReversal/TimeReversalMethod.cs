using Costate.Regression;

namespace Costate.Solvers;

/// <summary>The default method, and with sampled expectations the least-squares Monte Carlo baseline.</summary>
internal sealed class TimeReversalMethod
{
    private const int DefaultIterations = 300;

    /// <summary>The gain, relative to the scale of the cost, for which a richer basis is worth its size.</summary>
    private const double WorthEnriching = 5e-4;

    private readonly SolveContext context;
    private readonly Enrichment enrichment;
    private readonly Workshop shop;
    private readonly Scouting scouting;
    private readonly HeldBackPaths heldBack;
    private readonly Trial start;
    private Trial best;
    private SolveStatus? earlyEnd;

    private TimeReversalMethod(SolveContext context)
    {
        this.context = context;
        enrichment = new Enrichment(Problem, Options);
        var opening = Opening.Of(context);
        shop = new Workshop(context, context.Engine, opening.Plant);
        scouting = new Scout(context, opening.Plant).Run(opening.Policy, Options.Steps is null && Options.StartFrom is null, Options.StartFrom is null);
        earlyEnd = context.StopReason();
        int steps = earlyEnd is null ? scouting.Steps : opening.Policy.Steps;
        heldBack = shop.Judge(Sizing.HeldBack(Problem, steps, Options.Particles));
        best = start = heldBack.Measure(opening.OnGrid(steps));
    }

    private Problem Problem => context.Problem;

    private SolverOptions Options => context.Options;

    private int Steps => start.Policy.Steps;

    public static Outcome Solve(SolveContext context)
    {
        Faults.RefuseFreeControls(context.Problem);
        return new TimeReversalMethod(context).Run();
    }

    private Outcome Run()
    {
        if (!start.IsFinite)
            throw new SolveFailedException(heldBack.Explain(start.Policy));
        context.Report(start.Cost, start.Policy, "start", 0, 0);
        var plain = Descend(start, enrichment.First);
        var result = plain;
        if (scouting.Rival is { } rival && earlyEnd is null)
        {
            var other = Descend(heldBack.Measure(rival) with { Plan = BasisPlan.Affine }, enrichment.First);
            // A richer basis may close a small lead: with it the noise can choose among basins, and an affine law cannot.
            bool isClose = plain.Best.Cost - other.Best.Cost < Tuning.Get("close", 1) * other.Best.Scale;
            result = isClose ? Enrich(plain) : other;
            if (!isClose || other.Best.Cost - result.Best.Cost < 0.05 * other.Best.Scale)
                result = Lower(result, Enrich(other));
        }
        else
        {
            result = Enrich(plain);
        }
        return Conclude(result);
    }

    private static DescentResult Lower(DescentResult a, DescentResult b) => b.Best.Cost < a.Best.Cost ? b : a;

    /// <summary>Climbs each ladder of bases for as long as the held-back particles show a gain.</summary>
    private DescentResult Enrich(DescentResult current)
    {
        foreach (var ladder in enrichment.Ladders())
        {
            bool isFirstRung = true;
            foreach (var rung in ladder)
            {
                var plan = rung(current.Best.Plan ?? enrichment.First);
                bool isAsked = isFirstRung && Options.Basis is not (null or BasisKind.Auto);
                if (earlyEnd is not null || !enrichment.IsAffordable(plan, isFirstRung) || (!isAsked && current.Best.Leftover < WorthEnriching * current.Best.Scale))
                    break;
                var richer = Descend(current.Best, plan);
                double gain = (current.Best.Cost - richer.Best.Cost) / richer.Best.Scale;
                current = gain > 0 || isAsked ? richer : current;
                if (!(gain > Tuning.Get("climb", 5e-3)))
                    break;
                isFirstRung = false;
            }
        }
        return current;
    }

    private DescentResult Descend(Trial from, BasisPlan plan)
    {
        if (earlyEnd is not null)
            return new DescentResult(from, double.PositiveInfinity);
        var descent = Prepare(plan);
        var result = descent.Run(from, plan, (trial, stepSize) => Observe(trial, plan.ToString(), stepSize));
        Tuning.Log($"{context.Seconds:F2}s {plan} done {result.Best.Cost}");
        // A start that no step improves on still needs its adjoint.
        return result.Best.Plan is null && earlyEnd is null && Options.StartFrom is null && descent.Adopt(from, plan) is { IsFinite: true } adopted
            ? result with { Best = adopted }
            : result;
    }

    private Descent Prepare(BasisPlan plan)
    {
        var (particles, reversal) = SizeFor(plan);
        Sizing.CheckMemory(Problem, particles, Steps, reversal, context.Engine.Ranks);
        var descent = shop.Descent(heldBack, particles, Steps, reversal);
        return plan.IsAffine ? descent with { MostSweeps = 100 } : descent with { Tolerance = Tuning.Get("tol", 5e-4), Patience = (int)Tuning.Get("pat", 3) };
    }

    private (int Particles, ReversalKind Reversal) SizeFor(BasisPlan plan)
    {
        int particles = Options.Particles ?? Sizing.Particles(Problem, plan, Steps);
        return (particles, Options.Method == Method.Lsmc ? ReversalKind.Replay : Options.Reversal ?? Sizing.Reversal(Problem, particles, Steps));
    }

    private bool Observe(Trial trial, string stage, double stepSize)
    {
        if (trial.Cost <= best.Cost)
            best = trial;
        if (start.Cost - best.Cost > 1e9 * (Math.Abs(start.Cost) + start.Spread + double.Epsilon) && start.Cost != 0)
            throw Faults.Unbounded(FormattableString.Invariant($"it has fallen from {start.Cost:G3} to {best.Cost:G3}, and goes on falling"));
        int iterations = context.History.Count;
        context.Report(best.Cost, best.Policy, stage, stepSize, iterations / (iterations + 10.0));
        earlyEnd = context.StopReason() ?? (iterations >= (Options.Iterations ?? DefaultIterations) ? SolveStatus.IterationLimit : null);
        return earlyEnd is null;
    }

    private Outcome Conclude(DescentResult result)
    {
        var final = result.Best.Plan is not null && result.Best.Cost <= best.Cost || best.Plan is null ? result.Best : best;
        var plan = final.Plan ?? enrichment.First;
        var (particles, reversal) = SizeFor(plan);
        var policy = final.Policy;
        if (earlyEnd is null && final.Plan is not null && Tuning.Get("col", 1) > 0)
            policy = Prepare(plan).Collocate(final) ?? policy;
        var status = earlyEnd ?? SolveStatus.Converged;
        var settings = Options with { Steps = Steps, Particles = particles, Reversal = reversal, Basis = Options.Basis ?? BasisKind.Auto };
        return new Outcome(policy, status, "", settings) { BasisDescription = plan.ToString() };
    }
}
