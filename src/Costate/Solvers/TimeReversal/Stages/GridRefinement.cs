using Costate.Regression;

namespace Costate.Solvers;

/// <summary>
/// Cuts the time steps where they err, and descends again, until their errors are small or the grid is too dear.
/// </summary>
internal sealed class GridRefinement(Search search) : IStage
{
    private const int MostRounds = 16;

    /// <summary>A grid with this many times the steps has a quarter of their errors, so it must at least have less.</summary>
    private const int ManyMore = 2;

    private readonly Problem problem = search.Plant.Problem;
    private Policy? checkedPolicy;
    private int? firstSteps;

    public bool Suits(Candidate best) =>
        search.Context.Options.Steps is null && best.Plan is not null && best.Policy != checkedPolicy;

    public Candidate Improve(Candidate best)
    {
        var errors = search.StepErrors(best);
        for (int round = 0; round < MostRounds && best.Plan is { } plan && Refine(best, plan, errors) is { } start; round++)
        {
            search.History.ChangeGrid(start);
            var finer = search.Descend(start, plan);
            if (!search.History.IsOpen)
                return finer;
            finer = finer.Plan is null ? search.WithAdjoint(finer, plan) : finer;
            var finerErrors = search.StepErrors(finer);
            // What many more steps do not lessen is the noise of the fit. A thin layer takes only a few more in each round.
            if (finer.Policy.Steps > ManyMore * best.Policy.Steps && !(finerErrors.Total < errors.Total))
            {
                search.History.ChangeGrid(best);
                break;
            }
            (best, errors) = (finer, finerErrors);
            if (search.Budget.HasDeferred)
                break;
        }
        checkedPolicy = best.Policy;
        return best;
    }

    /// <summary>
    /// A basis that fits poorly has step errors of its own, on paths that a network will keep from going astray. So until the
    /// network has been tried, the grid gets only the few steps that a thin layer needs.
    /// </summary>
    private int MostSteps(Candidate best, BasisPlan plan)
    {
        int most = Sizing.MostRefinedSteps(problem, plan);
        firstSteps ??= best.Policy.Steps;
        return best.Relative(best.Residual) > Tolerances.FarMove && search.Budget.Defer()
            ? Math.Min(most, firstSteps.Value * 3 / 2)
            : most;
    }

    /// <summary>The policy on a finer grid, or null if its own is fine enough or no finer one can be afforded.</summary>
    private Candidate? Refine(Candidate best, BasisPlan plan, StepErrors errors)
    {
        double tolerance = best.Scale * (Sizing.HasCheapSteps(problem) ? Tolerances.FineGrid : Tolerances.Grid);
        var grid = errors.Total <= tolerance ? best.Policy.Grid : errors.Refine(tolerance / 2, MostSteps(best, plan));
        if (grid.Steps == best.Policy.Steps)
            return null;
        // The continuous feedback is the better guide, unless its last gain is too high for the new steps.
        var start = new[] { search.Collocate(best), best.Policy }
            .Select(policy => search.Measure(StartingPolicies.Transfer(policy, problem, grid)))
            .MinBy(candidate => candidate.Cost)!;
        return start.IsFinite ? start with { Prediction = best.Prediction } : null;
    }
}
