using Costate.Numerics;
using Costate.Policies;
using Costate.Regression;

namespace Costate.Solvers;

/// <summary>How one sweep is made.</summary>
/// <param name="Plan">The basis of the new policy.</param>
/// <param name="StepSize">The fraction α of the Newton step that the policy takes.</param>
/// <param name="MovesBasis">Whether the features are placed anew. If not, the policy must already be on this plan.</param>
/// <param name="Memory">The time over which residuals fade as they travel backward, as a fraction of the horizon.</param>
internal sealed record SweepSettings(BasisPlan Plan, double StepSize, bool MovesBasis, double Memory);

/// <summary>A swept policy, and what the sweep saw on its way.</summary>
/// <param name="Policy">The new policy.</param>
/// <param name="Promise">The fall in cost that the Newton model predicts for the fitted step, had it been taken whole.</param>
/// <param name="Leftover">The same for the part of the step that the basis could not fit: the most that a richer one could gain.</param>
/// <param name="Effort">See <see cref="Trial.Effort"/>.</param>
internal sealed record SweepResult(Policy Policy, double Promise, double Leftover, double Effort);

/// <summary>
/// The backward pass. It runs the state and the adjoint Y = φ(x) + r backward together, and improves the control on the way,
/// so that earlier times see the improved later ones. Only the residual r travels with a particle: along reversed paths the
/// noise and Föllmer's drift act on Y and on φ(x) alike, and cancel.
/// </summary>
internal sealed class Sweep(Plant plant, FittingPaths paths, Backup backup)
{
    /// <summary>The region of a fit, and the limit on residuals, in standard deviations.</summary>
    private const double Reach = 4;

    private readonly int n = plant.States;
    private readonly int m = plant.Controls;
    private readonly Curvature curvature = new(plant, backup);
    private readonly ParticleArray residuals = paths.Cloud.Allocate(plant.States);
    private readonly ParticleArray slopes = paths.Cloud.Allocate(plant.Controls);

    public FittingPaths Paths => paths;

    /// <summary>One sweep along the paths last simulated, or null if it does not stay finite.</summary>
    public SweepResult? Run(Policy old, SweepSettings settings)
    {
        var slices = new Slice[old.Steps + 1];
        var placer = new BasisPlacer(settings.Plan, plant.Problem.Periods);
        var centre = StartReversal();
        double promise = 0, leftover = 0, effort = 0, fading = settings.Memory > 0 ? Math.Exp(-1 / (settings.Memory * old.Steps)) : 0;
        for (int k = old.Steps; k >= 0; k--)
        {
            // The last slice has no step after it, and takes the control of the step before.
            var step = new Step(k, old.Slices[k], Interval.Of(old, Math.Min(k, old.Steps - 1)), k + 1 < old.Steps ? slices[k + 1] : null);
            if (Survey(step, old.Steps, centre) is not var (hessian, region))
                return null;
            centre = region.Centre;
            var basis = settings.MovesBasis ? Place(placer, settings.Plan, k * step.Interval.Length, centre) : ((FittedSlice)step.Old).Basis;
            var fit = FitControl(step, basis, hessian, settings);
            var (adjoint, error) = FitAdjoint(step, basis, fit, isFinal: k == old.Steps);
            if (!fit.Control.IsFinite || !adjoint.IsFinite)
                return null;
            slices[k] = new FittedSlice(basis, fit.Control, adjoint) { Region = region };
            KeepResiduals(slices[k], error, k == old.Steps ? 0 : fading);
            (promise, leftover, effort) = (promise + fit.Promise, leftover + fit.Leftover, effort + fit.Effort);
        }
        return new SweepResult(new Policy(plant.Problem, slices), promise, leftover, effort);
    }

