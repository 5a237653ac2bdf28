using Costate.Regression;

namespace Costate.Solvers;

// How a search that has ended is taken up again: with more steps or particles, or with new multipliers of the constraints.
internal sealed partial class TimeReversalMethod
{
    /// <summary>The factor on the particles of a second search. Less would hardly change the noise of the fit.</summary>
    private const int MoreParticles = 3;

    /// <summary>Starts again from the first fit, which is too plain to have learnt the flaws of its particles.</summary>
    private Outcome? Resume(Remedy remedy)
    {
        var (options, grid) = (search.Context.Options, firstFit.Policy.Grid);
        bool addsParticles = remedy.HasFlag(Remedy.MoreParticles) && options.Particles is null && search.Plant.Problem.IsRandom;
        bool addsSteps = remedy.HasFlag(Remedy.MoreSteps) && options.Steps is null && 2 * grid.Steps <= Sizing.MostSteps;
        if (!(addsParticles || addsSteps) || search.History.Work > Sizing.MostWorkToResume || !search.History.AllGoOn())
            return null;
        search.Multiple *= addsParticles ? MoreParticles : 1;
        var start = search.Measure(
            StartingPolicies.Transfer(firstFit.Policy, search.Plant.Problem, grid.Subdivided(_ => addsSteps ? 2 : 1)));
        search.History.ChangeGrid(start);
        var outcome = start.IsFinite ? Improve(start) : null;
        return outcome is null ? null : outcome with { Resume = null };
    }

    /// <summary>Only the costs have changed, so the scales, the grid and the basis still serve.</summary>
    private Outcome Continue(Candidate best, SolveContext context, Exploring explores)
    {
        var (old, problem) = (search.Plant, context.Problem);
        DriftRule rule = old.Step.Rule is ImplicitRule ? new ImplicitRule(problem) : new MidpointRule(problem);
        var plant = new Plant(new HeldStep(rule)) { ControlScale = old.ControlScale, StateScale = old.StateScale };
        var next = new Search(context, plant) { Multiple = search.Multiple, Routes = search.Routes };
        next.RouteGain = search.RouteGain;
        return new TimeReversalMethod(next).Adapt(best.Policy.For(problem), best.Plan, explores);
    }

    private Outcome Adapt(Policy policy, BasisPlan? plan, Exploring explores)
    {
        var start = search.Measure(policy) with { Plan = plan };
        search.History.Record(start, "new multipliers", 0);
        if (NetworkFit.NetworkOf(policy) is not null)
            return Conclude(Run(firstFit = start, new NetworkFit(search) { IsAdapting = true }));
        if (plan is null)
            return Improve(start);
        var refinement = new GridRefinement(search);
        firstFit = Run(start, new FirstFit(search, plan), refinement);
        var best = explores == Exploring.Nothing ? firstFit : Run(firstFit, enrichment, refinement);
        return Conclude(explores == Exploring.Network ? Run(best, new NetworkFit(search)) : best);
    }
}
