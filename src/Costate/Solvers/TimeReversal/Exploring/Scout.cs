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
    private const int Finalists = 3;
    private const int Harmonics = 8;

    private Problem Problem => plant.Problem;

    public Scouting Run(Policy guess, Trial plain)
    {
        var scouting = new Scouting(FindRoutes(guess), null);
        // A lone route that costs about as much as the policy from the guess is that policy's own.
        var promising = scouting.Optima.Take(Finalists).Where(route => route.Trial.Cost < plain.Cost).ToArray();
        var finalists = InParallel(promising.Length, (shop, i) => RaiseNoise(shop, promising[i].Trial.Policy));
        return scouting with { Champion = finalists.Where(trial => trial.IsFinite).MinBy(trial => trial.Cost)?.Policy };
    }

    /// <summary>Makes a few starts, and more for as long as they end at different costs and the lowest is rare.</summary>
    private Route[] FindRoutes(Policy guess)
    {
        var ends = new List<Route>();
        for (int tried = 0; tried < Sizing.MostStarts(Problem, guess.Steps) && !context.WantsToStop; tried += StartsInRound)
        {
            int first = tried;
            var round = InParallel(StartsInRound, (shop, i) => new NominalDescent(shop).Run(RandomStart(guess, first + i)));
            ends = [.. ends.Concat(round.OfType<Route>()).OrderBy(end => end.Trial.Cost)];
            int lowest = ends.Count(end => ends[0].Trial.LeadOver(end.Trial) <= Scouting.SameOptimum);
            bool allAgree = lowest == ends.Count && (lowest > StartsInRound / 2 || tried >= 2 * StartsInRound);
            if (allAgree || (ends.Count >= 4 * StartsInRound && lowest >= 4))
                break;
        }
        var routes = new List<Route>();
        routes.AddRange(ends.Where(end => routes.TrueForAll(route => route.Differs(end, plant.StateScale))));
        return [.. routes];
    }

    /// <summary>The guess plus the first few harmonics with random weights.</summary>
    private Policy RandomStart(Policy guess, int index)
    {
        var block = new Block(Harmonics + 1);
        var weights = context.Random(Purpose.Exploration).Normals(block.Borrow(plant.Controls), block, index);
        double size = 1.0 / (1 << index % StartsInRound) / Math.Sqrt(Harmonics / 2.0);
        return StartingPolicies.Shifted(guess, t => [.. plant.ControlScale.Select((scale, j) =>
            size * scale * Enumerable.Range(0, Harmonics + 1).Sum(h => weights[j][h] * Math.Cos(h * Math.PI * t / Problem.Horizon)))]);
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
