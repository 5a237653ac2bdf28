using System.Numerics;
using Costate.Numerics;

namespace Costate.Solvers;

/// <summary>
/// ρP = M_zz − M_zu M_uu⁻¹ M_uz, with M the model's generator at P: the stationary solution of a linear-quadratic problem. Each
/// round solves a Riccati equation for the correction of P. The first does all the work unless the noise grows with x or u, and
/// the later ones win back the digits that bad scaling has cost.
/// </summary>
internal sealed class AlgebraicRiccati
{
    private readonly LinearModel model;
    private readonly Problem problem;
    private readonly Matrix p;
    private readonly int n;

    /// <exception cref="SolveFailedException">No feedback has a finite cost, or the cost has no lower bound.</exception>
    public AlgebraicRiccati(LinearModel model)
    {
        (this.model, problem, n) = (model, model.Problem, model.Size - 1);
        Faults.RefuseFreeControls(problem);
        p = new Matrix(1 + n, 1 + n);
        bool isSolved = !problem.Structure.HasControlledNoise && Iterate();
        // From zero, a growing mode that the cost does not see is left to grow. From a positive P it is stabilised.
        if (!isSolved || (problem.Discount == 0 && Modes.Grow(Poles(model, Law()))))
        {
            p = new Matrix(1 + n, 1 + n).Paste(1, 1, Matrix.Identity(n));
            isSolved = Iterate();
        }
        if (!isSolved)
            throw Faults.NoRegulator(problem);
    }

    public Policy Policy => Policy.Stationary(problem, model.Slice(Law(), p), Modes.Step(Poles(model, Law()), problem.Discount));

    /// <summary>The optimal cost: the discounted total, the average, or without noise the total if the average is zero.</summary>
    public double Cost
    {
        get
        {
            var (residual, closed, _) = Linearise();
            double rate = residual[0, 0] / 2, start = model.ExpectedAtStart(p);
            if (problem.Discount > 0)
                return start + rate / problem.Discount;
            double[] rest = [1, .. Resolvent(closed, 0) * closed.Part(1, 0, n, 1).Data];
            double total = start - Matrix.Dot(rest, p * rest) / 2;
            double size = Math.Abs(model.Running.At(0)[0, 0]) + Math.Abs(total) * Spectrum.Radius(closed);
            return problem.HasNoise || Math.Abs(rate) > Tolerances.Rounding * size ? rate : total;
        }
    }

    /// <summary>The eigenvalues of A − BK under the control law · z.</summary>
    public static Complex[] Poles(LinearModel model, Matrix law) =>
        Spectrum.Eigenvalues((model.Drift.At(0) * Closing(law)).Part(1, 1, model.Size - 1, model.Size - 1));

    /// <summary>w = Closing · z.</summary>
    private static Matrix Closing(Matrix law) =>
        new Matrix(law.Width + law.Height, law.Width).Paste(0, 0, Matrix.Identity(law.Width)).Paste(law.Width, 0, law);

    private bool Iterate()
    {
        for (var progress = new Convergence(); progress.GoesOn;)
        {
            var (residual, closed, reach) = Linearise();
            var discounted = closed.Part(1, 1, n, n) - problem.Discount / 2 * Matrix.Identity(n);
            var change = Doubling.Riccati(discounted, reach, residual.Part(1, 1, n, n));
            if (!p.Paste(1, 1, p.Part(1, 1, n, n) + change).IsFinite)
                return false;
            (residual, closed, _) = Linearise();
            var slope = p.Part(1, 0, n, 1) + Resolvent(closed, problem.Discount).Transpose() * residual.Part(1, 0, n, 1);
            p.Paste(1, 0, slope).Paste(0, 1, slope.Transpose());
            if (progress.HasSettled(Doubling.RelativeChange(change, p.Part(1, 1, n, n))))
                return p.IsFinite;
        }
        return false;
    }

    /// <summary>(ρ − A + BK)⁻¹, with a trace of damping for a mode that stands still.</summary>
    private Matrix Resolvent(Matrix closed, double discount)
    {
        double trace = Tolerances.StillMode * (Spectrum.Radius(closed) is > 0 and var rate ? rate : 1);
        return ((discount + trace) * Matrix.Identity(n) - closed.Part(1, 1, n, n)).Inverse();
    }

    private Matrix Law() => Minimiser(model.Generator(0, p, isSymmetric: true)).Law;

    private (Matrix Law, Cholesky Weight) Minimiser(Matrix generator)
    {
        var weight = Faults.RequireConvex(generator.Part(1 + n, 1 + n, model.Controls, model.Controls), problem);
        return (-weight.SolveRows(generator.Part(0, 1 + n, 1 + n, model.Controls)).Transpose(), weight);
    }

    /// <summary>The residual of the equation, the drift of the closed loop, and B M_uu⁻¹ Bᵀ.</summary>
    private (Matrix Residual, Matrix Closed, Matrix Reach) Linearise()
    {
        Matrix generator = model.Generator(0, p, isSymmetric: true), input = model.Drift.At(0).Part(1, 1 + n, n, model.Controls);
        var (law, weight) = Minimiser(generator);
        var closing = Closing(law);
        var residual = (closing.Transpose() * generator * closing).SymmetricPart() - problem.Discount * p;
        return (residual, model.Drift.At(0) * closing, weight.SolveRows(input) * input.Transpose());
    }
}
