using Costate.Formulas;
using Costate.Numerics;
using Costate.Policies;
using Costate.Regression;
using Costate.Reversal;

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
}

/// <summary>A swept policy, and what the sweep saw on its way.</summary>
/// <param name="Policy">The new policy.</param>
/// <param name="Plan">Its basis.</param>
/// <param name="Promise">The fall in cost that the Newton model predicts for the fitted step, had it been taken whole.</param>
/// <param name="Leftover">The same for the part of the step that the basis could not fit: what a richer one might gain.</param>
/// <param name="Effort">E ∫ ½ uᵀ H_uu u dt: what the control is worth, whatever constant the cost includes.</param>
internal sealed record SweepResult(Policy Policy, BasisPlan Plan, double Promise, double Leftover, double Effort);

/// <summary>
/// The backward pass. It runs the state and the adjoint Y = φ(x) + r backward together, and improves the control on the way,
/// so that earlier times see the improved later ones. Only the residual r travels with a particle: along reversed paths the
/// noise and Föllmer's drift act on Y and on φ(x) alike, and cancel.
/// </summary>
internal sealed class Sweep(Plant plant, Cloud cloud, IReversedParticles reversal, Backup backup)
{
    /// <summary>The region of a fit, and the limit on residuals, in standard deviations.</summary>
    private const double Reach = 4;

    private readonly int n = plant.States;
    private readonly int m = plant.Controls;
    private readonly MeanCurvature curvature = new(plant, backup);
    private readonly Kernel? weighing = NewtonStep.IsWeighted(plant.Problem) ? RootOfWeight() : null;
    private readonly ParticleArray states = cloud.Allocate(plant.States);
    private readonly ParticleArray residuals = cloud.Allocate(plant.States);
    private readonly ParticleArray oldControls = cloud.Allocate(plant.Controls);
    private readonly ParticleArray slopes = cloud.Allocate(plant.Controls);

    /// <summary>One sweep along the reversed particles, or null if it does not stay finite.</summary>
    public SweepResult? Run(Policy old, SweepSettings settings)
    {
        var slices = new Slice[old.Steps + 1];
        var placer = new BasisPlacer(settings.Plan, plant.Problem.Periods);
        var centre = StartReversal();
        double promise = 0, leftover = 0, effort = 0, fading = Math.Exp(-1 / (settings.Memory * old.Steps));
        for (int k = old.Steps; k >= 0; k--)
        {
            var step = StepOf(old, k, slices);
            if (Survey(step, centre, movesParticles: !step.IsFinal) is not var (hessian, region))
                return null;
            centre = region.Centre;
            var basis = !settings.MovesBasis ? ((FittedSlice)step.Old).Basis
                : placer.Place(k * step.Interval.Length, centre, count => cloud.Gather(states, n, count));
            var fit = FitControl(step, basis, hessian, settings);
            var (adjoint, error) = FitAdjoint(step, basis, fit);
            if (settings.IsConvexified)
                adjoint.Paste(0, 1, Spectrum.PositivePart(adjoint.Part(0, 1, n, n).SymmetricPart(), region.Reach));
            if (!fit.Control.IsFinite || !adjoint.IsFinite)
                return null;
            slices[k] = new FittedSlice(basis, fit.Control, adjoint) { Region = region };
            KeepResiduals(slices[k], error, step.IsFinal ? 0 : fading);
            (promise, leftover, effort) = (promise + fit.Promise, leftover + fit.Leftover, effort + fit.Effort);
        }
        return new SweepResult(new Policy(plant.Problem, slices), settings.Plan, promise, leftover, effort);
    }

    /// <summary>
    /// A control that is held over a step is the best one for its middle, so as a continuous feedback it is off by O(dt).
    /// This removes that error: it adds the difference between a Newton step over an instant and one over the held step,
    /// both with the fitted adjoint alone, so that the misfit of the adjoint cancels.
    /// </summary>
    public Policy? Collocate(Policy held, BasisPlan plan)
    {
        var slices = new Slice[held.Steps + 1];
        var visited = new Region(StartReversal(), []);
        var settings = new SweepSettings(plan, 1) { MovesBasis = false };
        for (int k = held.Steps; k >= 0; k--)
        {
            var old = (FittedSlice)held.Slices[k];
            Matrix? Fit(Step step, bool movesParticles)
            {
                if (Survey(step, visited.Centre, movesParticles) is not var (hessian, found))
                    return null;
                visited = found;
                return FitControl(step, old.Basis, hessian, settings).Control;
            }
            var whole = StepOf(held, k, held.Slices);
            var instant = whole with { Interval = Interval.Of(held, k).Instant, NextAdjoint = AdjointOf(old) };
            if (Fit(whole, movesParticles: k < held.Steps) is not { IsFinite: true } late
                || Fit(instant, movesParticles: false) is not { IsFinite: true } early)
            {
                return null;
            }
            // An affine control has no features that could have been left behind by the particles.
            var region = plan.IsAffine || plan.HasAffineControl ? visited : old.Region;
            slices[k] = new FittedSlice(old.Basis, old.Control + early - late, old.Adjoint) { Region = region };
        }
        return new Policy(plant.Problem, slices);
    }

