using Costate.Formulas;
using Costate.Numerics;
using Costate.Policies;
using Costate.Regression;

namespace Costate.Solvers;

/// <summary>
/// The stationary sweep on the affine basis, in continuous time. Pairs of particles on either side of a point give the drift, the
/// noise and the slope of the cost as affine functions, which is exact for a linear-quadratic problem. The adjoint y = g + G d
/// then runs backward from zero in implicit steps, each under the best control for the last. The steps are short while the loop
/// is unstable and then grow without bound, so that the sweep ends as Newton's method.
/// </summary>
internal sealed class Regulator
{
    /// <summary>The factor by which a step may be longer than the one before.</summary>
    private const double Growth = 8;

    private readonly Problem problem;
    private readonly double[] centre;
    private readonly double[] widths;
    private readonly Matrix drift, costSlope;
    private readonly Matrix[] noises;
    private readonly int n, m;

    /// <param name="problem">A stationary problem. Its bounds and stops are left out.</param>
    /// <param name="running">The running cost, which need not be that of the problem.</param>
    /// <param name="centre">The point (x, u).</param>
    /// <param name="widths">How far the particles lie from it.</param>
    public Regulator(Problem problem, Node running, double[] centre, double[] widths)
    {
        (this.problem, this.centre, this.widths, n, m) = (problem, centre, widths, problem.StateCount, problem.ControlCount);
        drift = Fit(problem.Drift);
        costSlope = Fit(Derivatives.Gradient(running, [.. problem.X, .. problem.U]));
        if (!problem.Structure.IsLinearQuadratic && costSlope.IsFinite)
            costSlope.Paste(0, 1, Spectrum.PositivePart(costSlope.Part(0, 1, n + m, n + m).SymmetricPart(), widths));
        noises = [.. problem.W.Where(_ => !problem.Structure.HasAdditiveNoise).Select(w =>
            Fit(Tape.Substitute(problem.Noise, problem.W, [.. problem.W.Select(other => other == w ? Node.One : Node.Zero)])))];
    }

    /// <summary>Null if the adjoint does not settle.</summary>
    public Policy? Solve()
    {
        var least = Sweep(new Matrix(n, 1 + n));
        // From zero, a growing mode that the cost does not see is left to grow. From a positive G it is stabilised.
        return least is not null && (problem.Discount > 0 || !least.Value.Grows)
            ? least.Value.Policy
            : Sweep(new Matrix(n, 1 + n).Paste(0, 1, Matrix.Identity(n)))?.Policy;
    }

    private (Policy Policy, bool Grows)? Sweep(Matrix adjoint)
    {
        double rate = double.PositiveInfinity;
        for (var progress = new Convergence(); progress.GoesOn && adjoint.IsFinite;)
        {
            var (law, closed, residual) = Improve(adjoint);
            if (!closed.IsFinite || !residual.IsFinite)
                return null;
            var modes = Spectrum.Eigenvalues(closed.Part(0, 1, n, n));
            double fastest = Math.Max(modes.Max(mode => mode.Magnitude), problem.Discount) is > 0 and var radius ? radius : 1;
            double growth = 2 * modes.Max(mode => mode.Real) - problem.Discount;
            double slowest = Tolerances.StillMode * fastest;
            rate = Math.Max(Math.Max(Math.Min(rate / Growth, fastest), 1.5 * growth), slowest);
            var change = Step(closed, residual, rate + problem.Discount);
            double size = Doubling.RelativeChange(change.Part(0, 1, n, n), adjoint.Add(1, change).Part(0, 1, n, n));
            if (progress.HasSettled(size) && (rate <= slowest || growth > 0) && adjoint.IsFinite)
                return (PolicyOf(Improve(adjoint).Law, adjoint, Modes.Step(modes, problem.Discount)), Modes.Grow(modes));
        }
        return null;
    }

    /// <summary>
    /// The change Δ of (g, G) in an implicit step: rate · Δy = residual + Aᵀ Δy + ΔG a, under the closed loop a.
    /// </summary>
    private Matrix Step(Matrix closed, Matrix residual, double rate)
    {
        Matrix a = closed.Part(0, 1, n, n), identity = Matrix.Identity(n);
        var gain = Doubling.Lyapunov(a - rate / 2 * identity, residual.Part(0, 1, n, n).SymmetricPart());
        var offset = (rate * identity - a.Transpose()).Inverse() * (residual.Part(0, 0, n, 1) + gain * closed.Part(0, 0, n, 1));
        return new Matrix(n, 1 + n).Paste(0, 0, offset).Paste(0, 1, gain);
    }

    /// <summary>The control with H_u = 0, the drift under it, and the residual H_x + G a − ρ y of the adjoint equation.</summary>
    private (Matrix Law, Matrix Closed, Matrix Residual) Improve(Matrix adjoint)
    {
        Matrix Pullback(Matrix map, Matrix y) => map.Part(0, 1, n, n + m).Transpose() * y;
        var gain = adjoint.Part(0, 1, n, n);
        var slopes = costSlope + Pullback(drift, new Matrix(n, 1 + n + m).Paste(0, 0, adjoint));
        foreach (var noise in noises)
            slopes.Add(1, Pullback(noise, gain * noise));
        var weight = Faults.RequireConvex(slopes.Part(n, 1 + n, m, m), problem);
        var law = -weight.SolveRows(slopes.Part(n, 0, m, 1 + n).Transpose()).Transpose();
        var closing = new Matrix(1 + n + m, 1 + n).Paste(0, 0, Matrix.Identity(1 + n)).Paste(1 + n, 0, law);
        Matrix closed = drift * closing, along = slopes * closing;
        var total = along.Part(0, 0, n, 1 + n) + law.Part(0, 1, m, n).Transpose() * along.Part(n, 0, m, 1 + n);
        return (law, closed, total + gain * closed - problem.Discount * adjoint);
    }

    private Policy PolicyOf(Matrix law, Matrix adjoint, double step)
    {
        var control = law + new Matrix(m, 1 + n).Paste(0, 0, Matrix.Column(centre[n..]));
        return Policy.Stationary(problem, new FittedSlice(new Basis(centre[..n], problem.Periods), control, adjoint), step);
    }

    /// <summary>The weights of some formulas on 1 and the deviation of (x, u) from the centre.</summary>
    private Matrix Fit(Node[] formulas)
    {
        var interpreter = new Interpreter(formulas);
        Matrix At(int i, double side)
        {
            double[] point = [.. centre];
            point[i] += side * widths[i];
            return Matrix.Column(interpreter.Evaluate(new Point(0, point.AsSpan(..n), point.AsSpan(n..))));
        }

        var weights = new Matrix(formulas.Length, 1 + n + m).Paste(0, 0, At(0, 0));
        for (int i = 0; i < n + m; i++)
            weights.Paste(0, 1 + i, 0.5 / widths[i] * (At(i, 1) - At(i, -1)));
        return weights;
    }
}
