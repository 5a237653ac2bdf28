using Costate.Formulas;
using Costate.Numerics;

namespace Costate.Solvers;

/// <summary>The first policy whose paths stay finite, on a time grid that can follow the plant.</summary>
/// <param name="Plant">The plant, with its scales.</param>
/// <param name="Policy">The policy.</param>
internal sealed record Opening(Plant Plant, Policy Policy)
{
    /// <summary>A start whose cost a regulator cuts by more than this factor has run too far away to learn from.</summary>
    private const double Runaway = 1e3;

    /// <summary>Every rank makes these small runs alike, by itself.</summary>
    public static Opening Of(SolveContext context)
    {
        var (problem, options) = (context.Problem, context.Options);
        int steps = ChooseSteps(context);
        Sizing.CheckMemory(problem, options.Particles ?? 1, steps,
            options.Reversal ?? ReversalKind.Gaussian, context.Engine.Ranks);
        using var engine = new Engine(1);
        var shop = new Workshop(context, engine, new Plant(problem));
        var judge = shop.HeldBack(Block.Size);
        var guess = judge.Measure(Guess(context, steps));
        var trial = guess.IsFinite
            ? guess
            : Alternatives(context, steps).Select(judge.Measure).FirstOrDefault(t => t.IsFinite, guess);
        var plant = Scales.Measure(shop.Plant, trial);
        if (!trial.IsFinite || (!problem.Structure.IsLinearQuadratic && !Sizing.ControlMovesNoise(problem)))
        {
            var regulators = Regulators(shop with { Plant = plant }, trial.Policy);
            var regulated = regulators.Select(judge.Measure).FirstOrDefault(t => t.IsFinite);
            if (regulated?.LeadOver(trial) > Runaway)
                (trial, plant) = (regulated, Scales.Measure(plant, regulated));
        }
        return trial.IsFinite ? new Opening(plant, trial.Policy) : throw shop.Failure(guess.Policy);
    }

    private static Policy Guess(SolveContext context, int steps) => context.Options.StartFrom is { } saved
        ? StartingPolicies.Transfer(saved, context.Problem, steps)
        : StartingPolicies.Guess(context.Problem, steps);

    /// <summary>Regulators for the plant as it is about the start, each for a wider neighbourhood than the last.</summary>
    private static IEnumerable<Policy> Regulators(Workshop shop, Policy guess)
    {
        var descent = new NominalDescent(shop with { Plant = shop.Plant with { StateScale = StartScale(shop.Plant) } });
        return ((double[])[1e-3, 1, 2, 4]).Select(width => descent.Regulate(guess, width)).OfType<Policy>();
    }

    private static int ChooseSteps(SolveContext context)
    {
        double rate = Scales.FastestRate(context.Problem), stable = Sizing.StableSteps(context.Problem, rate);
        int steps = context.Options.Steps ?? Math.Max(Sizing.Steps(context.Problem, rate), context.Options.StartFrom?.Steps ?? 0);
        if (steps >= stable)
            return steps;
        string reason =
            FormattableString.Invariant($"the plant's fastest rate, {rate:G3}, needs at least {stable:F0} time steps");
        if (stable > Sizing.MostSteps)
            throw new SolveFailedException(
                $"{reason}; give --steps to take that many, or replace the fast mode by its equilibrium");
        steps = (int)Math.Min(Sizing.MostSteps, 2 * stable);
        context.Warnings.Add(FormattableString.Invariant($"{reason}, so {steps} were used and not {context.Options.Steps}"));
        return steps;
    }

    /// <summary>
    /// What may mend a start without a finite cost: a control off the edge of a logarithm's domain, or a shorter step.
    /// </summary>
    private static IEnumerable<Policy> Alternatives(SolveContext context, int steps)
    {
        var problem = context.Problem;
        foreach (double depth in (double[])[0.5, 0.1, 1e-2, 1e-4])
        {
            yield return StartingPolicies.OpenLoop(problem, steps, _ => [.. problem.Lower.Zip(problem.Upper, (lower, upper) =>
                lower < 0 && upper > 0 && double.IsFinite(lower) ? 0 : StartingPolicies.Inside(lower, upper, depth))]);
        }
        for (int finer = 4 * steps; context.Options.Steps is null && finer <= Math.Min(16 * steps, Sizing.MostSteps); finer *= 4)
            yield return Guess(context, finer);
    }

    /// <summary>The size of each state at the start, which runaway paths say nothing about.</summary>
    private static double[] StartScale(Plant plant)
    {
        var problem = plant.Problem;
        var noise = new Interpreter(problem.Noise);
        double[] variance = [.. problem.Start.Mean.Select((mean, i) => mean * mean + problem.Start.Covariance[i, i])];
        for (int j = 0; j < problem.NoiseCount; j++)
        {
            var unit = new double[problem.NoiseCount];
            unit[j] = Math.Sqrt(problem.Horizon);
            var column = noise.Evaluate(new Point(0, problem.Start.Mean) { Noise = unit });
            variance = [.. variance.Zip(column, (sum, entry) => sum + entry * entry)];
        }
        return [.. variance.Zip(plant.StateScale, (v, other) => v is > 0 and < double.MaxValue ? Math.Sqrt(v) : other)];
    }
}
