using Costate.Formulas;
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

    public ConstraintCheck(SolveContext context, Round round, ClosedLoop loop, StepGrid grid, Effort effort)
    {
        (this.context, this.round) = (context, round);
        int paths = effort == Effort.Full ? Paths(context, loop, grid) : 2 * Block.Size;
        margins = new ConstraintSampler(context.Engine, loop.Problem).Sample(loop, grid, paths, context.Random(Purpose.Evaluation)).Margins;
        bool hasMultipliers = effort == Effort.Full && Array.TrueForAll(margins, margin => margin.IsMet);
        Statistics = [.. margins.Select((margin, i) => margin.Statistics(hasMultipliers ? Multiplier(i) : null))];
    }

    public ConstraintStatistics[] Statistics { get; }

    /// <summary>Names the constraints that are not met, and says what to change; null if all are.</summary>
    public string? Failure => Array.FindAll(margins, margin => !margin.IsMet) is { Length: > 0 } broken
        ? string.Join("; ", broken.Take(4).Select(margin => $"{Title(margin)} could not be met: {margin.Description}"))
            + (broken.Length > 4 ? $"; nor could {broken.Length - 4} more. " : ". ") + Advice(broken)
        : null;

    /// <summary>A constraint on each path that counts as met, though not every path can be relied on to keep it.</summary>
    public IEnumerable<string> Warnings => margins
        .Where(margin => margin is { IsMet: true, Constraint.IsPathwise: true } && !margin.HasDirectNoise && margin.Probability.Mean > 0)
        .Select(margin => $"{Title(margin)} is not kept with certainty: on these paths, {margin.Description}. {Advice([margin])}");

    public static int Paths(SolveContext context, ClosedLoop loop, StepGrid grid) =>
        Math.Max(ConstraintSampler.SuggestedPaths(loop, grid), loop.IsRandom ? context.Options.EvaluationPaths ?? 0 : 0);

    /// <summary>
    /// The stated cost as the relaxed one less the prices. The adjoint foresees the noise of the relaxed cost alone, so this can be
    /// the closer estimate. Null if some term is not just a price on what was measured.
    /// </summary>
    public Estimate? CostFrom(Estimate relaxed)
    {
        foreach (var (term, margin) in round.Relaxation.Terms.Zip(margins).Where(pair => pair.First is not Penalty { IsDormant: true }))
        {
            if (term is not Price { Constraint.Demand: Demand.InMean or Demand.RarelyStops } price)
                return null;
            var (sign, (mean, error)) = term.Constraint.IsChance ? (1, margin.Probability) : (-1, margin.Mean);
            relaxed = new(relaxed.Mean - sign * price.Value * mean, double.Hypot(relaxed.StandardError, price.Value * error));
        }
        return relaxed;
    }

    /// <summary>The probability of a stop that has a limit was measured here on more paths.</summary>
    public StopStatistics Refine(StopStatistics stop, int index) =>
        Array.Find(margins, margin => margin.Constraint.Stop == index) is { } own ? stop with { Probability = own.Probability.Mean } : stop;

    private static string Title(Margins margin) => $"{margin.Constraint.Name} ({margin.Constraint.Text})";

    private string Advice(Margins[] broken) => Array.Find(broken, margin => margin.HasDirectNoise) switch
    {
        { } noisy => $"Noise acts on it directly, so no bounded control keeps it on every path; {Rates.RemedyForNoise(noisy.Constraint)}",
        _ when round.Outcome.Status is SolveStatus.TimeLimit or SolveStatus.IterationLimit => "The search was cut short; give it longer",
        _ when context.Problem.HasNoise && Array.Exists(broken, margin => margin.Constraint.IsPathwise) =>
            "The noise can overpower the control; loosen the constraint or the control's bounds, "
            + "or allow some paths to fail with probability or max_probability",
        _ => "Loosen the constraint or the control's bounds, or if a way exists, give a guess that takes it",
    };

    private double? Multiplier(int index)
    {
        var (term, tuned) = (round.Relaxation.Terms[index], round.Sample.Margins[index]);
        if (term.Constraint.IsChance != margins[index].Constraint.IsChance)
            return 0;
        return term.Multiplier(tuned, round.Relaxation.Stated) + OfBarriers(index, tuned) is var sum && double.IsFinite(sum) ? sum : null;
    }

    /// <summary>
    /// By the envelope theorem, loosening a barrier changes the optimal cost as it does that of any policy which uses the new room
    /// in the way that the optimal one used the old.
    /// </summary>
    private double OfBarriers(int index, Margins tuned)
    {
        var (policy, shift) = (round.Outcome.Policy, Tolerances.BarrierShift * tuned.Scale);
        var relaxed = policy.Problem;
        if (tuned.Least > 5 * shift || Array.Find(relaxed.Barriers, barrier => barrier.Constraint == index) is not { } own)
            return 0;
        Barrier Moved(Barrier barrier) => barrier == own ? own with { Margin = own.Margin - shift } : barrier;
        // A policy does not use more room for its control by itself, but it can be given less.
        ClosedLoop plain = new(policy, relaxed), changed = own.Order == 0
            ? new(policy.For(relaxed.WithBarriers([.. relaxed.Barriers.Select(Moved)])), relaxed)
            : new(policy, relaxed) { Sensor = Sensor(own, relaxed, shift, tuned) };
        var sample = new CostSampler(context.Engine, context.Random(Purpose.Evaluation))
            .Sample(relaxed.IsRandom ? 2 * Block.Size : 1, round.Grid.Doubled(), changed, plain);
        double slope = (own.Order == 0 ? 1 : -1) * sample.Difference()?.Mean / shift ?? double.NaN;
        return tuned.Constraint.IsEquation ? slope : Math.Max(slope, 0);
    }

    /// <summary>Makes the margin seem larger: by the shift at the border, and by nothing from a whole range away.</summary>
    private static Kernel Sensor(Barrier barrier, Problem problem, double shift, Margins tuned)
    {
        var normal = Derivatives.Gradient(barrier.Margin, problem.X);
        var nearness = tuned.Constraint.IsEquation ? 1 : Node.Clamp(1 - barrier.Margin / tuned.Scale, 0, 1);
        var length = Node.Gate(Node.Dot(normal, normal), shift * nearness / Node.Dot(normal, normal));
        return new Kernel([.. problem.X.Zip(normal, (x, slope) => x + length * slope)], problem.X);
    }
}
