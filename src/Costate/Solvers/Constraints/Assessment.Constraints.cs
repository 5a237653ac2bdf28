using Costate.Simulation;

namespace Costate.Solvers;

internal sealed partial class Assessment
{
    /// <summary>
    /// Whether the policy is optimal is judged on the relaxed problem, which it was made for. What is reported of it is then measured
    /// on the stated one.
    /// </summary>
    private (Solution Solution, Remedy Remedy) AssessRelaxed(Round round)
    {
        var (solution, remedy) = Assess();
        var stated = new ClosedLoop(outcome.Policy.For(context.Stated).With(round.Backoff), context.Stated, round.Window);
        var plan = new Evaluation(sampler, stated, effort with { Scale = outcome.Evidence?.Scale ?? double.PositiveInfinity });
        var check = new ConstraintCheck(context, round, stated, stated.IsRandom || round.Grid.Steps > plan.Grid.Steps ? round.Grid : plan.Grid, effort);
        if (!round.Relaxation.IsEmpty || round.Backoff is not null || context.Problem.Filter != context.Stated.Filter)
        {
            var sample = plan.Sample((effort == Effort.Full ? context.Options.EvaluationPaths : null) ?? plan.SuggestedPaths());
            Estimate?[] costs =
            [
                plan.Cost(sample) ?? throw sampler.Failure(),
                round.Backoff is null ? check.CostFrom(solution.Cost) : null,
                Array.Exists(context.Stated.Constraints, c => c.IsChance) && stated.IsRandom ? new(check.Sample.Cost, check.Sample.CostError) : null,
            ];
            solution.Cost = costs.OfType<Estimate>().Where(cost => double.IsFinite(cost.Upper)).MinBy(cost => cost.StandardError);
            solution.Stops = sample.Stops();
            (solution.Settings, solution.EvaluationSteps) = (solution.Settings with { EvaluationPaths = sample.Paths }, plan.Grid.Steps);
        }
        solution.Policy = stated.Policy;
        solution.Constraints = check.Statistics;
        solution.Stops = [.. solution.Stops.Select(check.Refine)];
        solution.UncontrolledCost = UncontrolledCost(context.Stated.WithBarriers([]));
        solution.Gap = solution.Gap is { } gap ? gap with { IsBound = false } : null;
        solution.Exact = null;
        solution.Warnings = [.. solution.Warnings, .. check.Warnings];
        solution.ForwardSampler = new PathRecorder(stated, plan.Survey, random, context.Engine.Workers.Count).Record;
        if (check.Failure is not { } failure)
            return (solution, remedy);
        // What is doubtful about the optimum of a hopeless penalty would only distract.
        (solution.Status, solution.Message, solution.Gap, solution.Warnings) = solution.Status == SolveStatus.Interrupted
            ? (solution.Status, solution.Message, solution.Gap, [.. solution.Warnings, failure])
            : (SolveStatus.Infeasible, failure, (OptimalityGap?)null, context.Stated.Warnings);
        return (solution, Remedy.None);
    }
}
