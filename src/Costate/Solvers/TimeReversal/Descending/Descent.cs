using Costate.Regression;

namespace Costate.Solvers;

/// <summary>When a <see cref="Descent"/> ends.</summary>
/// <param name="Tolerance">The gain, relative to the scale of the cost, that is not worth another sweep.</param>
/// <param name="MostSweeps">The sweeps after which it counts as stalled.</param>
/// <param name="MostRejections">The same for steps that are rejected in a row.</param>
internal sealed record DescentLimits(double Tolerance, int MostSweeps, int MostRejections)
{
    public static DescentLimits Affine { get; } = new(Tolerances.Descent, MostSweeps: 60, MostRejections: 5);

    /// <summary>A sweep on a rich basis is several times as dear.</summary>
    public static DescentLimits Rich { get; } = new(Tolerances.RichDescent, MostSweeps: 30, MostRejections: 3);
}

/// <summary>Simulate forward, reverse, sweep backward, and accept the new policy or shorten the step.</summary>
internal sealed record Descent(Plant Plant, FittingPaths Paths, Sweep Sweep, ValidationPaths Validation) : IDescent
{
    /// <summary>The line search divides the step by the first after a rejection, and else multiplies it by the second.</summary>
    private const double Shortening = 3, Lengthening = 2;

    /// <summary>A step that was shortened more than once is below this share, and gains little wherever it is taken.</summary>
    private const double TellingShare = 0.3;

    /// <summary>Confined particles may stray from the validation paths by so many jitters, which few of them ever do.</summary>
    private const double Margin = 10;

    /// <summary>Whether a sweep has failed, so that the fitting particles are now kept where the validation paths go.</summary>
    private bool isConfined;

    public BasisPlan Plan { get; init; } = BasisPlan.Affine;

    public DescentLimits Limits { get; init; } = DescentLimits.Affine;

    public double LargestStep { get; init; } = 1;

    /// <summary>See <see cref="SweepSettings.Memory"/>.</summary>
    public double Memory { get; init; }

    public Candidate Run(Candidate start, SweepObserver observe)
    {
        var (best, rejections) = (start, 0);
        var settings = new SweepSettings(Plan, LargestStep) { Memory = Memory };
        for (int sweeps = 0; sweeps < Limits.MostSweeps && rejections < Limits.MostRejections; sweeps++)
        {
            var trial = Step(best, settings, reusesPaths: rejections > 0);
            double gain = trial is null ? double.NegativeInfinity
                : Validation.Lead(trial, best, settings.StepSize * trial.Prediction!.Value.Gain);
            bool isAccepted = gain >= 0;
            best = isAccepted ? trial! : best;
            bool goesOn = observe(best, isAccepted ? settings.StepSize : 0);
            double predicted = trial?.Prediction is { } prediction ? best.Relative(prediction.Gain) : double.PositiveInfinity;
            if (!goesOn || (!settings.IsConvexified && IsSettled(best, gain, predicted, settings.StepSize)))
                return best with { Prediction = best.Prediction ?? trial?.Prediction, HasStalled = false };
            settings = isAccepted ? Bolder(settings, gain, rejections) : MoreCareful(settings, best, predicted);
            rejections = isAccepted ? 0 : rejections + 1;
        }
        return best with { HasStalled = true };
    }

    public Policy? Collocate(Candidate held)
    {
        SimulateForward(held);
        return Sweep.Collocate(held.Policy, Plan);
    }

    /// <summary>The policy on this basis, with its own adjoint and no step taken.</summary>
    public Candidate? Adopt(Candidate start) => Step(start, new SweepSettings(Plan, 0) { Memory = Memory }, reusesPaths: false);

    private Candidate? Step(Candidate from, SweepSettings settings, bool reusesPaths)
    {
        if (!reusesPaths)
            SimulateForward(from);
        var trial = Sweep.Run(from.Policy, settings with { Survival = Paths.Survival }) is var (policy, prediction)
            ? Validation.Measure(policy) with { Plan = Plan, Prediction = prediction }
            : null;
        if (trial is { IsFinite: true } || isConfined || Plant.Problem.Structure.IsLinearQuadratic)
            return trial;
        isConfined = true;
        return Step(from, settings, reusesPaths: false);
    }

    /// <summary>
    /// A sweep that predicts more than the whole cost has met negative curvature, which a shorter step does not cure.
    /// </summary>
    private SweepSettings MoreCareful(SweepSettings settings, Candidate best, double predicted) =>
        Plan.IsAffine && !settings.IsConvexified && !Plant.Problem.Structure.IsLinearQuadratic
        && predicted > best.Relative(best.Magnitude)
            ? settings with { IsConvexified = true }
            : settings with { StepSize = settings.StepSize / Shortening, MovesBasis = MustMove || best.Plan != Plan };

    private bool MustMove => Plan.IsAffine || Plan.HasAffineControl;

    private SweepSettings Bolder(SweepSettings settings, double gain, int rejections) => settings with
    {
        StepSize = Math.Min(LargestStep, settings.StepSize * (rejections == 0 ? Lengthening : 1)),
        MovesBasis = MustMove || gain > Tolerances.FarMove,
        IsConvexified = settings.IsConvexified && gain > Tolerances.FarMove,
    };

    /// <summary>
    /// Whether the step predicted too little, or changed the cost by no more than the validation paths can tell.
    /// </summary>
    private bool IsSettled(Candidate best, double gain, double predicted, double stepSize)
    {
        double resolution = Math.Max(Limits.Tolerance, Tolerances.Resolution * best.Relative(best.StandardError));
        double share = stepSize / LargestStep;
        return predicted < Limits.Tolerance
            || (Math.Abs(gain) < resolution && (share > TellingShare || share * predicted < resolution));
    }

    private void SimulateForward(Candidate from)
    {
        double[] jitter = [.. Enumerable.Range(0, Plant.States).Select(i => Jitter(from, i))];
        var box = isConfined ? Validation.Cover(from.Policy) : null;
        for (int i = 0; box is not null && i < jitter.Length; i++)
            box.Include(i, [box.Lower[i] - Margin * jitter[i], box.Upper[i] + Margin * jitter[i]]);
        Paths.SimulateForward(from.Policy, jitter, box);
    }

    /// <summary>
    /// How far to spread the fitting particles. Where the paths themselves spread little, so do they: far from those paths a
    /// heavy weight asks for controls that the fit would follow at their expense. A linear-quadratic fit is exact anywhere, and
    /// a control that moves the noise will spread the paths further than they go now.
    /// </summary>
    private double Jitter(Candidate from, int state)
    {
        var structure = Plant.Problem.Structure;
        bool isTelling = from.Plan is not null
            || (from.Excursion[state] > Scales.Stillness * Plant.StateScale[state] && !structure.HasControlledNoise);
        double travel = isTelling && from.Excursion[state] is > 0 and < double.MaxValue ? from.Excursion[state]
            : Plant.StateScale[state];
        return structure.IsLinearQuadratic || structure.HasControlledNoise
            ? Tolerances.Jitter * travel
            : Math.Clamp(
                Tolerances.JitterOfSpread * from.Spread[state], Tolerances.Difference * travel, Tolerances.Jitter * travel);
    }
}
