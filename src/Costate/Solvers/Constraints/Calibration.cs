using Costate.Formulas;
using Costate.Numerics;
using Costate.Problems;
using Costate.Simulation;

namespace Costate.Solvers;

/// <summary>
/// Brings each probability to just below its limit, by a <see cref="ConstraintBackoff"/>. A price cannot do that, as every new
/// fit moves the probability by a few per cent. A back-off moves it smoothly, so the secant method on common paths finds it.
/// </summary>
internal sealed class Calibration
{
    private const int MostTrials = 5;

    /// <summary>A first guess of how far the log-odds fall for a back-off of a margin's whole range.</summary>
    private const double FirstSlope = 3;

    /// <summary>
    /// The aim lies this many standard errors below the limit, so that the true probability is unlikely to lie above it.
    /// </summary>
    private const double Caution = 1.5;

    private readonly SolveContext context;
    private readonly ConstraintSampler sampler;
    private readonly Round round;
    private readonly Problem problem;
    private readonly double[] amounts, slopes;

    private Calibration(SolveContext context, ConstraintSampler sampler, Round round)
    {
        (this.context, this.sampler, this.round, problem) = (context, sampler, round, round.Relaxation.Stated);
        (amounts, slopes) = (new double[problem.Constraints.Length], [.. problem.Constraints.Select(_ => FirstSlope)]);
    }

    private Policy Policy => round.Outcome.Policy.For(problem).With(ConstraintBackoff.Of(
        problem, round.Sample.Margins.Select((margin, i) =>
            ConstraintBackoff.For(margin.Constraint, problem, amounts[i], margin.Scale))));

    /// <summary>Few paths find the slopes, and many the place. The last small step is taken without measuring again.</summary>
    public static Round Of(SolveContext context, ConstraintSampler sampler, Round round)
    {
        if (!Array.Exists(round.Sample.Margins, margin => margin.Constraint.IsChance && Math.Abs(margin.LogOdds) < 1))
            return round;
        var calibration = new Calibration(context, sampler, round);
        var loop = new ClosedLoop(calibration.Policy, calibration.problem, round.Window);
        int few = round.Sample.Margins[0].Paths, many = ConstraintCheck.Paths(context, loop, round.Grid);
        calibration.Approach(round.Sample, few, many, probes: true);
        var last = calibration.Approach(calibration.Measure(many, round.Grid), many, many, probes: false);
        return round with { Backoff = calibration.Policy.Backoff, Sample = last, Correct = calibration.Correct };
    }

    private FeatureFormulas? Correct(ConstraintSample sample)
    {
        Approach(sample, sample.Margins[0].Paths, sample.Margins[0].Paths, probes: false);
        return Policy.Backoff;
    }

    private ConstraintSample Measure(int paths, StepGrid grid) =>
        sampler.Sample(new ClosedLoop(Policy, problem, round.Window), grid, paths, context.Random(Purpose.Constraints),
            round.Relaxation.Levels);

    /// <summary>Returns the last sample. If it probes, its first step is long enough for the change to stand out.</summary>
    private ConstraintSample Approach(ConstraintSample sample, int paths, int finalPaths, bool probes)
    {
        for (int trial = 0; ; trial++)
        {
            double[] before = [.. amounts], misses = [.. sample.Margins.Select((margin, i) => Miss(margin, i, finalPaths))];
            bool isProbe = probes && trial == 0;
            for (int i = 0; i < amounts.Length; i++)
            {
                double wanted = isProbe && misses[i] != 0
                    ? Math.CopySign(Math.Max(Math.Abs(misses[i]), Tolerances.PricedChance), misses[i]) : misses[i];
                amounts[i] = Math.Clamp(amounts[i] + wanted / slopes[i], -Tolerances.LargestBackoff, Tolerances.LargestBackoff);
            }
            bool isNear = sample.Margins.Zip(misses)
                .All(pair => Math.Abs(pair.Second) <= (probes ? Tolerances.PricedChance : 3 * Noise(pair.First, finalPaths)));
            if ((isNear && !isProbe) || trial == MostTrials || amounts.SequenceEqual(before)
                || context.StopReason() == SolveStatus.Interrupted)
                return sample;
            var next = Measure(paths, probes ? Round.PilotGrid(problem, round.Grid) : round.Grid);
            for (int i = 0; i < amounts.Length; i++)
            {
                if (amounts[i] != before[i])
                    slopes[i] = Math.Clamp((sample.Margins[i].LogOdds - next.Margins[i].LogOdds) / (amounts[i] - before[i]),
                        slopes[i] / 4, slopes[i] * 8);
            }
            sample = next;
        }
    }

    /// <summary>How far the log-odds lie above their aim. A limit that holds at no price is left alone.</summary>
    private double Miss(Margins margins, int index, int finalPaths) =>
        round.Relaxation.Terms[index] is Price { Constraint.IsChance: true } price
        && margins.LogOdds + Caution * Noise(margins, finalPaths) is var miss
            && (price.Value > 0 || miss > 0 || amounts[index] > 0)
            ? miss
            : 0;

    /// <summary>The standard error of the log-odds at the limit, or a little more.</summary>
    private static double Noise(Margins margins, int paths) =>
        margins.Constraint.IsChance ? 1 / Math.Sqrt(paths * margins.Constraint.Allowed * margins.Constraint.Probability) : 0;
}
