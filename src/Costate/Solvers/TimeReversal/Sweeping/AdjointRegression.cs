using Costate.Numerics;
using Costate.Policies;
using Costate.Regression;

namespace Costate.Solvers;

/// <summary>
/// Regresses Y = Q_x + ∇uᵀ Q_u under the new control. The second term vanishes at the optimum. Before then it makes φ the
/// gradient of the policy's own cost, and sends residuals through the closed loop, where they do not grow. If paths can stop, the
/// cost to go is a last row of Y, with the target Q.
/// </summary>
internal sealed class AdjointRegression(SweepParticles particles)
{
    /// <summary>Residuals are cut back to this many standard deviations.</summary>
    private const double Outlier = 4;

    private readonly Plant plant = particles.Plant;
    private readonly int n = particles.Plant.AdjointHeight;

    /// <summary>The weights of φ, and the root mean square of each entry of Y − φ, in the particles' own units.</summary>
    public (Matrix Weights, double[] Error) Fit(SweepStep step, Basis basis, ControlFit control)
    {
        int p = basis.Count;
        var sums = particles.Cloud.Sum(n * p + n + (control.Regression is null ? p * p : 0), (block, share) =>
        {
            var at = particles.Locate(step, block);
            var psi = basis.Evaluate(block.Borrow(p), at.State, block);
            var y = block.Borrow(n);
            if (step.IsFinal)
                plant.Step.TerminalAdjoint(y, at.State, block);
            else
                Target(y, at, basis, control.Weights, psi, block);
            if (!Elementwise.AreFinite(y))
                FillGaps(y, step, block);
            particles.Residuals[block].CopyFrom(y);
            Dense.AddOuter(share, at.Units.OfAdjoint(y), at.Units.OfAdjoint(psi));
            if (control.Regression is null)
                Dense.AddGram(share[(n * p + n)..], psi, psi);
            Elementwise.Multiply(y, y, y);
            Dense.AddSums(share[(n * p)..], y);
        });
        var moments = new Matrix(n, p, sums[..(n * p)]);
        var weights = (control.Regression ?? new LeastSquares(basis, new Matrix(p, p, sums[(n * p + n)..]))).Fit(moments);
        var error = new double[n];
        for (int i = 0; i < n; i++)
            error[i] = Math.Sqrt(
                Math.Max(0, sums[n * p + i] - Matrix.Dot(weights.Row(i), moments.Row(i))) / particles.Cloud.Particles);
        return (weights, error);
    }

    /// <summary>
    /// r = λ (Y − φ(x)), with outliers cut back. λ = 1 is the paper's scheme; a little less has far less variance.
    /// </summary>
    public void KeepResiduals(Slice slice, double[] error, double fading)
    {
        double[] upper = Array.ConvertAll(error, e => Outlier * e * fading), lower = Array.ConvertAll(upper, limit => -limit);
        particles.Cloud.ForEach(block =>
        {
            Rows fitted = block.Borrow(n), x = particles.States[block], r = particles.Residuals[block];
            var units = plant.UnitsAt(x, block);
            slice.Evaluate(default, fitted, x, block);
            Elementwise.Combine(r, fading, r, -fading, fitted);
            Elementwise.Clamp(r, units.OfAdjoint(r), lower, upper);
            if (units.Vary)
                Elementwise.Divide(r, r, units.PerAdjoint);
        });
    }

    private void Target(Rows y, in BackupPoint at, Basis basis, Matrix weights, Rows psi, Block block)
    {
        var control = Dense.Multiply(block.Borrow(plant.Controls), weights, psi);
        var u = plant.Bounded(control, at.Interval, at.State, block);
        var q = n > plant.States
            ? particles.Backup.GradientAndValue(at, at.NextAdjoint, u, block)
            : particles.Backup.Gradient(at, u, block);
        var slope = q.Slice(plant.States, plant.Controls);
        plant.PullBackBounds(q, control, at.Interval, at.State, block);
        basis.AddPullback(y[..plant.States].CopyFrom(q), weights, psi, slope, block);
        y[plant.States..].CopyFrom(q[^1..]);
    }

    /// <summary>
    /// A particle that was spread out of the formulas' domain takes the adjoint of the next slice, or of the old one.
    /// </summary>
    private void FillGaps(Rows y, SweepStep step, Block block)
    {
        Rows later = block.Borrow(n), old = block.Borrow(n).Clear();
        step.NextAdjoint(later, particles.States[block], block);
        step.Old.Evaluate(default, old[..plant.States], particles.States[block], block);
        later.ReplaceNonFinite(old);
        y.ReplaceNonFinite(later);
    }
}
