using Costate.Regression;

namespace Costate.Solvers;

/// <summary>The descent on the smallest basis that the problem can do with.</summary>
internal sealed class FirstFit(Search search, BasisPlan plan) : IStage
{
    public bool Suits(Candidate best) => true;

    public Candidate Improve(Candidate best)
    {
        var fitted = search.Descend(best, best.Plan is { IsAffine: false } richer ? richer : plan);
        bool lacksAdjoint = fitted.Plan is null && search.History.IsOpen && search.Context.Options.StartFrom is null;
        return lacksAdjoint ? search.WithAdjoint(fitted, plan) with { HasStalled = fitted.HasStalled } : fitted;
    }
}
