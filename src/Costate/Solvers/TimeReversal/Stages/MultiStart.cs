using Costate.Numerics;
using static System.FormattableString;

namespace Costate.Solvers;

/// <summary>
/// Looks for the best basin: descends without noise from the starts and from random smooth controls, and measures the best few
/// with the noise. Each descent has a thread of its own, being too small to share, and every rank makes them alike.
/// </summary>
internal sealed class MultiStart(Search search, Policy[] starts) : IStage
{
    private const int StartsInRound = 4;
    private const int Finalists = 3;
    private const int Harmonics = 8;

    /// <summary>So many of the cheapest routes are tried again without their beginnings.</summary>
    private const int Shortened = 5;

    /// <summary>Each is tried without one to four times this part of its time, in up to half as many starts again.</summary>
    private const double SkippedPart = 1.0 / 16;

    /// <summary>A start that has found no optimum in so many sweeps is creeping along a ridge.</summary>
    private const int MostSweeps = 100;

    /// <summary>
    /// The factors on the size of the random controls. Starts that all fail, or end at over twice the cost of the guess, were
    /// too wild. Those that mostly succeed may have been tamed too far.
    /// </summary>
    private const double Taming = 6, Widening = 3;

    private readonly SolveContext context = search.Context;
    private readonly Plant plant = search.Plant;

    private Problem Problem => plant.Problem;

    /// <summary>A control that moves the noise is held back by a risk that a descent without noise does not see.</summary>
    public bool Suits(Candidate best) => context.Options.StartFrom is null
        && Problem.Structure is { IsLinearQuadratic: false, HasControlledNoise: false, HasStops: false }
        && Problem.StateCount <= Sizing.MostStatesForMultiStart;

    public Candidate Improve(Candidate best)
    {
        var routes = FindRoutes();
        LocalOptimum[] optima = [.. routes.Where((route, i) => i == 0 || !IsSameOptimum(routes[i - 1], route))];
        if (!search.History.AllGoOn())
            return best;
        search.Routes = [.. routes.Select(route => route.Candidate.Policy)];
        LocalOptimum[] minima = [.. optima.Where((end, i) => i == 0 || new NoiseFreeDescent(plant).IsMinimum(end.Route))];
        if (minima.Length > 1)
            context.Warnings.Add(SeveralOptima(minima));
        var finalists = optima.Take(Finalists).Union(routes.Take(Sizing.MostGuides));
        Candidate[] measured = [.. finalists.Select(end => search.Measure(end.Candidate.Policy))];
        var winner = measured.Prepend(best).MinBy(candidate => candidate.UpperBound)!;
        search.RouteGain = routes.Count > 1 ? search.Validation(best.Policy.Steps).GainOfChoice(winner, measured) : 0;
        if (winner != best)
            search.History.Record(winner, "multi-start", 1);
        return winner;
    }

    private static bool IsSameOptimum(LocalOptimum cheaper, LocalOptimum other) =>
        cheaper.Candidate.LeadOver(other.Candidate) <= Tolerances.SameOptimum;

    private static int CountLowest(List<LocalOptimum> ends) => ends.Count(end => IsSameOptimum(ends[0], end));

    private static bool AllAgree(List<LocalOptimum> ends) => CountLowest(ends) == ends.Count;

    private string SeveralOptima(LocalOptimum[] optima) =>
        $"different starts ended in {optima.Length} different optima, which without noise {(Problem.IsReward ? "earn" : "cost")} "
        + string.Join(", ", optima.Take(4).Select(route => Invariant($"{Problem.AsStated(route.Candidate.Cost):G4}")))
        + (optima.Length > 4 ? ", …" : "")
        + "; the best policy found is returned, but a better one may exist: try another --seed, or a guess";

    /// <summary>One route for each different way, the cheapest first.</summary>
    private List<LocalOptimum> FindRoutes()
    {
        var ends = AddRandomEnds(Merge([], [.. starts.SelectMany(start => (Policy[])[start, start])], i => i % 2 == 1));
        List<LocalOptimum> shortened = [];
        bool IsNew(LocalOptimum end) => shortened.TrueForAll(done => AreApart(end, done));
        int mostRounds = Sizing.MostStarts(Problem, starts[0].Steps) / 2 / StartsInRound;
        while (shortened.Count < mostRounds && !AllAgree(ends) && !context.WantsToStop
            && Distinct(ends).Take(Shortened).FirstOrDefault(IsNew) is { } next)
        {
            shortened.Add(next);
            var parts = Enumerable.Range(1, StartsInRound).Select(i => i * SkippedPart);
            ends = Merge(ends, [.. parts.Select(part => WithoutBeginning(next.Candidate.Policy, part))], _ => false);
        }
        return Distinct(ends);
    }

    private bool AreApart(LocalOptimum one, LocalOptimum other) => one.Route.Differs(other.Route, plant.StateScale);

