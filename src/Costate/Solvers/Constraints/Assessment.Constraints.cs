using Costate.Formulas;
using Costate.Simulation;

namespace Costate.Solvers;

internal sealed partial class Assessment
{
    /// <summary>
    /// Whether the policy is optimal is judged on the relaxed problem, which it was made for. What is reported of it is then
    /// measured on the stated one.
    /// </summary>
    private (Solution Solution, Remedy Remedy) AssessRelaxed(Round round)
    {
        var (solution, remedy) = Assess();
        var check = Check(round);
        var plan =
            new Evaluation(sampler, check.Loop, effort with { Scale = outcome.Evidence?.Scale ?? double.PositiveInfinity });
        if (!round.Relaxation.IsEmpty || round.Backoff is not null || context.Problem.Filter != context.Stated.Filter)
            RestateCost(solution, plan, check);
        solution.Policy = check.Loop.Policy;
        solution.Constraints = check.Statistics;
        solution.Stops = [.. solution.Stops.Select(check.Refine)];
        solution.UncontrolledCost = UncontrolledCost(context.Stated.WithBarriers([]));
        solution.Gap = solution.Gap is { } gap ? gap with { IsBound = false } : null;
        (solution.Exact, solution.Poles) = (null, []);
        solution.Warnings = [.. solution.Warnings, .. check.Warnings];
        solution.ForwardSampler = new PathRecorder(check.Loop, plan.Survey, random, context.Engine.Workers.Count).Record;
        if (check.Failure is not { } failure)
            return (solution, remedy);
        // What is doubtful about the optimum of a hopeless penalty would only distract.
        (solution.Status, solution.Message, solution.Gap, solution.Warnings) = solution.Status == SolveStatus.Interrupted
            ? (solution.Status, solution.Message, solution.Gap, [.. solution.Warnings, failure])
            : (SolveStatus.Infeasible, failure, (OptimalityGap?)null, context.Stated.Warnings);
        return (solution, Remedy.None);
    }

    /// <summary>
    /// A probability that was calibrated fails on fresh paths by chance, about once in a hundred solves. It is then corrected
    /// once, and checked on other paths again.
    /// </summary>
    private ConstraintCheck Check(Round round)
    {
        ClosedLoop LoopOf(FeatureFormulas? backoff) =>
            new(outcome.Policy.For(context.Stated).With(backoff), context.Stated, round.Window);
        var stated = LoopOf(round.Backoff);
        var grid = stated.IsRandom ? round.Grid : new Evaluation(sampler, stated, effort).Grid;
        var check = new ConstraintCheck(context, round, stated, grid, effort, random);
        return !check.Sample.IsMet && effort == Effort.Full && round.Correct is { } correct
            ? new ConstraintCheck(context, round, LoopOf(correct(check.Sample)), grid, effort, random.Branch(0))
            : check;
    }

    /// <summary>
    /// The closest of the estimates stands. A probability has taken so many paths that no more are needed for the cost.
    /// </summary>
    private void RestateCost(Solution solution, Evaluation plan, ConstraintCheck check)
    {
        bool hasChance = context.Problem.Chances.Length > 0;
        int? given = effort == Effort.Full ? context.Options.EvaluationPaths : null;
        var sample = plan.Sample(hasChance ? Math.Min(plan.SuggestedPaths(), 4096) : given ?? plan.SuggestedPaths());
        Estimate?[] costs =
        [
            plan.Cost(sample) ?? throw sampler.Failure(),
            hasChance ? new Estimate(check.Sample.Cost, check.Sample.CostError) : check.CostFrom(solution.Cost),
        ];
        solution.Cost = costs.OfType<Estimate>().Where(cost => double.IsFinite(cost.Upper)).MinBy(cost => cost.StandardError);
        (solution.Stops, solution.EvaluationSteps) = (sample.Stops(), plan.Grid.Steps);
        solution.Settings = solution.Settings with { EvaluationPaths = hasChance ? check.Sample.Margins[0].Paths : sample.Paths };
    }
}
