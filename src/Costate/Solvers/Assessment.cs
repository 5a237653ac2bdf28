using Costate.Numerics;
using Costate.Policies;
using Costate.Simulation;

namespace Costate.Solvers;

/// <summary>Turns what a method found into a solution, by running the policy on fresh paths.</summary>
internal sealed partial class Assessment
{
    private readonly SolveContext context;
    private readonly Outcome outcome;
    private readonly RandomStream random;
    private readonly Effort effort;
    private readonly CostSampler sampler;
    private readonly ClosedLoop loop;

    private Assessment(Outcome outcome, SolveContext context)
    {
        (this.outcome, this.context) = (outcome, context);
        random = context.Random(Purpose.Evaluation);
        effort = outcome.Status == SolveStatus.Interrupted ? Effort.Quick : Effort.Full;
        sampler =
            new CostSampler(context.Engine, random) { Cancellation = effort == Effort.Full ? context.Cancellation : default };
        loop = new ClosedLoop(outcome.Policy, context.Problem);
    }

    /// <summary>
    /// Where the findings advise more steps or particles and the search can take that advice, it does, and the better of the two
    /// results stands.
    /// </summary>
    public static Solution Of(Outcome outcome, SolveContext context)
    {
        var solution = Best(outcome, context);
        (solution.SolveSeconds, solution.TotalSeconds) = (context.SearchSeconds, context.Seconds);
        return solution;
    }

    private static Solution Best(Outcome outcome, SolveContext context)
    {
        Solution? first = null;
        try
        {
            context.SearchSeconds = context.Seconds;
            (first, var remedy) = outcome.Round is { } round
                ? new Assessment(outcome, context.For(outcome.Policy.Problem)).AssessRelaxed(round)
                : new Assessment(outcome, context).Assess();
            return remedy != Remedy.None && outcome.Resume?.Invoke(remedy) is { } next ? Better(first, Best(next, context))
                : first;
        }
        catch (SolveFailedException)
        {
            if (first is not null)
                return first;
            if (outcome.Resume?.Invoke(Remedy.MoreParticles | Remedy.MoreSteps) is not { } safer)
                throw;
            return Best(safer, context);
        }
    }

    private static Solution Better(Solution first, Solution second) => second.Cost.Lower <= first.Cost.Upper
        && second.Status != SolveStatus.Infeasible
        && (second.Status == SolveStatus.Converged || second.Cost.Upper <= first.Cost.Upper) ? second : first;

    private (Solution Solution, Remedy Remedy) Assess()
    {
        var plan = new Evaluation(sampler, loop, effort with { Scale = outcome.Evidence?.Scale ?? double.PositiveInfinity });
        int paths = (effort == Effort.Full ? context.Options.EvaluationPaths : null) ?? plan.SuggestedPaths();
        var sample = plan.Sample(paths);
        var cost = plan.Cost(sample) ?? throw sampler.Failure();
        var gains = GainSchedule.Exact(outcome.Policy) ?? FitGains(plan.Survey, sample.Paths);
        var exact = ExactSolution.Compare(outcome, gains, context);
        int steps = (context.Problem.IsStationary ? outcome.Settings.Steps : null) ?? outcome.Policy.Steps;
        var settings = outcome.Settings with { Steps = steps, EvaluationPaths = sample.Paths };
        var verdict = new Verdict(outcome.Evidence ?? EvidenceOfHistory(sample), cost, settings, context.Problem);
        var raw = GapSampler.Of(context.Engine, loop, plan.Survey, random, effort, sample.Scale());
        var gap = verdict.Tighter(raw);
        var uncontrolled = UncontrolledCost(context.Problem);
        var optimum = effort == Effort.Full && outcome.Round is null
            ? PathIntegral.Estimate(context.Engine, loop, outcome.Routes, plan.Grid, random, sample.Scale())
            : null;
        bool claimsOptimum = outcome.Status == SolveStatus.Converged;
        Finding?[] all =
        [
            verdict.OnSteps(),
            verdict.OnFit(),
            claimsOptimum ? exact is null ? verdict.OnGap(gap) : verdict.OnOptimum(new Estimate(exact.Cost, 0)) : null,
            claimsOptimum && exact is null && optimum is var (value, error, _) ? verdict.OnOptimum(new Estimate(value, error))
                : null,
            claimsOptimum ? Excused(verdict.OnUncontrolled(uncontrolled)) : null,
            Warning(Diagnostics.Unresolved(plan), Remedy.MoreSteps),
            Warning(Diagnostics.HeavyTail(sample), Remedy.MoreParticles),
            Warning(Diagnostics.Extrapolation(context.Engine, loop, plan.Survey, random), Remedy.MoreParticles),
            Warning(Diagnostics.Unfinished(loop, sample), Remedy.None),
            Warning(Diagnostics.NegativeRoot(context.Engine, loop, plan.Survey, random), Remedy.None),
        ];
        Finding[] findings = [.. all.OfType<Finding>()];
        var objection = claimsOptimum ? Array.Find(findings, finding => finding.IsDecisive) : null;
        var (status, message) = Ending(objection);
        int threads = context.Engine.Workers.Count;
        var solution = new Solution
        {
            Policy = outcome.Policy,
            Status = status,
            Message = message,
            Settings = settings,
            Ranks = context.Engine.Ranks,
            BasisDescription = outcome.BasisDescription,
            History = context.History,
            Cost = cost,
            Objective = loop.Window.Objective,
            Stops = sample.Stops(),
            Poles = Poles(gains),
            EvaluationSteps = plan.Grid.Steps,
            UncontrolledCost = uncontrolled,
            Gap = gap,
            EstimatedOptimum = optimum,
            Gains = gains,
            Exact = exact,
            Warnings = [.. context.Problem.Warnings, .. context.Warnings,
                .. findings.Where(f => f != objection).Select(f => f.Text)],
            ForwardSampler = new PathRecorder(loop, plan.Survey, random, threads).Record,
            ReversedSampler = outcome.ReversedPaths is { } draw ? OnOwnEngine(draw, threads) : null,
        };
        return (solution, findings.Aggregate(verdict.Advice, (remedy, finding) => remedy | finding.Remedy));
    }