    private static Kernel RootOfWeight()
    {
        var fraction = Node.Variable(Role.Auxiliary, 0);
        return new Kernel([1 / Node.Root(fraction)], [fraction]);
    }

    private static StateFunction AdjointOf(Slice slice) => (y, x, block) => slice.Evaluate(default, y, x, block);

    /// <summary>The last slice has no step after it, and takes the control of the step before.</summary>
    private Step StepOf(Policy old, int k, Slice[] later) => new(
        k,
        IsFinal: k == old.Steps,
        old.Slices[k],
        Interval.Of(old, Math.Min(k, old.Steps - 1)),
        k + 1 < old.Steps ? AdjointOf(later[k + 1]) : plant.Step.TerminalAdjoint);

    /// <summary>Draws the particles at the final time, and returns one of them as a first guess of their centre.</summary>
    private double[] StartReversal()
    {
        cloud.ForEach(block =>
        {
            reversal.Start(states[block], block);
            residuals[block].Clear();
        });
        return cloud.Gather(states, n, 1).Data;
    }

    /// <summary>Takes the particles back to this step, and finds where they are, their Q_u and the mean Q_uu.</summary>
    private (Hessian Hessian, Region Region)? Survey(Step step, double[] origin, bool movesParticles)
    {
        var sums = cloud.Sum(curvature.SumCount + 2 * n, (block, share) =>
        {
            if (movesParticles)
                reversal.StepBack(step.Index, states[block], block);
            var at = Locate(step, block);
            step.Old.Evaluate(oldControls[block], default, at.State, block);
            var u = plant.Bounded(oldControls[block], block);
            curvature.Add(share, at, u, slopes[block].CopyFrom(backup.Gradient(at, u, block)[n..]), block);
            var powers = block.Borrow(2 * n);
            Elementwise.Deviation(powers[..n], at.State, origin, plant.Problem.Periods);
            Elementwise.Multiply(powers[n..], powers[..n], powers[..n]);
            Dense.AddSums(share[curvature.SumCount..], powers);
        });
        var region = new Region(new double[n], new double[n]);
        for (int i = 0; i < n; i++)
        {
            double shift = sums[^(2 * n - i)] / cloud.Particles, square = sums[^(n - i)] / cloud.Particles;
            (region.Centre[i], region.Reach[i]) = (origin[i] + shift, Reach * Math.Sqrt(Math.Max(0, square - shift * shift)));
        }
        return curvature.FromSums(sums, step.Interval.Start) is { } hessian && Array.TrueForAll(region.Reach, double.IsFinite)
            ? (hessian, region)
            : null;
    }

    /// <summary>
    /// Regresses the particles' Newton targets, and moves the policy a fraction α towards them. On an unmoved basis the error
    /// of the fit shrinks with α too, so a short enough step always keeps what the old policy had.
    /// </summary>
    private ControlFit FitControl(Step step, Basis basis, Hessian hessian, SweepSettings settings)
    {
        int p = basis.Count, height = p + 2 * m, size = height * height;
        var totals = cloud.Sum(size + 1 + (weighing is null ? 0 : p * p), (block, share) =>
        {
            var rows = block.Borrow(height);
            Rows psi = basis.Evaluate(rows[..p], states[block], block), control = rows.Slice(p, m).CopyFrom(oldControls[block]);
            var target = plant.Newton.Target(plant, backup, Locate(step, block), hessian, control, slopes[block], block);
            share[size] += Decrement(control, rows[^m..].CopyFrom(target.Control), block);
            LeastSquares.DropNonFinite(psi, rows[p..]);
            if (weighing is not null)
            {
                Dense.AddGram(share[(size + 1)..], psi, psi);
                Elementwise.Multiply(rows, rows, weighing.Run(block, default, block.Borrow(1), target.Fraction));
            }
            Dense.AddGram(share, rows, rows);
        });
        var sums = Dense.Mirror(new Matrix(height, height, totals[..size]));
        Matrix gram = sums.Part(0, 0, p, p), moments = sums.Part(p + m, 0, m, p);
        var weighted = new LeastSquares(basis, gram);
        var regression = weighing is null ? weighted : new LeastSquares(basis, new Matrix(p, p, totals[(size + 1)..]));
        Func<Matrix, Matrix> fit = settings.Plan.HasAffineControl ? weighted.FitAffine : weighted.Fit;
        var before = settings.MovesBasis ? fit(sums.Part(p, 0, m, p)) : ((FittedSlice)step.Old).Control;
        Matrix wanted = fit(moments), change = wanted - before, after = before + settings.StepSize * change;

        // E ½ vᵀ M v, from Σ v vᵀ.
        double Worth(Matrix squares) => Matrix.Dot(hessian.Matrix.Data, squares.Data) / (2 * regression.Particles);
        return new ControlFit(
            after,
            regression,
            Promise: Math.Min(Worth(change * gram * change.Transpose()), totals[size] / regression.Particles),
            Leftover: Worth(sums.Part(p + m, p + m, m, m) - wanted * moments.Transpose()),
            Effort: Worth(after * gram * after.Transpose()));
    }

