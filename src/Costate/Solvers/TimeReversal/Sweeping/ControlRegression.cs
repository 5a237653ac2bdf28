using Costate.Formulas;
using Costate.Numerics;
using Costate.Policies;
using Costate.Regression;

namespace Costate.Solvers;

/// <summary>The new control of a slice.</summary>
/// <param name="Weights">Its weights on the basis.</param>
/// <param name="Prediction">What the Newton model says of it.</param>
/// <param name="Regression">The least-squares problem, if it gave all particles the same weight and so can serve again.</param>
internal sealed record ControlFit(Matrix Weights, Prediction Prediction, LeastSquares? Regression);

/// <summary>
/// Regresses the particles' Newton targets, and moves the policy a fraction α towards them. On an unmoved basis the error
/// of the fit shrinks with α too, so a short enough step always keeps what the old policy had.
/// </summary>
internal sealed class ControlRegression(SweepParticles particles)
{
    private readonly Plant plant = particles.Plant;
    private readonly int m = particles.Plant.Controls;
    private readonly bool[] isAmount = particles.Plant.Homogeneity?.IsAmount ?? new bool[particles.Plant.Controls];
    private readonly Kernel? rootOfWeight = NewtonStep.IsWeighted(particles.Plant.Problem) ? RootOfWeight() : null;

    /// <summary>Amounts are fitted in relative terms, and so apart from the other controls.</summary>
    private int Groups => Array.IndexOf(isAmount, true) < 0 ? 1 : 2;

    public ControlFit Fit(SweepStep step, Basis basis, Hessian hessian, SweepSettings settings)
    {
        int height = basis.Count + 2 * m, size = height * height, count = particles.Cloud.Particles;
        var totals = particles.Cloud.Sum(Groups * size + 2, (block, share) => Add(share, step, basis, hessian, block));
        var fit = Solve(new Matrix(height, height, totals[..size]), step, basis, hessian, settings, ofAmounts: false);
        if (Groups > 1)
        {
            var amounts = Solve(new Matrix(height, height, totals[size..^2]), step, basis, hessian, settings, ofAmounts: true);
            fit = new ControlFit(fit.Weights + amounts.Weights, fit.Prediction + amounts.Prediction, fit.Regression);
        }
        double most = totals[^2] / count, unit = totals[^1] / count;
        var (gain, unfitted, effort) = fit.Prediction;
        return new ControlFit(
            fit.Weights,
            new Prediction(Math.Min(unit * gain, most), Math.Min(unit * unfitted, most), unit * effort),
            rootOfWeight is null && plant.Homogeneity is null ? fit.Regression : null);
    }

    private static Kernel RootOfWeight()
    {
        var fraction = Node.Variable(Role.Auxiliary, 0);
        return new Kernel([1 / Node.Root(fraction)], [fraction]);
    }

    /// <summary>The sums are each group's Gram matrix of (ψ, old control, target), the decrement, and the unit of cost.</summary>
    private void Add(Span<double> sums, SweepStep step, Basis basis, Hessian hessian, Block block)
    {
        int p = basis.Count;
        var (at, rows) = (particles.Locate(step, block), block.Borrow(p + 2 * m));
        Rows psi = basis.Evaluate(rows[..p], at.State, block), control = rows.Slice(p, m).CopyFrom(particles.Controls[block]);
        var target = plant.Newton.Target(plant, particles.Backup, at, hessian, control, particles.Slopes[block], block);
        sums[^2] += Decrement(at, control, rows[^m..].CopyFrom(target.Control), block);
        Dense.AddSums(sums[^1..], at.Units.Vary ? at.Units.Cost : block.Borrow(1).Fill([1]));
        LeastSquares.DropNonFinite(psi, rows[p..]);
        if (rootOfWeight is not null)
            Elementwise.Multiply(rows, rows, rootOfWeight.Run(block, default, block.Borrow(1), target.Fraction));
        Dense.AddGram(sums, rows, rows);
        if (Groups == 1)
            return;
        Elementwise.Multiply(rows, rows, at.Units.PerAmount);
        Dense.AddGram(sums[(rows.Height * rows.Height)..], rows, rows);
    }

    /// <summary>The fit of one group of controls, with weights of zero for the others.</summary>
    private ControlFit Solve(Matrix sums, SweepStep step, Basis basis, Hessian hessian, SweepSettings settings, bool ofAmounts)
    {
        int p = basis.Count;
        Matrix gram = Dense.Mirror(sums).Part(0, 0, p, p), moments = Own(sums.Part(p + m, 0, m, p));
        var regression = new LeastSquares(basis, gram);
        Func<Matrix, Matrix> fit = settings.Plan.HasAffineControl ? regression.FitAffine : regression.Fit;
        var before = Own(settings.MovesBasis ? fit(sums.Part(p, 0, m, p)) : ((FittedSlice)step.Old).Control);
        Matrix wanted = fit(moments), change = wanted - before, after = before + settings.StepSize * change;
        var squares = Own(Own(sums.Part(p + m, p + m, m, m)).Transpose());
        return new ControlFit(
            after,
            new Prediction(
                Worth(change * gram * change.Transpose()),
                Worth(squares - wanted * moments.Transpose()),
                Worth(after * gram * after.Transpose())),
            regression);

        // E ½ vᵀ M v, from Σ v vᵀ.
        double Worth(Matrix products) => Matrix.Dot(hessian.Matrix.Data, products.Data) / (2 * particles.Cloud.Particles);

        Matrix Own(Matrix all) =>
            Groups == 1 ? all : Matrix.From(m, all.Width, (j, k) => isAmount[j] == ofAmounts ? all[j, k] : 0);
    }

    /// <summary>
    /// Σ −Q_uᵀ Δu for the particles' own steps. No fit can gain more, however far beyond a bound it moves the policy.
    /// </summary>
    private double Decrement(in BackupPoint at, Rows control, Rows target, Block block)
    {
        if (!plant.HasBounds)
            return double.PositiveInfinity;
        Rows move = block.Borrow(m).CopyFrom(plant.Bounded(control, at.Interval, at.State, block))
            .Add(-1, plant.Bounded(target, at.Interval, at.State, block));
        var gain = block.Borrow(1).Clear();
        Elementwise.AddDot(gain, move, particles.Slopes[block]);
        LeastSquares.DropNonFinite(default, gain);
        Span<double> sum = [0];
        Dense.AddSums(sum, gain);
        return sum[0];
    }
}
