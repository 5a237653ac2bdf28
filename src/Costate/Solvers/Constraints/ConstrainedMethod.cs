using Costate.Numerics;
using Costate.Simulation;
using static System.FormattableString;

namespace Costate.Solvers;

/// <summary>
/// The method of multipliers around <see cref="TimeReversalMethod"/>: solve the relaxed problem, measure the constraints, adjust
/// the terms, and go on from the last policy.
/// </summary>
internal sealed class ConstrainedMethod
{
    private const int MostRounds = 16, MostNoiseFreeRounds = 40;

    private readonly SolveContext context;
    private readonly Leverage[] leverages;
    private readonly Relaxation first;
    private readonly ConstraintSampler sampler;
    private readonly DualAscent ascent = new();
    private bool hasRestarted;

    private ConstrainedMethod(SolveContext context)
    {
        (var problem, leverages) = (context.Problem, Leverage.Of(context));
        var searched = problem.IsRandom ? problem : problem.Pathwise(i => Acceptance.Breach * leverages[i].Range);
        (this.context, first, sampler) = (context, Relaxation.First(searched, leverages), new(context.Engine, searched));
    }

    public static Outcome Solve(SolveContext context)
    {
        RefuseUnmeasurable(context);
        var method = new ConstrainedMethod(context);
        return method.Tune(method.first, method.Afresh(method.first));
    }

    private static void RefuseUnmeasurable(SolveContext context)
    {
        int paths = Math.Max(Acceptance.MostChancePaths, context.Options.EvaluationPaths ?? 0);
        var rare = Array.Find(context.Problem.Constraints, c => c.IsChance && c.Allowed * paths < 2 * Acceptance.FewestEvents);
        if (rare is not null && context.Problem.IsRandom)
        {
            throw new InputException(
                Invariant($"{rare.Name} allows a chance of {rare.Allowed:G3}, which {paths} paths are too few to show; ")
                + Invariant($"allow {2 * Acceptance.FewestEvents / paths:G1} or more, ")
                + Invariant($"or give --evaluation-paths {Math.Ceiling(2 * Acceptance.FewestEvents / rare.Allowed):F0}"));
        }
    }

    private Outcome Afresh(Relaxation relaxation) =>
        context.For(relaxation.ToProblem()) is var relaxed && relaxed.Problem.IsStationary
        ? Stationary(relaxed)
        : TimeReversalMethod.Solve(relaxed);

    /// <summary>A stationary search goes on from a policy as it does from a saved one.</summary>
    private Outcome Stationary(SolveContext relaxed)
    {
        var outcome = StationaryMethod.Solve(relaxed);
        return outcome with
        {
            Settings = outcome.Settings with { StartFrom = context.Options.StartFrom },
            Continue = outcome.Status == SolveStatus.Converged ? (next, _) =>
                Stationary(next.For(next.Problem, outcome.Policy)) : null,
        };
    }

    private Outcome Tune(Relaxation relaxation, Outcome outcome)
    {
        List<Round> rounds = [Measure(relaxation, outcome)];
        var explored = relaxation;
        while (rounds[^1] is { IsSettled: false, Outcome.Continue: not null } last && !IsHopeless(rounds)
            && rounds.Count < (context.Problem.IsRandom ? MostRounds : MostNoiseFreeRounds) && context.StopReason() is null)
        {
            var next = last.Relaxation.Next(last.Sample, ascent);
            var explores = next.After(explored);
            explored = explores == Exploring.Nothing ? explored : next;
            if (Continue(rounds, next, explores) is not { } continued)
                break;
            rounds.Add(Measure(next, continued));
        }
        return Conclude(rounds);
    }

    /// <summary>
    /// A breach that does not yield may be a saddle, as on a route through the middle of an obstacle, so one search begins anew.
    /// Null if the terms have become too steep to solve with.
    /// </summary>
    private Outcome? Continue(List<Round> rounds, Relaxation next, Exploring explores)
    {
        try
        {
            // A policy that has given up on a probability has no slope to come back by, so an earlier one may serve better.
            var from = rounds.AsEnumerable().Reverse().MinBy(round => next.CostOf(round.Sample) ?? 0)!;
            var continued = from.Outcome.Continue!(context.For(next.ToProblem()), explores);
            if (hasRestarted || continued.Evidence is null || continued.Policy.Problem.Structure.IsConvex || !Stuck(rounds).Any())
                return continued;
            hasRestarted = true;
            context.Warnings.Clear();
            var fresh = Afresh(next);
            return fresh.Evidence!.Cost < continued.Evidence!.Cost ? fresh : continued;
        }
        catch (SolveFailedException)
        {
            return null;
        }
    }