    /// <summary>The first of the ends on each way.</summary>
    private List<LocalOptimum> Distinct(List<LocalOptimum> ends)
    {
        var routes = new List<LocalOptimum>();
        routes.AddRange(ends.Where(end => routes.TrueForAll(route => AreApart(route, end))));
        return routes;
    }

    /// <summary>Makes a few starts, and more for as long as they end at different costs and most miss the lowest.</summary>
    private List<LocalOptimum> AddRandomEnds(List<LocalOptimum> ends)
    {
        double size = 1;
        var (guess, unaided) = (starts[^1], search.Measure(starts[^1]));
        int CountTame() => ends.Count(end => end.Candidate.Cost - unaided.Cost <= unaided.Magnitude);
        for (int tried = 0; tried < Sizing.MostStarts(Problem, guess.Steps) && !context.WantsToStop; tried += StartsInRound)
        {
            // Each start is also tried mirrored, so that both sides of a symmetric fork are seen.
            Policy StartOf(int i) => tried + i < 2
                ? SteadyStart(guess, i == 0 ? 1 : -1)
                : RandomStart(guess, tried + i / 2, (i % 2 == 0 ? size : -size) / (1 << i));
            var (before, isCautious) = (CountTame(), tried / StartsInRound % 2 == 1);
            ends = Merge(ends, [.. Enumerable.Range(0, StartsInRound).Select(StartOf)], _ => isCautious);
            int found = CountTame() - before;
            size = found == 0 ? size / Taming : found > StartsInRound / 2 ? Math.Min(1, Widening * size) : size;
            if (AreEnough(ends, tried + StartsInRound))
                break;
        }
        return ends;
    }

    /// <summary>
    /// Agreement proves little if most starts failed, or if they are few and an angle may reach its goal in any number of swings.
    /// Without agreement, the lowest cost must have been reached again and again.
    /// </summary>
    private bool AreEnough(List<LocalOptimum> ends, int tried)
    {
        const int Many = 4 * StartsInRound;
        if (ends.Count == 0)
            return tried >= Many;
        return AllAgree(ends)
            ? 2 * ends.Count > tried && (tried >= Many || !Array.Exists(Problem.Periods, period => period > 0))
            : (ends.Count >= Many && 2 * CountLowest(ends) > ends.Count)
            || (2 * ends.Count >= 3 * Many && CountLowest(ends) >= StartsInRound);
    }

    /// <summary>
    /// The ends so far and those of some more starts, the cheapest first. A descent that finds no optimum has no end.
    /// </summary>
    private List<LocalOptimum> Merge(List<LocalOptimum> ends, Policy[] more, Predicate<int> isCautious)
    {
        var round = InParallel(more.Length, i =>
            new NoiseFreeDescent(plant) { Tolerance = Tolerances.Descent, MostSweeps = MostSweeps, IsCautious = isCautious(i) }
                .Run(more[i], (_, _) => !context.WantsToStop));
        return [.. ends.Concat(round.OfType<LocalOptimum>().Where(IsOptimum)).OrderBy(end => end.Candidate.Cost)];

        static bool IsOptimum(LocalOptimum route) => route.Candidate is { HasStalled: false };
    }

    /// <summary>The guess plus a steady push, which random waves seldom keep up for long enough to cross a barrier.</summary>
    private Policy SteadyStart(Policy guess, int sign) =>
        StartingPolicies.Shifted(guess, _ => Array.ConvertAll(plant.ControlScale, scale => sign * scale));

    /// <summary>The guess plus the first few harmonics with random weights, of about this size in each control's scale.</summary>
    private Policy RandomStart(Policy guess, int index, double size)
    {
        var block = new Block(Harmonics + 1);
        var weights = context.Random(Purpose.Exploration).Normals(block.Borrow(plant.Controls), block, index);
        size /= Math.Sqrt(Harmonics / 2.0);
        double Wave(int j, double t) =>
            Enumerable.Range(0, Harmonics + 1).Sum(h => weights[j][h] * Math.Cos(h * Math.PI * t / Problem.Horizon));
        return StartingPolicies.Shifted(guess, t => [.. plant.ControlScale.Select((scale, j) => size * scale * Wave(j, t))]);
    }

    /// <summary>
    /// The policy without a first part of its time, and its end slowed down to fill the horizon. Its feedback then skips a swing
    /// that the route could do without, which no small change of the control would.
    /// </summary>
    private static Policy WithoutBeginning(Policy policy, double part)
    {
        int skipped = (int)(part * policy.Steps);
        int Source(int k) => k < policy.Steps - 2 * skipped ? k + skipped : (k + policy.Steps) / 2;
        return new(policy.Problem, policy.Grid, [.. Enumerable.Range(0, policy.Steps + 1).Select(k => policy.Slices[Source(k)])]);
    }

    private T[] InParallel<T>(int count, Func<int, T> descend)
    {
        var results = new T[count];
        context.Engine.Workers.Run(count, (i, _) => results[i] = descend(i));
        return results;
    }
}