    /// <summary>
    /// A control that is held over a step is the best one for its middle, so as a continuous feedback it is off by O(dt).
    /// This removes that error, by minimising H with each slice's own adjoint: a Newton step over an instant.
    /// </summary>
    public Policy? Collocate(Policy held)
    {
        const double Instant = 1e-6;
        var slices = new Slice[held.Steps + 1];
        var centre = StartReversal();
        for (int k = held.Steps; k >= 0; k--)
        {
            var old = (FittedSlice)held.Slices[k];
            var interval = Interval.Of(held, k);
            double instant = Instant * interval.Length;
            var step = new Step(k, old, interval with { Start = Math.Max(0, interval.Start - instant), Length = instant }, old);
            if (Survey(step, held.Steps, centre) is not var (hessian, region))
                return null;
            centre = region.Centre;
            var control = FitControl(step, old.Basis, hessian, new SweepSettings(BasisPlan.Affine, 1, MovesBasis: false, 0)).Control;
            if (!control.IsFinite)
                return null;
            slices[k] = new FittedSlice(old.Basis, control, old.Adjoint) { Region = old.Region };
        }
        return new Policy(plant.Problem, slices);
    }

    /// <summary>Draws the particles at the final time, and returns one of them as a first guess of their centre.</summary>
    private double[] StartReversal()
    {
        paths.Cloud.ForEach(block =>
        {
            paths.Reversal.Start(paths.Reversed[block], block);
            residuals[block].Clear();
        });
        return paths.Cloud.Gather(paths.Reversed, n, 1).Data;
    }

    /// <summary>Takes the particles back to this step, and finds where they are, their Q_u and the mean Q_uu.</summary>
    private (Hessian Hessian, Region Region)? Survey(Step step, int steps, double[] origin)
    {
        var sums = paths.Cloud.Sum(curvature.SumCount + 2 * n, (block, share) =>
        {
            if (step.Index < steps)
                paths.Reversal.StepBack(step.Index, paths.Reversed[block], block);
            var at = Locate(step, block);
            var u = plant.Bounded(OldControl(step, block), block);
            curvature.Add(share, at, u, slopes[block].CopyFrom(backup.Gradient(at, u, block)[n..]), block);
            var powers = block.Borrow(2 * n);
            Elementwise.Deviation(powers[..n], at.State, origin, plant.Problem.Periods);
            Elementwise.Multiply(powers[n..], powers[..n], powers[..n]);
            Dense.AddSums(share[curvature.SumCount..], powers);
        });
        var region = new Region(new double[n], new double[n]);
        for (int i = 0; i < n; i++)
        {
            double shift = sums[^(2 * n - i)] / paths.Cloud.Particles, square = sums[^(n - i)] / paths.Cloud.Particles;
            (region.Centre[i], region.Reach[i]) = (origin[i] + shift, Reach * Math.Sqrt(Math.Max(0, square - shift * shift)));
        }
        return curvature.FromSums(sums, step.Interval.Start) is { } hessian && Array.TrueForAll(region.Reach, double.IsFinite)
            ? (new Hessian(hessian), region)
            : null;
    }

    private Basis Place(BasisPlacer placer, BasisPlan plan, double time, double[] centre) => plan.IsAffine
        ? new Basis(centre, plant.Problem.Periods)
        : placer.Place(time, centre, paths.Cloud.Gather(paths.Reversed, n, BasisPlacer.SampleSize));

    /// <summary>
    /// Regresses the particles' Newton targets, and moves the policy a fraction α towards them. On an unmoved basis the error
    /// of the fit shrinks with α too, so a short enough step always keeps what the old policy had.
    /// </summary>
    private ControlFit FitControl(Step step, Basis basis, Hessian hessian, SweepSettings settings)
    {
        int p = basis.Count, height = p + 2 * m;
        var sums = Dense.Mirror(new Matrix(height, height, paths.Cloud.Sum(height * height, (block, share) =>
        {
            var rows = block.Borrow(height);
            Rows psi = basis.Evaluate(rows[..p], paths.Reversed[block], block), control = rows.Slice(p, m);
            if (settings.MovesBasis)
                step.Old.Evaluate(control, default, paths.Reversed[block], block);
            else
                Dense.Multiply(control, ((FittedSlice)step.Old).Control, psi);
            rows[^m..].CopyFrom(plant.Newton.Target(plant, backup, Locate(step, block), hessian, control, slopes[block], block));
            LeastSquares.DropNonFinite(psi, rows[p..]);
            Dense.AddGram(share, rows, rows);
        })));
        Matrix gram = sums.Part(0, 0, p, p), moments = sums.Part(p + m, 0, m, p);
        var regression = new LeastSquares(basis, gram);
        var before = settings.MovesBasis ? regression.Fit(sums.Part(p, 0, m, p)) : ((FittedSlice)step.Old).Control;
        Matrix wanted = regression.Fit(moments), change = wanted - before, after = before + settings.StepSize * change;

        // E ½ vᵀ M v, from Σ v vᵀ.
        double Worth(Matrix squares) => Matrix.Dot(hessian.Matrix.Data, squares.Data) / (2 * regression.Particles);
        double leftover = Worth(sums.Part(p + m, p + m, m, m) - wanted * moments.Transpose());
        return new ControlFit(after, regression, Worth(change * gram * change.Transpose()), leftover, Worth(after * gram * after.Transpose()));
    }

