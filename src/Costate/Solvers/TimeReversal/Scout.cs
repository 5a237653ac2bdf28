using Costate.Numerics;
using Costate.Regression;

namespace Costate.Solvers;

/// <summary>What the trial runs found.</summary>
/// <param name="Steps">The number of time steps to solve with.</param>
/// <param name="Rival">An affine policy from another start that beats the one from the guess, or null.</param>
/// <param name="Optima">The distinct noise-free costs that the starts ended at, lowest first.</param>
/// <param name="Visited">The policies that they ended with.</param>
internal sealed record Scouting(int Steps, Policy? Rival, double[] Optima, Policy[] Visited);

/// <summary>
/// Short descents on a few particles and an affine basis, which choose the time step and look for a better basin than that
/// of the guess. Every rank makes them alike, by itself.
/// </summary>
internal sealed class Scout(SolveContext context, Plant plant)
{
    private const int FirstStarts = 4;
    private const int Finalists = 3;
    private const int MostStatesToExplore = 24;

    /// <summary>Costs that differ by less than this part of their scale belong to one optimum.</summary>
    private const double SameOptimum = 0.01;

    private Problem Problem => plant.Problem;

    private bool MayHaveLocalOptima => Problem.Structure is { IsConvex: false, IsLinearQuadratic: false };

    public Scouting Run(Policy guess, bool mayRefine, bool mayExplore)
    {
        mayExplore &= MayHaveLocalOptima && Problem.StateCount <= MostStatesToExplore;
        if (!mayRefine && !mayExplore)
            return new Scouting(guess.Steps, null, [], []);
        var optima = mayExplore ? NoiseFreeOptima(guess) : [];
        var finalists = InParallel(1 + Math.Min(optima.Count, Finalists), (shop, i) =>
            i == 0 ? Descend(shop, guess, 1) : Descend(shop, Descend(shop, optima[i - 1].Policy, 0.3).Policy, 1));
        var winner = finalists.MinBy(trial => trial.Cost)!;
        if (finalists[0].Cost - winner.Cost <= SameOptimum * winner.Scale || !winner.IsFinite)
            winner = finalists[0];
        var refined = mayRefine && winner.IsFinite ? Refine(winner) : winner.Policy;
        Tuning.Log($"{context.Seconds:F2}s optima {string.Join(' ', optima.Select(o => o.Cost.ToString("G5", null)))} finalists {string.Join(' ', finalists.Select(o => o.Cost.ToString("G5", null)))} steps {refined.Steps}");
        return new Scouting(refined.Steps, winner == finalists[0] ? null : refined, [.. optima.Select(o => o.Cost)], [.. optima.Select(o => o.Policy)]);
    }

    /// <summary>Descends from random smooth controls without noise: a few first, and more for as long as they keep surprising.</summary>
    private List<Trial> NoiseFreeOptima(Policy guess)
    {
        var ends = new List<Trial>();
        var optima = new List<Trial>();
        int most = (int)Math.Clamp(Tuning.Get("starts", 32) * 400.0 / (guess.Steps * Math.Max(4, Problem.StateCount)), FirstStarts, Tuning.Get("starts", 32));
        for (int tried = 0; tried < most && !context.WantsToStop; tried += FirstStarts)
        {
            int first = tried;
            ends.AddRange(InParallel(FirstStarts, (shop, i) => Descend(shop, RandomStart(guess, first + i), 0)).Where(end => end.IsFinite));
            ends.Sort((a, b) => a.Cost.CompareTo(b.Cost));
            optima = [.. ends.Where((end, i) => i == 0 || end.Cost - ends[i - 1].Cost > SameOptimum * (end.Scale + ends[i - 1].Scale) / 2)];
            Tuning.Log($"{context.Seconds:F2}s ends {string.Join(' ', ends.Select(o => o.Cost.ToString("G5", null)))}");
            if (optima.Count <= 1 || (tried >= 3 * FirstStarts && ends.IndexOf(optima[1]) >= 3))
                break;
        }
        return optima;
    }

