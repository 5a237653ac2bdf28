using Costate.Numerics;
using Costate.Regression;

namespace Costate.Solvers;

/// <summary>What the descents from several starts found.</summary>
/// <param name="Routes">Where they ended without noise: one for each different way, the cheapest first.</param>
/// <param name="Champion">The affine policy near one of them that is cheapest at full noise, or null.</param>
internal sealed record Scouting(Route[] Routes, Policy? Champion)
{
    /// <summary>Costs that differ by less than this part of their scale belong to one optimum.</summary>
    public const double SameOptimum = 0.01;

    public static Scouting None { get; } = new([], null);

    /// <summary>One route for each different cost.</summary>
    public Route[] Optima => [.. Routes.Where((route, i) => i == 0 || Routes[i - 1].Trial.LeadOver(route.Trial) > SameOptimum)];
}

/// <summary>
/// Looks for other basins than that of the guess: descends from random smooth controls without noise, and then raises the noise
/// on the best few. Each descent has a thread of its own, being too small to share, and every rank makes them alike.
/// </summary>
internal sealed class Scout(SolveContext context, Plant plant)
{
    private const int StartsInRound = 4;
    private const int MostHurries = 8;
    private const int Finalists = 3;
    private const int Harmonics = 8;

    /// <summary>Only so many of the cheapest routes are hurried.</summary>
    private const int Hurriable = 5;

    private Problem Problem => plant.Problem;

    public Scouting Run(Policy guess, Trial plain)
    {
        var scouting = new Scouting(FindRoutes(guess), null);
        // A lone route that costs about as much as the policy from the guess is that policy's own.
        var promising = scouting.Optima.Take(Finalists).Where(route => route.Trial.Cost < plain.Cost).ToArray();
        var finalists = InParallel(promising.Length, (shop, i) => RaiseNoise(shop, promising[i].Trial.Policy));
        return scouting with { Champion = finalists.Where(trial => trial.IsFinite).MinBy(trial => trial.Cost)?.Policy };
    }

    /// <summary>Hurries each of the cheapest routes once, as the one with a shortcut need not be the best before it.</summary>
    private Route[] FindRoutes(Policy guess)
    {
        List<Route> ends = RandomEnds(guess), hurried = [];
        while (hurried.Count < MostHurries && !AllAgree(ends) && !context.WantsToStop)
        {
            var waiting = Distinct(ends).Take(Hurriable).Where(route => hurried.TrueForAll(done => AreApart(route, done)));
            if (waiting.FirstOrDefault() is not { } next)
                break;
            hurried.Add(next);
            ends = Merge(ends, i => Hurried(next.Trial.Policy, (i + 1) / 16.0));
        }
        return [.. Distinct(ends)];
    }

    private bool AreApart(Route one, Route other) => one.Differs(other, plant.StateScale);

    /// <summary>The first of the ends on each way.</summary>
    private List<Route> Distinct(List<Route> ends)
    {
        var routes = new List<Route>();
        routes.AddRange(ends.Where(end => routes.TrueForAll(route => AreApart(route, end))));
        return routes;
    }

    /// <summary>Makes a few starts, and more for as long as they end at different costs and the lowest is rare.</summary>
    private List<Route> RandomEnds(Policy guess)
    {
        List<Route> ends = [];
        double size = 1;
        for (int tried = 0; tried < Sizing.MostStarts(Problem, guess.Steps) && !context.WantsToStop; tried += StartsInRound)
        {
            int found = ends.Count;
            // Each start is also tried mirrored, so that both sides of a symmetric fork are seen.
            ends = Merge(ends, i => tried + i < 2
                ? SteadyStart(guess, i == 0 ? 1 : -1)
                : RandomStart(guess, tried + i / 2, (i % 2 == 0 ? size : -size) / (1 << i)));
            // Starts that all fail were too wild, and those that mostly succeed may have been tamed too far.
            size = ends.Count == found ? size / 6 : ends.Count - found > StartsInRound / 2 ? Math.Min(1, 3 * size) : size;
            if (AreEnough(ends, tried + StartsInRound))
                break;
        }
        return ends;
    }

    /// <summary>
    /// Agreement proves little if most starts failed, or if they are few and an angle may reach its goal in any number of swings.
    /// </summary>
    private bool AreEnough(List<Route> ends, int starts)
    {
        const int Many = 4 * StartsInRound;
        if (ends.Count == 0)
            return starts >= Many;
        return AllAgree(ends)
            ? 2 * ends.Count > starts && (starts >= Many || !Sizing.HasAngle(Problem))
            : ends.Count >= Many && CountLowest(ends) >= 4;
    }

    /// <summary>The ends so far and those of one more round of starts, the cheapest first.</summary>
    private List<Route> Merge(List<Route> ends, Func<int, Policy> start)
    {
        var round = InParallel(StartsInRound, (shop, i) => new NominalDescent(shop).Run(start(i)));
        return [.. ends.Concat(round.OfType<Route>()).OrderBy(end => end.Trial.Cost)];
    }

    private static int CountLowest(List<Route> ends) =>
        ends.Count(end => ends[0].Trial.LeadOver(end.Trial) <= Scouting.SameOptimum);

    private static bool AllAgree(List<Route> ends) => CountLowest(ends) == ends.Count;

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
    private static Policy Hurried(Policy policy, double part)
    {
        int skipped = (int)(part * policy.Steps);
        int Source(int k) => k < policy.Steps - 2 * skipped ? k + skipped : (k + policy.Steps) / 2;
        return new Policy(policy.Problem, [.. Enumerable.Range(0, policy.Steps + 1).Select(k => policy.Slices[Source(k)])]);
    }

    private Trial RaiseNoise(Workshop shop, Policy policy)
    {
        Trial Descend(Policy start, double noiseLevel)
        {
            var descent = (shop with { Plant = plant with { NoiseLevel = noiseLevel } }).Pilot(start.Steps);
            return descent.Run(descent.HeldBack.Measure(start), BasisPlan.Affine, (_, _) => !context.WantsToStop).Best;
        }
        return Descend(Descend(policy, 0.3).Policy, 1);
    }

    private T[] InParallel<T>(int count, Func<Workshop, int, T> descend)
    {
        var results = new T[count];
        context.Engine.Workers.Run(count, (i, _) =>
        {
            using var engine = new Engine(1);
            results[i] = descend(new Workshop(context, engine, plant), i);
        });
        return results;
    }
}
