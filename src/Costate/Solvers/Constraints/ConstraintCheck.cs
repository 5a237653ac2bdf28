using Costate.Numerics;
using Costate.Problems;
using Costate.Simulation;
using Barrier = Costate.Problems.Barrier;

namespace Costate.Solvers;

/// <summary>Judges the result of a <see cref="ConstrainedMethod"/> by the problem as it was stated, on fresh paths.</summary>
internal sealed class ConstraintCheck
{
    private readonly SolveContext context;
    private readonly Round round;
    private readonly Margins[] margins;

    public ConstraintCheck(SolveContext context, Round round, ClosedLoop loop, StepGrid grid, Effort effort, RandomStream random)
    {
        (this.context, this.round) = (context, round);
        int paths =
            effort == Effort.Full ? Paths(context, loop, grid) : Math.Min(Paths(context, loop, grid) / 8 + 1, 16 * Block.Size);
        Sample = new ConstraintSampler(context.Engine, loop.Problem).Sample(loop, grid, paths, random);
        (Loop, margins) = (loop, Sample.Margins);
        bool hasMultipliers = effort == Effort.Full && Array.TrueForAll(margins, margin => margin.IsMet);
        Statistics = [.. margins.Select((margin, i) => margin.Statistics(hasMultipliers ? Multiplier(i) : null))];
    }

    public ClosedLoop Loop { get; }

    public ConstraintSample Sample { get; }

    public ConstraintStatistics[] Statistics { get; }

    /// <summary>Names the constraints that are not met, and says what to change; null if all are.</summary>
    public string? Failure => Array.FindAll(margins, margin => !margin.IsMet) is { Length: > 0 } broken
        ? string.Join("; ", broken.Take(4).Select(margin => $"{Title(margin)} could not be met: {margin.Description}"))
            + (broken.Length > 4 ? $"; nor could {broken.Length - 4} more. " : ". ") + Advice(broken)
        : null;

    /// <summary>A constraint on each path that counts as met, though not every path can be relied on to keep it.</summary>
    public IEnumerable<string> Warnings => margins
        .Where(margin =>
            margin is { IsMet: true, Constraint.IsPathwise: true } && !margin.HasDirectNoise && margin.Probability.Mean > 0)
        .Select(margin =>
            $"{Title(margin)} is not kept with certainty: on these paths, {margin.Description}. {Advice([margin])}");

    public static int Paths(SolveContext context, ClosedLoop loop, StepGrid grid) =>
        Math.Max(ConstraintSampler.SuggestedPaths(loop, grid), loop.IsRandom ? context.Options.EvaluationPaths ?? 0 : 0);

    /// <summary>
    /// The stated cost as the relaxed one less the prices. The adjoint foresees the noise of the relaxed cost alone, so this can
    /// be the closer estimate. Null if some term is not a price on a mean.
    /// </summary>
    public Estimate? CostFrom(Estimate relaxed)
    {
        foreach (var (term, margin) in round.Relaxation.Terms.Zip(margins)
            .Where(pair => pair.First is not Penalty { IsDormant: true }))
        {
            if (term is not Price { Constraint.Demand: Demand.InMean } price)
                return null;
            var (mean, error) = margin.Mean;
            relaxed = new(relaxed.Mean + price.Value * mean, double.Hypot(relaxed.StandardError, price.Value * error));
        }
        return relaxed;
    }

    /// <summary>The probability of a stop that has a limit was measured here on more paths.</summary>
    public StopStatistics Refine(StopStatistics stop, int index) =>
        Array.Find(margins, margin => margin.Constraint.Stop == index) is { } own
            ? stop with { Probability = own.Probability.Mean } : stop;

    private static string Title(Margins margin) => $"{margin.Constraint.Name} ({margin.Constraint.Text})";

    private string Advice(Margins[] broken) => Array.Find(broken, margin => margin.HasDirectNoise) switch
    {
        { } noisy =>
            $"Noise acts on it directly, so no bounded control keeps it on every path; {Rates.RemedyForNoise(noisy.Constraint)}",
        _ when round.Outcome.Status is SolveStatus.TimeLimit or SolveStatus.IterationLimit =>
            "The search was cut short; give it longer",
        _ when context.Problem.HasNoise && Array.Exists(broken, margin => margin.Constraint.IsPathwise) =>
            "The noise can overpower the control; loosen the constraint or the control's bounds, "
            + "or allow some paths to fail with probability or max_probability",
        _ => "Loosen the constraint or the control's bounds, or if a way exists, give a guess that takes it",
    };

    private double? Multiplier(int index)
    {
        var (term, tuned) = ((round.Gentlest ?? round).Relaxation.Terms[index], (round.Gentlest ?? round).Sample.Margins[index]);
        if (term.Constraint.IsChance != margins[index].Constraint.IsChance)
            return 0;
        return term.Multiplier(tuned) + OfBarriers(index, tuned) is var sum && double.IsFinite(sum) ? sum : null;
    }

    /// <summary>
    /// By the envelope theorem, loosening a barrier changes the optimal cost as it does that of any policy which uses the new
    /// room in the way that the optimal one used the old. A barrier on the control is tightened instead, as no policy would use
    /// its room.
    /// </summary>
    private double OfBarriers(int index, Margins tuned)
    {
        var (policy, shift) = (round.Outcome.Policy, Tolerances.BarrierShift * tuned.Scale);
        var relaxed = policy.Problem;
        if (tuned.Least > 5 * shift || Array.Find(relaxed.Barriers, barrier => barrier.Constraint == index) is not { } own)
            return 0;
        Barrier Moved(Barrier barrier) =>
            barrier with { Margin = barrier.Margin + (own.Order == 0 ? -shift : barrier.Sign * shift) };
        var moved = policy.For(relaxed.WithBarriers([.. relaxed.Barriers.Select(b => b.Constraint == index ? Moved(b) : b)]));
        if (own.Order > 0)
            moved = moved.With(ConstraintBackoff.Of(relaxed, new ConstraintBackoff(own.Margin, -shift, tuned.Scale)));
        ClosedLoop[] loops = [new(moved, moved.Problem, round.Window), new(policy, relaxed, round.Window)];
        var sample = new CostSampler(context.Engine, context.Random(Purpose.Evaluation))
            .Sample(relaxed.IsRandom ? 2 * Block.Size : 1, round.Grid.Doubled(), loops);
        double slope = (own.Order == 0 ? 1 : -1) * sample.Difference()?.Mean / shift ?? double.NaN;
        return tuned.Constraint.IsEquation ? slope : Math.Max(slope, 0);
    }
}
