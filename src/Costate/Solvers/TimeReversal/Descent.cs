using Costate.Regression;

namespace Costate.Solvers;

/// <summary>
/// Is told the best policy after each sweep, and the step size, 0 if it was rejected. Returns whether to go on.
/// </summary>
internal delegate bool SweepObserver(Trial best, double stepSize);

/// <summary>Where a descent ended.</summary>
/// <param name="Best">The best policy found.</param>
/// <param name="Promise">The further gain that the last sweep predicted, relative to the scale of the cost.</param>
/// <param name="Rejections">How many steps in a row were rejected at the end.</param>
internal sealed record DescentResult(Trial Best, double Promise, int Rejections = 0);

/// <summary>Sweeps on one basis for as long as the cost on held-back particles falls.</summary>
internal sealed record Descent(Plant Plant, FittingPaths Paths, Sweep Sweep, HeldBackPaths HeldBack)
{
    /// <summary>The spread of the fitting particles, relative to the distance that each state travels.</summary>
    private const double Jitter = 0.02;

    /// <summary>Moving the features costs a fresh fit of the policy, which only a step with this much gain repays.</summary>
    private const double FarMove = 0.02;

    /// <summary>New features are placed on the old policy's particles, which a whole first step would leave at once.</summary>
    private const double FirstStep = 0.2;

    /// <summary>Whether a sweep has failed, so that the fitting particles are now kept where the held-back ones go.</summary>
    private bool isFenced;

    /// <summary>The gain, relative to the scale of the cost, that is not worth another sweep.</summary>
    public double Tolerance { get; init; } = 1e-4;

    public int MostSweeps { get; init; } = int.MaxValue;

    /// <summary>How many steps in a row may be rejected.</summary>
    public int Patience { get; init; } = 5;

    public double LargestStep { get; init; } = 1;

    /// <summary>See <see cref="SweepSettings.Memory"/>.</summary>
    public double Memory { get; init; }

    public DescentResult Run(Trial start, BasisPlan plan, SweepObserver? observe = null)
    {
        var (best, rejections) = (start, 0);
        double share = start.Sweep is null && !plan.IsAffine ? FirstStep : 1;
        var settings = new SweepSettings(plan, share * LargestStep) { Memory = Memory };
        double promise = double.PositiveInfinity;
        for (int sweeps = 0; sweeps < MostSweeps && rejections < Patience; sweeps++)
        {
            if (rejections == 0)
                SimulateForward(best);
            var trial = Try(best, settings);
            if (trial is not { IsFinite: true } && !isFenced && !Plant.Problem.Structure.IsLinearQuadratic)
            {
                isFenced = true;
                SimulateForward(best);
                trial = Try(best, settings);
            }
            double gain = trial is { IsFinite: true } ? trial.LeadOver(best) : double.NegativeInfinity;
            bool isAccepted = gain >= 0;
            best = isAccepted ? trial! : best;
            promise = trial is null ? promise : best.Relative(trial.Sweep!.Promise);
            bool goesOn = observe?.Invoke(best, isAccepted ? settings.StepSize : 0) ?? true;
            bool isSettled = !settings.IsConvexified && IsSettled(best, gain, promise, settings.StepSize);
            settings = isAccepted ? Bolder(settings, gain, rejections) : MoreCareful(settings, best, promise);
            rejections = isAccepted ? 0 : rejections + 1;
            if (!goesOn || isSettled)
                break;
        }
        return new DescentResult(best, promise, rejections);
    }

    /// <summary>The policy on a basis, with its own adjoint and no step taken.</summary>
    public Trial? Adopt(Trial start, BasisPlan plan)
    {
        SimulateForward(start);
        return Try(start, new SweepSettings(plan, StepSize: 0) { Memory = Memory });
    }

    /// <summary>One whole step, taken on trust, and the continuous feedback that goes with it.</summary>
    public Policy? Polish(Trial start, BasisPlan plan)
    {
        SimulateForward(start);
        return Sweep.Run(start.Policy, new SweepSettings(plan, StepSize: 1) { Memory = Memory }) is { } swept
            ? Sweep.Collocate(swept.Policy, plan)
            : null;
    }

    /// <summary>See <see cref="Sweep.Collocate"/>.</summary>
    public Policy? Collocate(Trial held, BasisPlan plan)
    {
        SimulateForward(held);
        return Sweep.Collocate(held.Policy, plan);
    }

    /// <summary>
    /// A sweep that promises more than the whole cost has met negative curvature, which a shorter step does not cure.
    /// </summary>
    private SweepSettings MoreCareful(SweepSettings settings, Trial best, double promise) =>
        settings is { Plan.IsAffine: true, IsConvexified: false } && !Plant.Problem.Structure.IsLinearQuadratic
        && promise > best.Relative(best.Magnitude)
            ? settings with { IsConvexified = true }
            : settings with
            {
                StepSize = settings.StepSize / 3,
                MovesBasis = MustMove(settings.Plan) || best.Plan != settings.Plan,
            };

    private static bool MustMove(BasisPlan plan) => plan.IsAffine || plan.HasAffineControl;

    private SweepSettings Bolder(SweepSettings settings, double gain, int rejections) => settings with
    {
        StepSize = Math.Min(LargestStep, settings.StepSize * (rejections == 0 ? 2 : 1)),
        MovesBasis = MustMove(settings.Plan) || gain > FarMove,
        IsConvexified = settings.IsConvexified && gain > FarMove,
    };

    /// <summary>
    /// Whether the step promised too little, or changed the cost by no more than the held-back particles can tell.
    /// </summary>
    private bool IsSettled(Trial best, double gain, double promise, double stepSize)
    {
        double resolution = Math.Max(Tolerance, 0.5 * best.Relative(HeldBack.StandardError(best)));
        double share = stepSize / LargestStep;
        return promise < Tolerance || (Math.Abs(gain) < resolution && (share > 0.3 || share * promise < resolution));
    }

    private Trial? Try(Trial from, SweepSettings settings) =>
        Sweep.Run(from.Policy, settings) is { } result ? HeldBack.Measure(result.Policy) with { Sweep = result } : null;

    /// <summary>The distance that a state travels, which sets the jitter.</summary>
    private double Travel(Trial trial, int state) =>
        trial.Excursion[state] is > 0 and < double.MaxValue and var distance
        && (trial.Sweep is not null || IsTelling(distance, state))
            ? distance
            : Plant.StateScale[state];

    /// <summary>A start says nothing of the distance if it rests, or if a control's noise will take its paths further.</summary>
    private bool IsTelling(double excursion, int state) =>
        excursion > Scales.Stillness * Plant.StateScale[state] && !Sizing.ControlMovesNoise(Plant.Problem);

    private void SimulateForward(Trial trial)
    {
        double[] jitter = [.. Enumerable.Range(0, Plant.States).Select(i => Jitter * Travel(trial, i))];
        var fence = isFenced ? HeldBack.Cover(trial.Policy) : null;
        for (int i = 0; fence is not null && i < jitter.Length; i++)
            fence.Include(i, [fence.Lower[i] - 10 * jitter[i], fence.Upper[i] + 10 * jitter[i]]);
        Paths.SimulateForward(trial.Policy, jitter, fence);
    }
}
