using Costate.Regression;

namespace Costate.Solvers;

/// <summary>The descents of one solve: on all its particles, on one time grid, and entered in its ledger.</summary>
internal sealed class Search
{
    /// <summary>The gain, relative to the scale of the cost, that is worth twice the steps.</summary>
    private const double WorthHalving = 5e-4;

    private readonly Workshop shop;
    private readonly Ledger ledger;
    private readonly BasisPlan firstPlan;

    /// <summary>The last descent's particles serve the next one of the same size, as they may take most of the memory.</summary>
    private ((int Particles, int Steps) Size, Descent Descent)? prepared;

    public Search(Workshop shop, Ledger ledger, BasisPlan firstPlan, int steps)
    {
        (this.shop, this.ledger, this.firstPlan, Steps) = (shop, ledger, firstPlan, steps);
        HeldBack = shop.HeldBack(Sizing.HeldBack(shop.Problem, steps, Options.Particles));
    }

    public HeldBackPaths HeldBack { get; }

    /// <summary>The number of time steps. It only ever grows.</summary>
    public int Steps { get; private set; }

    private SolverOptions Options => shop.Context.Options;

    /// <summary>A policy from elsewhere, put on the grid and measured.</summary>
    public Trial Admit(Policy policy) =>
        HeldBack.Measure(policy.Steps == Steps ? policy : StartingPolicies.Transfer(policy, shop.Problem, Steps));

    public DescentResult Descend(Trial from, BasisPlan plan)
    {
        if (!ledger.IsOpen)
            return new DescentResult(from, double.PositiveInfinity);
        return Prepare(plan, Steps).Run(from, plan, (trial, stepSize) => ledger.Record(trial, plan.ToString(), stepSize));
    }

    /// <summary>Descends on the first basis, and then halves the time step for as long as that pays.</summary>
    public DescentResult Settle(Trial from) => Refine(Descend(from, firstPlan), firstPlan, (coarse, finer) =>
        shop.IsUnresolved(coarse.Best.Policy) || (coarse.Promise < 10 * WorthHalving && Gains(coarse.Best, finer)));

    /// <summary>
    /// Halves the time step until it can follow the paths of an enriched policy, which may be faster than before.
    /// </summary>
    public DescentResult Resolve(DescentResult enriched) => enriched.Best.Plan is { } plan && plan != firstPlan
        ? Refine(enriched, plan, (coarse, _) => shop.IsUnresolved(coarse.Best.Policy))
        : enriched;

    /// <summary>The policy as a continuous feedback, unless that is measurably dearer than the held one.</summary>
    public Policy Continuous(Trial held)
    {
        if (held.Plan is not { } plan || Prepare(plan, held.Policy.Steps).Collocate(held, plan) is not { } collocated)
            return held.Policy;
        var (lead, error) = shop.ContinuousLead(collocated, held.Policy);
        return held.Relative(lead + 2 * error) > -1e-4 ? collocated : held.Policy;
    }

    /// <summary>A start that no step improves on still needs its adjoint.</summary>
    public Trial WithAdjoint(Trial start) =>
        Prepare(firstPlan, start.Policy.Steps).Adopt(start, firstPlan) is { IsFinite: true } adopted ? adopted : start;

    public (int Particles, ReversalKind Reversal) SizeFor(BasisPlan plan, int steps)
    {
        int particles = Options.Particles ?? Sizing.Particles(shop.Problem, plan, steps);
        var asked = Options.Method == Method.Lsmc ? ReversalKind.Replay : Options.Reversal;
        return (particles, asked ?? Sizing.Reversal(shop.Problem, particles, steps));
    }

    private DescentResult Refine(DescentResult current, BasisPlan plan, Func<DescentResult, Policy, bool> isWorthHalving)
    {
        while (Options is { Steps: null, StartFrom: null } && ledger.IsOpen && 2 * Steps <= Sizing.MostRefinedSteps(shop.Problem))
        {
            var transferred = StartingPolicies.Transfer(current.Best.Policy, shop.Problem, 2 * Steps);
            if (!isWorthHalving(current, transferred) || HeldBack.Measure(transferred) is not { IsFinite: true } finer)
                break;
            Steps *= 2;
            ledger.ChangeGrid(finer);
            current = Descend(finer, plan);
        }
        return current;
    }

    /// <summary>
    /// Whether a fit on the finer grid is measurably cheaper, which a few particles are enough to tell. Both grids get one more
    /// sweep, so that neither wins by being nearer to convergence.
    /// </summary>
    private bool Gains(Trial coarse, Policy transferred)
    {
        Policy? Fit(Policy policy) => shop.Pilot(policy.Steps).Polish(coarse with { Policy = policy }, firstPlan);
        if (Fit(transferred) is not { } fine || Fit(coarse.Policy) is not { } again)
            return false;
        var (lead, error) = shop.ContinuousLead(fine, again);
        return coarse.Relative(lead - 2 * error) > WorthHalving;
    }

    private Descent Prepare(BasisPlan plan, int steps)
    {
        var (particles, reversal) = SizeFor(plan, steps);
        if (prepared?.Size != (particles, steps))
        {
            prepared = null;
            Sizing.CheckMemory(shop.Problem, particles, steps, reversal, shop.Engine.Ranks);
            prepared = ((particles, steps), shop.Descent(HeldBack, particles, steps, reversal));
        }
        var descent = prepared!.Value.Descent;
        return plan == firstPlan
            ? descent with { MostSweeps = 60 }
            : descent with { MostSweeps = 30, Tolerance = 5e-4, Patience = 3 };
    }
}