    /// <summary>A regulator stabilises the plant even where the cost does not ask for that.</summary>
    private Finding? Excused(Finding? dearer) =>
        dearer is not null && context.Problem is { IsStationary: true, Structure.IsLinearQuadratic: true }
            ? new Finding("the cost does not see some growing mode, so no control at all would cost less; "
                + "the policy is the best of those that stabilise the plant")
            : dearer;

    private static Finding? Warning(string? text, Remedy remedy) => text is null ? null : new Finding(text, remedy);

    private (SolveStatus Status, string Message) Ending(Finding? objection) =>
        effort == Effort.Full && context.StopReason() == SolveStatus.Interrupted
            ? (SolveStatus.Interrupted, $"interrupted while estimating the cost; the search had ended: {outcome.Message}")
            : objection is null ? (outcome.Status, outcome.Message) : (SolveStatus.Stalled, objection.Text);

    private static Func<int, SamplePaths> OnOwnEngine(Func<Engine, int, SamplePaths> draw, int threads) => count =>
    {
        using var engine = new Engine(threads);
        return draw(engine, count);
    };

    /// <summary>The fit uses the first of the evaluation's paths, which are known to stay finite.</summary>
    private Gains[] FitGains(StepGrid grid, int evaluated)
    {
        const int MostPaths = 8 * Block.Size;
        int least = Math.Max(Block.Size, 2 * context.Problem.StateCount);
        int affordable = (effort with { Share = effort.Share / 16 }).Paths(loop.StepWork(grid), grid.Steps, 2 * Block.Size);
        int paths = Math.Max(least, Math.Min(Math.Min(evaluated, MostPaths), affordable));
        return GainSchedule.Fit(context.Engine.Cloud(paths), loop, grid, random);
    }

    /// <summary>The slowest first, and of a pair that with the positive imaginary part.</summary>
    private System.Numerics.Complex[] Poles(Gains[] gains)
    {
        if (context.Problem is not { IsStationary: true, Structure.IsLinearQuadratic: true } problem)
            return [];
        var law = Matrix.From(problem.ControlCount, 1 + problem.StateCount, (j, i) => i == 0 ? 0 : -gains[0].Feedback[j, i - 1]);
        var poles = AlgebraicRiccati.Poles(new LinearModel(problem, "the poles"), law);
        return [.. poles.OrderBy(pole => (-pole.Real, -pole.Imaginary))];
    }

    private Estimate? UncontrolledCost(Problem problem)
    {
        double span = outcome.Policy.Grid.Horizon;
        var policy = new Policy(problem, TimeGrid.Uniform(span, 1), [new IdleSlice(), new IdleSlice()]);
        var window = problem.IsStationary ? WindowSearch.Find(policy, problem).Window : loop.Window;
        if (window?.Objective != loop.Window.Objective)
            return null;
        var idle = new ClosedLoop(policy, problem, window);
        var plan = new Evaluation(sampler, idle, new Effort(Tolerance: 5e-3, effort.Share / 4));
        return Evaluation.Moves(plan.Halving, 0.1) ? null : plan.Sample(plan.SuggestedPaths()).Cost();
    }

    /// <summary>For a method that measures only the cost of its own particles, which are a sample with no variate.</summary>
    private Evidence EvidenceOfHistory(CostSample sample) => new(
        context is { History: [.., var last], Problem.IsStationary: false } && outcome.Settings.Particles is not null
            ? last.Cost
            : double.PositiveInfinity,
        sample.RawCost()!.Value.StandardError * Math.Sqrt((double)sample.Paths / (outcome.Settings.Particles ?? 1)),
        sample.Scale(),
        Residual: outcome.ExactCost is null ? double.PositiveInfinity : 0,
        StepError: 0);

    /// <summary>No control and no adjoint, at no cost in work.</summary>
    private sealed class IdleSlice : Slice
    {
        public override void Evaluate(Rows control, Rows adjoint, Rows x, Block block)
        {
            Elementwise.Fill(control, 0);
            Elementwise.Fill(adjoint, 0);
        }

        public override void Add(Span<double> sum, double weight, Output output, ReadOnlySpan<double> x)
        {
        }
    }
}
