using Costate.Numerics;
using Costate.Policies;
using Costate.Regression;

namespace Costate.Solvers;

/// <summary>How one sweep is made.</summary>
/// <param name="Plan">The basis of the new policy.</param>
/// <param name="StepSize">The fraction α of the Newton step that the policy takes.</param>
internal sealed record SweepSettings(BasisPlan Plan, double StepSize)
{
    /// <summary>Whether the features are placed anew. If not, the policy must already be on this plan.</summary>
    public bool MovesBasis { get; init; } = true;

    /// <summary>The time over which residuals fade as they travel backward, as a fraction of the horizon.</summary>
    public double Memory { get; init; }

    /// <summary>Whether ∇φ is kept positive semidefinite. Far from an optimum it would otherwise escape to −∞.</summary>
    public bool IsConvexified { get; init; }

    /// <summary>See <see cref="FittingPaths.Survival"/>. Nothing is to be gained in a step that no path reaches.</summary>
    public double[]? Survival { get; init; }
}

/// <summary>What the Newton model of a sweep says, in units of cost.</summary>
/// <param name="Gain">The fall in cost for the fitted step, had it been taken whole.</param>
/// <param name="Unfitted">The same for the part of the step that the basis could not fit: what a richer one might gain.</param>
/// <param name="Effort">E ∫ ½ uᵀ H_uu u dt: what the control is worth, whatever constant the cost includes.</param>
internal readonly record struct Prediction(double Gain, double Unfitted, double Effort)
{
    public static Prediction operator +(Prediction a, Prediction b) =>
        new(a.Gain + b.Gain, a.Unfitted + b.Unfitted, a.Effort + b.Effort);

    public static Prediction operator *(double weight, Prediction a) =>
        weight > 0 ? new(weight * a.Gain, weight * a.Unfitted, weight * a.Effort) : default;
}

/// <summary>
/// The backward pass. It runs the state and the adjoint Y = φ(x) + r backward together, and improves the control on the way,
/// so that earlier times see the improved later ones. Only the residual r travels with a particle: along reversed paths the
/// noise and Föllmer's drift act on Y and on φ(x) alike, and cancel.
/// </summary>
internal sealed class Sweep(SweepParticles particles)
{
    private readonly Plant plant = particles.Plant;
    private readonly ControlRegression controls = new(particles);
    private readonly AdjointRegression adjoints = new(particles);

    /// <summary>One sweep along the reversed particles, or null if it does not stay finite.</summary>
    public (Policy Policy, Prediction Prediction)? Run(Policy old, SweepSettings settings)
    {
        var slices = new Slice[old.Steps + 1];
        var placer = new BasisPlacer(settings.Plan, plant.Problem.Periods);
        var prediction = new Prediction();
        particles.StartAtHorizon();
        for (int k = old.Steps; k >= 0; k--)
        {
            var step = StepOf(old, k, slices);
            if (particles.Survey(step, movesBack: !step.IsFinal) is not var (hessian, region))
                return null;
            var basis = settings.MovesBasis
                ? placer.Place(old.Grid.Times[k], region.Centre, particles.Gather)
                : ((FittedSlice)step.Old).Basis;
            var control = controls.Fit(step, basis, hessian, settings);
            var (weights, error) = adjoints.Fit(step, basis, control);
            var adjoint = weights.Part(0, 0, plant.States, basis.Count);
            var value = weights.Height > plant.States ? weights.Part(plant.States, 0, 1, basis.Count) : null;
            if (settings.IsConvexified)
                Convexify(adjoint, region);
            if (!control.Weights.IsFinite || !weights.IsFinite)
                return null;
            slices[k] = new FittedSlice(basis, control.Weights, adjoint) { Region = region, Value = value };
            double fading = step.IsFinal ? 0 : Math.Exp(-step.Interval.Length / (settings.Memory * old.Grid.Horizon));
            adjoints.KeepResiduals(slices[k], error, fading);
            prediction += step.IsFinal ? default : (settings.Survival?[k] ?? 1) * control.Prediction;
        }
        return (new Policy(plant.Problem, old.Grid, slices), prediction);
    }

    /// <summary>
    /// A control that is held over a step is the best one for its middle, so as a continuous feedback it is off by O(dt). This
    /// removes that error by extrapolation, from the Newton steps over the whole step and over a short part of it. Both are
    /// taken with the fitted adjoint alone, so that its misfit cancels.
    /// </summary>
    public Policy? Collocate(Policy held, BasisPlan plan)
    {
        var slices = new Slice[held.Steps + 1];
        var settings = new SweepSettings(plan, 1) { MovesBasis = false };
        particles.StartAtHorizon();
        for (int k = held.Steps; k >= 0; k--)
        {
            var (old, whole) = ((FittedSlice)held.Slices[k], StepOf(held, k, held.Slices));
            double part = whole.IsFinal ? HeldStep.Instant : plant.Step.Rule.ShortestPart;
            var interval = whole.IsFinal ? whole.Interval.Part(1 - part, 1) : whole.Interval.Part(0, part);
            var brief = whole with { Interval = interval, NextAdjoint = AdjointAfter(whole, held, part) };
            if (particles.Survey(whole, movesBack: !whole.IsFinal) is not var (wholeHessian, visited))
                return null;
            var late = controls.Fit(whole, old.Basis, wholeHessian, settings).Weights;
            if (particles.Survey(brief, movesBack: false) is not var (briefHessian, _))
                return null;
            var shift = 1 / (1 - part) * (controls.Fit(brief, old.Basis, briefHessian, settings).Weights - late);
            if (!shift.IsFinite)
                return null;
            // An affine control has no features that could have been left behind by the particles.
            var region = plan.IsAffine || plan.HasAffineControl ? visited : old.Region;
            slices[k] = new FittedSlice(old.Basis, old.Control + shift, old.Adjoint) { Region = region };
        }
        return new Policy(plant.Problem, held.Grid, slices);
    }

    private static void Convexify(Matrix adjoint, Region region) => adjoint.Paste(
        0, 1, Spectrum.PositivePart(adjoint.Part(0, 1, adjoint.Height, adjoint.Height).SymmetricPart(), region.Reach));

    private static StateFunction AdjointOf(Slice slice) => (y, x, block) => slice.Evaluate(default, y, x, block);

    /// <summary>φ when a part of the step has passed.</summary>
    private static StateFunction AdjointAfter(SweepStep step, Policy policy, double part) => part <= HeldStep.Instant
        ? AdjointOf(step.Old)
        : (y, x, block) => policy.Evaluate(step.Interval.Part(0, part).End, default, y, x, block);

    /// <summary>The last slice has no step after it, and takes the control of the step before.</summary>
    private SweepStep StepOf(Policy old, int k, Slice[] later) => new(
        IsFinal: k == old.Steps,
        old.Slices[k],
        old.Grid[Math.Min(k, old.Steps - 1)],
        k + 1 < old.Steps ? AdjointOf(later[k + 1]) : plant.Step.TerminalAdjoint)
    {
        Next = k + 1 < old.Steps ? later[k + 1] : null,
    };
}
