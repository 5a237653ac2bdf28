using Costate.Numerics;
using Costate.Policies;
using Costate.Simulation;
using static System.FormattableString;

namespace Costate.Solvers;

/// <summary>Turns what a method found into a solution, by running the policy on fresh paths.</summary>
internal sealed class Assessment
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

    public static Solution Of(Outcome outcome, SolveContext context) => new Assessment(outcome, context).Assess();

    private Solution Assess()
    {
        double solveSeconds = context.Seconds;
        var plan = new Evaluation(sampler, loop, effort);
        int paths = (effort == Effort.Full ? context.Options.EvaluationPaths : null) ?? plan.SuggestedPaths();
        var sample = plan.Sample(paths);
        var cost = sample.Cost() ?? throw sampler.Failure();
        var gains = GainSchedule.Exact(outcome.Policy) ?? FitGains(plan.Grid, sample.Paths);
        var exact = ExactSolution.Compare(outcome, gains, context);
        string?[] doubts =
        [
            Doubts.Unresolved(plan) ?? CoarseSteps(sample),
            Overfitting(sample),
            Doubts.HeavyTail(sample),
            Doubts.Extrapolation(context.Engine, loop, plan.Grid, random),
        ];
        var gap = GapSampler.Of(context.Engine, loop, plan.Grid, random, effort, sample.Scale());
        var uncontrolled = UncontrolledCost();
        bool wasCutShort = effort == Effort.Full && context.StopReason() == SolveStatus.Interrupted;
        int threads = context.Engine.Workers.Count;
        return new Solution
        {
            Policy = outcome.Policy,
            Status = wasCutShort ? SolveStatus.Interrupted : outcome.Status,
            Message = wasCutShort
                ? $"interrupted while estimating the cost; the search had ended: {outcome.Message}"
                : outcome.Message,
            Settings = outcome.Settings with { Steps = outcome.Policy.Steps, EvaluationPaths = sample.Paths },
            Ranks = context.Engine.Ranks,
            BasisDescription = outcome.BasisDescription,
            History = context.History,
            Cost = cost,
            EvaluationSteps = plan.Grid.Steps,
            UncontrolledCost = uncontrolled,
            Gap = gap,
            Gains = gains,
            Exact = exact,
            Warnings = [.. context.Problem.Warnings, .. context.Warnings, .. doubts.OfType<string>()],
            ForwardSampler = new PathRecorder(loop, plan.Grid, random, threads).Record,
            ReversedSampler = outcome.ReversedPaths is { } draw ? OnOwnEngine(draw, threads) : null,
            SolveSeconds = solveSeconds,
            TotalSeconds = context.Seconds,
        };
    }

    private static Func<int, SamplePaths> OnOwnEngine(Func<Engine, int, SamplePaths> draw, int threads) => count =>
    {
        using var engine = new Engine(threads);
        return draw(engine, count);
    };

    /// <summary>The fit uses the first of the evaluation's paths, which are known to stay finite.</summary>
    private Gains[] FitGains(StepGrid grid, int evaluated)
    {
        int least = Math.Max(Block.Size, 2 * context.Problem.StateCount);
        int affordable = (effort with { Share = effort.Share / 4 }).Paths(loop.StepWork, grid.Steps, least);
        int paths = Math.Max(least, Math.Min(Math.Min(evaluated, 2048), affordable));
        return GainSchedule.Fit(context.Engine.Cloud(paths), loop, grid, random);
    }

    private Estimate? UncontrolledCost()
    {
        var idle = new ClosedLoop(new Policy(context.Problem, [new IdleSlice(), new IdleSlice()]), context.Problem);
        var plan = new Evaluation(sampler, idle, new Effort(Tolerance: 5e-3, effort.Share / 4));
        return Evaluation.Moves(plan.Halving, 0.1) ? null : plan.Sample(plan.SuggestedPaths()).Cost();
    }

    /// <summary>
    /// The solver saw another cost than fresh paths have, and its own time step accounts for such a difference.
    /// </summary>
    private string? CoarseSteps(CostSample sample)
    {
        if (context.History.Count == 0 || Math.Abs(context.History[^1].Cost - sample.Cost()!.Value.Mean) <= 0.01 * sample.Scale())
            return null;
        int steps = outcome.Policy.Steps;
        var halving = sampler.SampleHalving(2 * Block.Size, new StepGrid(context.Problem.Horizon, steps), loop);
        if (!Evaluation.Moves(halving, 0.02))
            return null;
        string move = halving.Difference() is var (mean, _) ? Invariant($"by {Math.Abs(mean):G3}") : "without bound";
        return Invariant(
            $"halving the time step moves the cost {move}, so {steps} steps are too few for the policy; use {4 * steps} or more");
    }

    /// <summary>
    /// Fresh paths cost more than the solver's particles did. The latter are a sample of their own, perhaps with no variate, and
    /// hold the control over each step, which shifts the cost by a part of order 1 / steps.
    /// </summary>
    private string? Overfitting(CostSample sample)
    {
        if (context.History.Count == 0 || outcome.Settings.Particles is not { } particles)
            return null;
        double rawError = sample.RawCost()!.Value.StandardError;
        var (fresh, error) = sample.Cost()!.Value;
        double fitted = context.History[^1].Cost, fittedError = rawError * Math.Sqrt((double)sample.Paths / particles);
        if (fresh - fitted <= 3 * double.Hypot(error, fittedError) + (0.01 + 1.0 / outcome.Policy.Steps) * sample.Scale())
            return null;
        return Invariant($"fresh paths cost {fresh:G4}, but those of the fit cost {fitted:G4}, so the policy has learnt its ")
            + Invariant($"particles or its time grid; use more particles than {particles}, ")
            + Invariant($"more steps than {outcome.Policy.Steps}, or a smaller basis");
    }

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
