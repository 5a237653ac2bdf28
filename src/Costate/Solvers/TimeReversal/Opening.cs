using Costate.Formulas;

namespace Costate.Solvers;

/// <summary>The first policy whose paths stay finite, on a time grid that can follow the plant.</summary>
/// <param name="Plant">The plant, with its scales.</param>
/// <param name="Policy">The policy.</param>
/// <param name="OnGrid">The same policy on another number of steps.</param>
internal sealed record Opening(Plant Plant, Policy Policy, Func<int, Policy> OnGrid)
{
    /// <summary>A start whose cost a regulator cuts by more than this factor has run too far away to learn from.</summary>
    private const double Runaway = 1e3;

    public static Opening Of(SolveContext context)
    {
        var (problem, options) = (context.Problem, context.Options);
        int steps = ChooseSteps(context);
        Sizing.CheckMemory(problem, options.Particles ?? 1, steps, options.Reversal ?? ReversalKind.Gaussian, context.Engine.Ranks);
        using var engine = new Numerics.Engine(1);
        var shop = new Workshop(context, engine, new Plant(problem));
        var judge = shop.Judge(256);
        Func<int, Policy> onGrid = options.StartFrom is { } saved
            ? count => StartingPolicies.Transfer(saved, problem, count)
            : count => StartingPolicies.Guess(problem, count);
        var first = judge.Measure(onGrid(steps));
        var trial = first;
        foreach (var alternative in first.IsFinite ? [] : Alternatives(problem, onGrid, steps, options.Steps is null))
        {
            if (judge.Measure(alternative) is { IsFinite: true } finite)
            {
                (trial, onGrid) = (finite, count => StartingPolicies.Transfer(alternative, problem, count));
                break;
            }
        }
        shop = shop with { Plant = Scales.Measure(shop.Plant, trial) };
        if (!problem.Structure.IsLinearQuadratic || !trial.IsFinite)
        {
            var calm = shop with { Plant = shop.Plant with { StateScale = StartScale(problem, shop.Plant.StateScale) } };
            var regulated = calm.Descent(calm.Judge(256), Sizing.ScoutingParticles(problem, 0), trial.Policy.Steps).Stabilise(trial);
            if (regulated is { IsFinite: true } && (!trial.IsFinite || (trial.Cost > regulated.Cost && trial.Cost - regulated.Cost > Runaway * regulated.Scale)))
            {
                (trial, onGrid) = (regulated, count => StartingPolicies.Transfer(regulated.Policy, problem, count));
                shop = shop with { Plant = Scales.Measure(shop.Plant, trial) };
            }
        }
        return trial.IsFinite ? new Opening(shop.Plant, trial.Policy, onGrid) : throw new SolveFailedException(judge.Explain(first.Policy));
    }

    private static int ChooseSteps(SolveContext context)
    {
        double rate = Scales.FastestRate(context.Problem), stable = Sizing.StableSteps(context.Problem, rate);
        int steps = context.Options.Steps ?? Math.Max(Sizing.Steps(context.Problem, rate), context.Options.StartFrom?.Steps ?? 0);
        if (steps >= stable)
            return steps;
        string reason = FormattableString.Invariant($"the plant's fastest rate, {rate:G3}, needs at least {stable:F0} time steps");
        if (stable > Sizing.MostSteps)
            throw new SolveFailedException($"{reason}; give --steps to take that many, or replace the fast mode by its equilibrium");
        steps = (int)Math.Min(Sizing.MostSteps, 2 * stable);
        context.Warnings.Add(FormattableString.Invariant($"{reason}, so {steps} were used and not {context.Options.Steps}"));
        return steps;
    }

    /// <summary>What may mend a start without a finite cost: a shorter step, or a control off the edge of a logarithm's domain.</summary>
    private static IEnumerable<Policy> Alternatives(Problem problem, Func<int, Policy> onGrid, int steps, bool mayRefine)
    {
        for (int finer = 4 * steps; mayRefine && finer <= Math.Min(16 * steps, Sizing.MostSteps); finer *= 4)
            yield return onGrid(finer);
        foreach (double size in (double[])[0.5, 0.1, 1e-2, 1e-4])
        {
            yield return StartingPolicies.OpenLoop(problem, steps, _ => [.. problem.Lower.Zip(problem.Upper, (lower, upper) =>
                lower < 0 && upper > 0 && double.IsFinite(lower) ? 0
                : double.IsFinite(upper - lower) ? lower + size * (upper - lower)
                : upper <= 0 ? upper - size : Math.Max(lower, 0) + size)]);
        }
    }

    /// <summary>The size of each state at the start, which runaway paths say nothing about.</summary>
    private static double[] StartScale(Problem problem, double[] fallback)
    {
        var noise = new Interpreter(problem.Noise);
        double[] variance = [.. problem.Start.Mean.Select((mean, i) => mean * mean + problem.Start.Covariance[i, i])];
        for (int j = 0; j < problem.NoiseCount; j++)
        {
            var unit = new double[problem.NoiseCount];
            unit[j] = Math.Sqrt(problem.Horizon);
            var column = noise.Evaluate(new Point(0, problem.Start.Mean) { Noise = unit });
            variance = [.. variance.Zip(column, (sum, entry) => sum + entry * entry)];
        }
        return [.. variance.Zip(fallback, (v, other) => v is > 0 and < double.MaxValue ? Math.Sqrt(v) : other)];
    }
}