    /// <summary>
    /// Regresses Y = Q_x + ∇uᵀ Q_u under the new control. The second term vanishes at the optimum. Before then it makes φ the
    /// gradient of the policy's own cost, and sends residuals through the closed loop, where they do not grow.
    /// </summary>
    private (Matrix Weights, double[] Error) FitAdjoint(Step step, Basis basis, ControlFit fit, bool isFinal)
    {
        int p = basis.Count;
        var sums = paths.Cloud.Sum(n * p + n, (block, share) =>
        {
            var psi = basis.Evaluate(block.Borrow(p), paths.Reversed[block], block);
            var y = isFinal ? plant.Step.Terminal(paths.Reversed[block], block)[1..] : ClosedLoopAdjoint(step, basis, fit.Control, psi, block);
            if (!Elementwise.AreFinite(y))
                FillGaps(y, step.Next ?? step.Old, paths.Reversed[block], block);
            residuals[block].CopyFrom(y);
            Dense.AddOuter(share, y, psi);
            Elementwise.Multiply(y, y, y);
            Dense.AddSums(share[(n * p)..], y);
        });
        var moments = new Matrix(n, p, sums[..(n * p)]);
        var weights = fit.Regression.Fit(moments);
        var error = new double[n];
        for (int i = 0; i < n; i++)
            error[i] = Math.Sqrt(Math.Max(0, sums[n * p + i] - Matrix.Dot(weights.Row(i), moments.Row(i))) / fit.Regression.Particles);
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

    /// <summary>A particle that was spread out of the formulas' domain takes the adjoint of a neighbouring slice.</summary>
    private static void FillGaps(Rows y, Slice neighbour, Rows x, Block block)
    {
        var known = block.Borrow(y.Height);
        neighbour.Evaluate(default, known, x, block);
        y.ReplaceNonFinite(known);
    }

    /// <summary>r = λ (Y − φ(x)), with outliers cut back. λ = 1 is the paper's scheme; a little less has far less variance.</summary>
    private void KeepResiduals(Slice slice, double[] error, double fading)
    {
        double[] upper = Array.ConvertAll(error, e => Tuning.Get("clip", Reach) * e * fading), lower = Array.ConvertAll(upper, limit => -limit);
        paths.Cloud.ForEach(block =>
        {
            var fitted = block.Borrow(n);
            slice.Evaluate(default, fitted, paths.Reversed[block], block);
            Elementwise.Combine(residuals[block], fading, residuals[block], -fading, fitted);
            Elementwise.Clamp(residuals[block], residuals[block], lower, upper);
        });
    }

    private BackupPoint Locate(Step step, Block block) =>
        new(step.Interval, step.Next, paths.Reversed[block], residuals[block], backup.DrawIncrement(step.Interval, block));

    private Rows OldControl(Step step, Block block)
    {
        var control = block.Borrow(m);
        step.Old.Evaluate(control, default, paths.Reversed[block], block);
        return control;
    }

    /// <summary>The slice that is being replaced, the interval that its control is for, and the new slice after that.</summary>
    private sealed record Step(int Index, Slice Old, Interval Interval, Slice? Next);

    private sealed record ControlFit(Matrix Control, LeastSquares Regression, double Promise, double Leftover, double Effort);
}
