using Costate.Policies;
using static System.FormattableString;

namespace Costate.Solvers;

/// <summary>The default method, and with sampled expectations the least-squares Monte Carlo baseline.</summary>
internal sealed class TimeReversalMethod
{
    /// <summary>The lead, relative to the scale of the cost, for which a table is worth its size.</summary>
    private const double WorthTabulating = 5e-3;

    /// <summary>A policy that trails the best by less than this may yet win once it is refined.</summary>
    private const double InTheRace = 0.1;

    /// <summary>
    /// A cost whose spread the adjoint leaves this much of, relative to its scale, has jumps that it does not see.
    /// </summary>
    private const double Jumpy = 0.1;

    /// <summary>The gain that the richest basis may leave, relative to the scale of the cost.</summary>
    private const double Unfitted = 0.02;

    private readonly SolveContext context;
    private readonly Ledger ledger;
    private readonly Workshop shop;
    private readonly Enrichment enrichment;
    private readonly Search search;
    private readonly Trial start;

    private TimeReversalMethod(SolveContext context)
    {
        (this.context, ledger, enrichment) = (context, new Ledger(context), new Enrichment(context.Problem, context.Options));
        var opening = Opening.Of(context);
        shop = new Workshop(context, context.Engine, opening.Plant);
        search = new Search(shop, ledger, enrichment.First, opening.Policy.Steps);
        start = search.Admit(opening.Policy);
    }

    private SolverOptions Options => context.Options;

    public static Outcome Solve(SolveContext context)
    {
        Faults.RefuseFreeControls(context.Problem);
        return new TimeReversalMethod(context).Run();
    }

    private Outcome Run()
    {
        ledger.Record(start, "start", 0);
        var plain = search.Settle(start);
        var scouting = Explore(plain.Best);
        var champion = FollowChampion(scouting, plain.Best);
        bool hasFork = scouting.Routes.Length > 1 && !(champion?.Best.LeadOver(plain.Best) > InTheRace);
        var fitted = hasFork ? EnrichUncommitted(champion ?? plain) : Enrich(champion ?? plain);
        fitted = search.Resolve(fitted);
        var tabulated = SweepValues(fitted, scouting);
        return Conclude(tabulated?.LeadOver(fitted.Best) > WorthTabulating ? new DescentResult(tabulated, 0) : fitted, scouting);
    }

    private Scouting Explore(Trial plain)
    {
        if (!ledger.IsOpen || Options.StartFrom is not null || !Sizing.IsWorthExploring(context.Problem))
            return Scouting.None;
        var scouting = new Scout(context, shop.Plant).Run(start.Policy, plain);
        return ledger.AllGoOn() ? scouting : Scouting.None;
    }

    /// <summary>Descends from the best of the other starts, if it beats the descent from the guess.</summary>
    private DescentResult? FollowChampion(Scouting scouting, Trial plain) =>
        scouting.Champion is { } policy && search.Admit(policy) is var champion && champion.LeadOver(plain) > Scouting.SameOptimum
            ? search.Settle(champion)
            : null;

    private DescentResult Enrich(DescentResult from) => enrichment.Climb(from, search.Descend, () => ledger.IsOpen);

    /// <summary>
    /// An affine law must commit itself to one of several routes, and its particles then leave the others. A richer one can let
    /// the noise choose, so it starts from before that. The committed law is enriched too if it could still win.
    /// </summary>
    private DescentResult EnrichUncommitted(DescentResult committed)
    {
        if (ledger.FirstStep == committed.Best)
            return Enrich(committed);
        var open = Enrich(new DescentResult(search.Admit((ledger.FirstStep ?? start).Policy), double.PositiveInfinity));
        if (open.Best.Cost < committed.Best.Cost - (committed.Best.Sweep?.Leftover ?? 0))
            return open;
        var enriched = Enrich(committed);
        return open.Best.Cost < enriched.Best.Cost ? open : enriched;
    }

    /// <summary>
    /// Whether there are several routes, or the fits have not done what the adjoint asks. No such sign is needed on a line, which
    /// costs little, with an angle, which often has a second way round, or where the control jumps.
    /// </summary>
    private bool CallsForValues(DescentResult fitted, Scouting scouting)
    {
        var (best, problem) = (fitted.Best, context.Problem);
        return scouting.Routes.Length > 1 || Ledger.HasStalled(fitted) || start.Policy.Slices[0] is LatticeSlice
            || (!problem.Structure.IsConvex && best.Relative(best.Unexplained) > Jumpy)
            || best.Relative(best.Sweep?.Leftover ?? 0) > Unfitted
            || (problem is { StateCount: 1, Structure.IsLinearQuadratic: false } && !Sizing.ControlMovesNoise(problem))
            || (scouting.Routes.Length > 0 && Sizing.HasAngle(problem)) || Sizing.HasControlKink(problem);
    }

    private Trial? SweepValues(DescentResult fitted, Scouting scouting)
    {
        var best = fitted.Best;
        bool isAllowed = ledger.IsOpen && (Options.Basis is null or BasisKind.Auto) && LatticeSearch.Suits(context.Problem);
        if (!isAllowed || !CallsForValues(fitted, scouting))
            return null;
        var lattices = new LatticeSearch(shop, ledger, search.HeldBack, search.Steps);
        var coarse = lattices.Coarse(best.Policy, scouting.Optima.Take(3));
        return coarse is not null && best.LeadOver(coarse.Trial) < InTheRace ? lattices.Refine(coarse) : coarse?.Trial;
    }

    private Outcome Conclude(DescentResult end, Scouting scouting)
    {
        var best = ledger.IsOpen ? end.Best : ledger.Best;
        if (!best.IsFinite)
            throw shop.Failure(start.Policy);
        if (ledger.IsOpen && best == start && Options.StartFrom is null)
            best = search.WithAdjoint(start);
        var policy = ledger.IsOpen ? search.Continuous(best) : best.Policy;
        var plan = best.Plan ?? enrichment.First;
        var (particles, reversal) = search.SizeFor(plan, search.Steps);
        var (status, message) = ledger.Verdict(end, particles);
        if (scouting.Optima is { Length: > 1 } optima)
            context.Warnings.Add(SeveralOptima(optima));
        var settings = Options with { Particles = particles, Reversal = reversal, Basis = Options.Basis ?? BasisKind.Auto };
        return new Outcome(policy, status, message, settings)
        {
            BasisDescription = policy.Slices[0] is LatticeSlice table ? table.Lattice.ToString() : plan.ToString(),
            ReversedPaths = (engine, count) => (shop with { Engine = engine })
                .Paths(Math.Max(count, 1024), policy.Steps, reversal).SampleReversed(policy, count),
        };
    }

    private static string SeveralOptima(Route[] optima) =>
        $"different starts ended in {optima.Length} different optima, which without noise cost "
        + string.Join(", ", optima.Take(4).Select(route => Invariant($"{route.Trial.Cost:G4}")))
        + (optima.Length > 4 ? ", …" : "")
        + "; the best policy found is returned, but a better one may exist: try another --seed, or a guess";
}