    /// <summary>The constraints whose breach fell by less than a tenth in the last round, although their terms grew.</summary>
    private static IEnumerable<int> Stuck(List<Round> rounds) => rounds is [.., var before, var last]
        ? Enumerable.Range(0, last.Sample.Margins.Length).Where(i => IsStuck(i, before, last))
        : [];

    private static bool IsStuck(int index, Round before, Round last)
    {
        var (term, margins) = (last.Relaxation.Terms[index], last.Sample.Margins[index]);
        bool isNear = margins.IsMet || (margins.Constraint.IsChance && margins.LogOdds < 2 * Tolerances.PricedChance);
        bool hasGrown = (term, before.Relaxation.Terms[index]) is not (Price now, Price old)
            || Math.Abs(now.Value) > Math.Abs(old.Value);
        return !isNear && hasGrown && term.Breach(margins) > 0.9 * term.Breach(before.Sample.Margins[index]);
    }

    /// <summary>Under a term that is merely too light, a breach stays too. But then the cost still grows with the term.</summary>
    private bool IsHopeless(List<Round> rounds)
    {
        if (rounds is not [_, .., var before, var last] || last.Sample.Magnitude > 2 * before.Sample.Magnitude)
            return false;
        double most = context.Problem.IsRandom ? Tolerances.NoisyHopeless : Tolerances.Hopeless;
        return Stuck(rounds).Intersect(Stuck(rounds[..^1])).Any(i =>
            last.Relaxation.Terms[i].Charge(last.Sample.Margins[i]) > most * Math.Max(last.Sample.Magnitude, leverages[i].Cost));
    }

    /// <summary>A few paths show whether the terms are far off. More are needed only to see that they are not.</summary>
    private Round Measure(Relaxation relaxation, Outcome outcome)
    {
        var (random, relaxed) = (context.Random(Purpose.Constraints), new ClosedLoop(outcome.Policy, outcome.Policy.Problem));
        var effort = Effort.Full with { Scale = outcome.Evidence?.Scale ?? double.PositiveInfinity };
        var grid = new Evaluation(new CostSampler(context.Engine, random), relaxed, effort).Grid;
        var loop = new ClosedLoop(outcome.Policy.For(relaxation.Stated), relaxation.Stated, relaxed.Window);
        ConstraintSample On(int count) =>
            sampler.Sample(loop, Round.PilotGrid(loop.Problem, grid), count, random, relaxation.Levels);

        int paths = ConstraintSampler.SuggestedPaths(loop, grid, isPilot: true);
        paths = Math.Max(paths, ConstraintCheck.Paths(context, loop, grid) / 8);
        int few = relaxed.Problem.Chances.Length > 0 ? paths : Math.Min(paths, Math.Max(paths / 8, 2 * Block.Size));
        var sample = On(few);
        return new Round(relaxation, outcome, relaxed.Window, grid, few == paths || relaxation.IsClear(sample)
            ? sample
            : On(paths));
    }

    /// <summary>The last round if it settled, or else the cheapest that met the constraints, or else the last.</summary>
    private Outcome Conclude(List<Round> rounds)
    {
        var best = rounds[^1].IsSettled ? rounds[^1] : rounds.Where(r => r.Sample.IsMet).MinBy(r => r.Sample.Cost) ?? rounds[^1];
        best = context.StopReason() == SolveStatus.Interrupted ? best : Calibration.Of(context, sampler, best);
        var (outcome, ending) = (best.Outcome, rounds[^1].Outcome);
        var (status, message) = ending.Status != SolveStatus.Converged || best.IsSettled ? (ending.Status, ending.Message)
            : context.StopReason() is { } reason
                ? (reason, "the multipliers of the constraints had not settled; continue with --start-from")
            : (SolveStatus.Stalled, Invariant($"the multipliers of the constraints did not settle in {rounds.Count} rounds, ")
                + "so the policy may be more careful than it need be");
        return outcome with
        {
            Status = status,
            Message = message,
            Round = context.Problem.IsRandom ? best : best with { Gentlest = rounds.Find(round => round.Sample.IsMet) },
            Resume = best.IsSettled && outcome.Resume is { } resume
                ? remedy => resume(remedy) is { } better ? Tune(best.Relaxation, better) : null
                : null,
        };
    }
}