    /// <summary>A sum of the first few harmonics with random weights, about the guess at the mean start.</summary>
    private Policy RandomStart(Policy guess, int index)
    {
        const int Harmonics = 8;
        var block = new Block(Harmonics + 1);
        var weights = context.Random(Purpose.Exploration).Normals(block.Borrow(plant.Controls), block, index);
        var centre = block.Borrow(plant.Controls);
        guess.Evaluate(0, centre, default, block.Borrow(plant.States).Fill(Problem.Start.Mean), block);
        double size = Tuning.Get("amp", 1) * (index % 4) switch { 0 => 0.25, 1 => 0.5, 2 => 1, _ => 2 };
        return StartingPolicies.OpenLoop(Problem, guess.Steps, t => [.. Enumerable.Range(0, plant.Controls).Select(j =>
        {
            double wave = 0;
            for (int h = 0; h <= Harmonics; h++)
                wave += weights[j][h] * Math.Cos(h * Math.PI * t / Problem.Horizon) / Math.Sqrt(Harmonics / 2.0);
            return Math.Clamp(centre[j][0] + size * plant.ControlScale[j] * wave, Problem.Lower[j], Problem.Upper[j]);
        })]);
    }

    /// <summary>Halves the time step for as long as a policy fitted on the finer grid does measurably better there.</summary>
    private Policy Refine(Trial coarse)
    {
        int most = Math.Min(Sizing.MostSteps, Math.Max(coarse.Policy.Steps, (Problem.Structure.IsLinearQuadratic ? 400_000 : 4000) / (Problem.StateCount * Math.Max(1, Problem.StateCount / 4))));
        using var engine = new Engine(context.Engine.Workers.Count);
        var shop = new Workshop(context, engine, plant);
        while (2 * coarse.Policy.Steps <= most && !context.WantsToStop)
        {
            var policy = StartingPolicies.Transfer(coarse.Policy, Problem, 2 * coarse.Policy.Steps);
            var descent = Prepare(shop, policy.Steps, 1) with { MostSweeps = 4, Patience = 2 };
            var before = descent.HeldBack.Measure(policy) with { Plan = BasisPlan.Affine, Effort = coarse.Effort };
            var after = descent.Run(before, BasisPlan.Affine).Best;
            Tuning.Log($"refine {policy.Steps}: {before.Cost} -> {after.Cost} rel {(before.Cost - after.Cost) / after.Scale}");
            if (!(before.Cost - after.Cost > Tuning.Get("ref", 5e-4) * after.Scale))
                break;
            coarse = after;
        }
        return coarse.Policy;
    }

    private Trial Descend(Workshop shop, Policy start, double noiseLevel)
    {
        var descent = Prepare(shop, start.Steps, noiseLevel);
        return descent.Run(descent.HeldBack.Measure(start), BasisPlan.Affine, (_, _) => !context.WantsToStop).Best;
    }

    private Descent Prepare(Workshop shop, int steps, double noiseLevel)
    {
        shop = shop with { Plant = plant with { NoiseLevel = noiseLevel } };
        int particles = Sizing.ScoutingParticles(Problem, noiseLevel);
        var descent = shop.Descent(shop.Judge(noiseLevel == 0 ? 1 : Math.Max(256, particles)), particles, steps);
        return noiseLevel == 0
            ? descent with { Jitter = Tuning.Get("jit0", 1e-3), MostSweeps = (int)Tuning.Get("sw0", 80), Patience = 8, Tolerance = 2e-4, Memory = Tuning.Get("mem0", 0.1) }
            : descent with { MostSweeps = 20, Tolerance = 5e-4 };
    }

    /// <summary>Runs each descent on a thread of its own: they are too small to share.</summary>
    private Trial[] InParallel(int count, Func<Workshop, int, Trial> descend)
    {
        var results = new Trial[count];
        context.Engine.Workers.Run(count, (i, _) =>
        {
            using var engine = new Engine(1);
            results[i] = descend(new Workshop(context, engine, plant), i);
        });
        return results;
    }
}
