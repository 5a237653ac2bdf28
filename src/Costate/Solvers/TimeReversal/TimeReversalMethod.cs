using Costate.Policies;

namespace Costate.Solvers;

/// <summary>
/// The default method, and with sampled expectations the least-squares Monte Carlo baseline. Each stage repeats the paper's
/// iteration, which is a <see cref="Descent"/>: <see cref="FittingPaths"/> simulates the particles forward and reverses them,
/// and <see cref="Sweep"/> runs the adjoint backward (<see cref="Backup"/>), regresses it on the state
/// (<see cref="AdjointRegression"/>) and improves the control (<see cref="ControlRegression"/>).
/// </summary>
internal sealed partial class TimeReversalMethod
{
    private readonly Search search;
    private readonly Enrichment enrichment;
    private Candidate firstFit = null!;

    private TimeReversalMethod(Search search) => (this.search, enrichment) = (search, new Enrichment(search));

    public static Outcome Solve(SolveContext context)
    {
        Faults.RefuseFreeControls(context.Problem);
        var start = Start.Of(context);
        return new TimeReversalMethod(new Search(context, start.Plant)).From(start.Policies);
    }

    private Outcome From(Policy[] starts)
    {
        var best = search.Measure(starts[0]);
        search.History.Record(best, "start", 0);
        return Improve(Run(best, new MultiStart(search, starts)));
    }

    /// <summary>
    /// The bases go first, as they are often exact, but only for as long as they are much cheaper than the network.
    /// </summary>
    private Outcome Improve(Candidate start)
    {
        var (fit, refinement, network) =
            (new FirstFit(search, enrichment.First), new GridRefinement(search), new NetworkFit(search));
        if (network.CanContinue(start.Policy))
            return Conclude(Run(firstFit = start, network));
        search.Budget = network.BudgetOfBases(start);
        firstFit = Run(start, fit, new StopSeeking(search, enrichment.First), refinement);
        var best = Run(firstFit, enrichment, refinement, network);
        bool basesGoOn = search.Budget.HasDeferred && best.Plan is not null;
        search.Budget = BasisBudget.Unlimited(search.History);
        return Conclude(basesGoOn ? Run(best, fit, refinement, enrichment, refinement) : best);
    }

    private Candidate Run(Candidate best, params IStage[] stages)
    {
        foreach (var stage in stages)
        {
            if (search.History.IsOpen && stage.Suits(best))
                best = stage.Improve(best);
        }
        return search.History.IsOpen ? best : search.History.Best;
    }

    private Outcome Conclude(Candidate best)
    {
        var (options, isWhole) = (search.Context.Options, search.History.IsOpen);
        if (!best.IsFinite)
            throw search.Factory.Failure(best.Policy);
        var policy = isWhole ? search.Continuous(best) : best.Policy;
        var plan = best.Plan ?? enrichment.First;
        var (particles, reversal) = search.SizeFor(plan, policy.Steps);
        var (status, message) = search.History.Ending();
        var settings = options with { Particles = particles, Reversal = reversal, Basis = options.Basis ?? BasisKind.Auto };
        return new Outcome(policy, status, message, settings)
        {
            Evidence = new(best.Cost, best.StandardError, best.Scale, best.Residual, isWhole ? search.StepErrors(best).Total : 0),
            Routes = search.Routes.Length > 1 ? [.. search.Routes.Take(Sizing.MostGuides)] : [],
            Resume = isWhole ? Resume : null,
            Continue = isWhole ? (context, explores) => Continue(best, context, explores) : null,
            BasisDescription = policy.Slices[0] switch
            {
                NetworkSlice slice => NetworkFit.Describe(slice.Network),
                LatticeSlice table => table.Lattice.ToString(),
                _ => plan.ToString(),
            },
            ReversedPaths = (engine, count) => (search.Factory with { Engine = engine })
                .Paths(Math.Max(count, 1024), policy.Steps, reversal).SampleReversed(policy, count),
        };
    }
}
