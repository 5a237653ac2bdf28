using Costate.Regression;

namespace Costate.Solvers;

/// <summary>
/// The multi-start of a problem with stops. Paths that pass a stop by have no slope towards it, so this descends once more from a
/// regulator that heads for each. A stop whose chance is limited is one to keep away from.
/// </summary>
internal sealed class StopSeeking(Search search, BasisPlan plan) : IStage
{
    private readonly Problem problem = search.Plant.Problem;

    public bool Suits(Candidate best) => problem.Structure.HasStops && search.Context.Options.StartFrom is null;

    public Candidate Improve(Candidate best)
    {
        var aiming = new Aiming(problem, Extent.Prior(problem, problem.Horizon));
        var sought = problem.Stops.Where((_, i) => problem.Chances.All(chance => chance.Stop != i)).Take(Aiming.MostStops);
        foreach (var stop in sought)
        {
            var start = aiming.Into(stop)
                .Select(regulator => search.Measure(StartingPolicies.Transfer(regulator, problem, best.Policy.Grid)))
                .MinBy(candidate => candidate.UpperBound);
            if (start is { IsFinite: true } && new FirstFit(search, plan).Improve(start) is var end
                && end.LeadOver(best) > Tolerances.SameOptimum)
                best = end;
        }
        return best;
    }
}