    /// <summary>
    /// Σ −Q_uᵀ Δu for the particles' own steps. No fit can gain more, however far beyond a bound it moves the policy.
    /// </summary>
    private double Decrement(Rows control, Rows target, Block block)
    {
        if (!plant.Problem.Structure.HasBounds)
            return double.PositiveInfinity;
        Rows move = block.Borrow(m).CopyFrom(plant.Bounded(control, block)).Add(-1, plant.Bounded(target, block));
        var gain = block.Borrow(1).Clear();
        Elementwise.AddDot(gain, move, slopes[block]);
        LeastSquares.DropNonFinite(default, gain);
        Span<double> sum = [0];
        Dense.AddSums(sum, gain);
        return sum[0];
    }

    /// <summary>
    /// Regresses Y = Q_x + ∇uᵀ Q_u under the new control. The second term vanishes at the optimum. Before then it makes φ the
    /// gradient of the policy's own cost, and sends residuals through the closed loop, where they do not grow.
    /// </summary>
    private (Matrix Weights, double[] Error) FitAdjoint(Step step, Basis basis, ControlFit fit)
    {
        int p = basis.Count;
        var sums = cloud.Sum(n * p + n, (block, share) =>
        {
            var psi = basis.Evaluate(block.Borrow(p), states[block], block);
            var y = step.IsFinal
                ? plant.Step.Terminal(states[block], block)[1..]
                : ClosedLoopAdjoint(step, basis, fit.Control, psi, block);
            if (!Elementwise.AreFinite(y))
                FillGaps(y, step, block);
            residuals[block].CopyFrom(y);
            Dense.AddOuter(share, y, psi);
            Elementwise.Multiply(y, y, y);
            Dense.AddSums(share[(n * p)..], y);
        });
        var moments = new Matrix(n, p, sums[..(n * p)]);
        var weights = fit.Regression.Fit(moments);
        var error = new double[n];
        for (int i = 0; i < n; i++)
            error[i] = Math.Sqrt(Math.Max(0, sums[n * p + i] - Matrix.Dot(weights.Row(i), moments.Row(i))) / cloud.Particles);
        return (weights, error);
    }

    private Rows ClosedLoopAdjoint(Step step, Basis basis, Matrix weights, Rows psi, Block block)
    {
        var control = Dense.Multiply(block.Borrow(m), weights, psi);
        var gradient = backup.Gradient(Locate(step, block), plant.Bounded(control, block), block);
        if (plant.Problem.Structure.HasBounds)
            Elementwise.KeepInside(gradient[n..], control, plant.Problem.Lower, plant.Problem.Upper);
        basis.AddPullback(gradient[..n], weights, psi, gradient[n..], block);
        return gradient[..n];
    }

    /// <summary>
    /// A particle that was spread out of the formulas' domain takes the adjoint of the next slice, or of the old one.
    /// </summary>
    private void FillGaps(Rows y, Step step, Block block)
    {
        Rows later = block.Borrow(n), old = block.Borrow(n);
        step.NextAdjoint(later, states[block], block);
        step.Old.Evaluate(default, old, states[block], block);
        later.ReplaceNonFinite(old);
        y.ReplaceNonFinite(later);
    }

    /// <summary>
    /// r = λ (Y − φ(x)), with outliers cut back. λ = 1 is the paper's scheme; a little less has far less variance.
    /// </summary>
    private void KeepResiduals(Slice slice, double[] error, double fading)
    {
        double[] upper = Array.ConvertAll(error, e => Reach * e * fading), lower = Array.ConvertAll(upper, limit => -limit);
        cloud.ForEach(block =>
        {
            var fitted = block.Borrow(n);
            slice.Evaluate(default, fitted, states[block], block);
            Elementwise.Combine(residuals[block], fading, residuals[block], -fading, fitted);
            Elementwise.Clamp(residuals[block], residuals[block], lower, upper);
        });
    }

    private BackupPoint Locate(Step step, Block block) =>
        new(step.Interval, step.NextAdjoint, states[block], residuals[block], backup.DrawIncrement(step.Interval, block));

    /// <summary>The slice that is being replaced, the interval that its control is for, and the new adjoint after that.</summary>
    private sealed record Step(int Index, bool IsFinal, Slice Old, Interval Interval, StateFunction NextAdjoint);

    private sealed record ControlFit(Matrix Control, LeastSquares Regression, double Promise, double Leftover, double Effort);
}
