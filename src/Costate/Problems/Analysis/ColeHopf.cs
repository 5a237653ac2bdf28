using Costate.Formulas;
using Costate.Numerics;

namespace Costate.Problems;

/// <summary>
/// A problem whose noise enters as its control does: σσᵀ = κ B R⁻¹ Bᵀ, with an unbounded control that costs ½ uᵀ R u. The
/// substitution V = −κ log ψ then makes its Hamilton–Jacobi–Bellman equation linear.
/// </summary>
/// <param name="Temperature">κ.</param>
/// <param name="FreeControl">
/// The control that minimises the running cost, which is zero unless that has a term linear in u.
/// </param>
internal sealed record ColeHopf(double Temperature, Node[] FreeControl)
{
    private const int Probes = 24;

    /// <summary>Null if the problem is not of this kind.</summary>
    public static ColeHopf? Of(Problem problem)
    {
        if (problem.IsStationary || problem.Discount > 0 || problem.Structure.HasStops)
            return null;
        if (problem.NoiseCount == 0 || problem.Structure.HasBounds || QuadraticControlCost.Of(problem) is not { } r)
            return null;
        var (inverse, v) = (new Cholesky(r).Inverse(), Node.Variables(Role.Coefficient, problem.StateCount));
        Node[] noise = Derivatives.Pullback(problem.Noise, v, problem.W),
            input = Derivatives.Pullback(problem.Drift, v, problem.U);
        double[] ratios = [.. Probe(problem, Node.Dot(noise, noise) / Node.Dot(input, Node.Product(inverse, input)))];
        if (ratios is not [> 0 and < double.MaxValue and var kappa, ..]
            || ratios.Any(other => Math.Abs(other / kappa - 1) > 1e-9))
            return null;
        var slope = Derivatives.Gradient(problem.Running, problem.U);
        return new(kappa, Node.Product(-inverse, Tape.Substitute(slope, problem.U, [.. problem.U.Select(_ => Node.Zero)])));
    }

    /// <summary>
    /// The values of a formula of t, x and a direction, near the start and far from it, wherever it is defined.
    /// </summary>
    private static IEnumerable<double> Probe(Problem problem, Node formula)
    {
        var (n, block, interpreter) = (problem.StateCount, new Block(Probes), new Interpreter([formula]));
        var draws = new RandomStream(0, Purpose.Exploration).Normals(block.Borrow(2 * n), block, 0);
        return Enumerable.Range(0, Probes).Select(k =>
        {
            double[] z = draws.Particle(k), u = new double[problem.ControlCount];
            double[] x = [.. problem.Start.Mean.Select((mean, i) => mean + (1 + Math.Abs(mean)) * Math.Pow(4, k % 4 - 2) * z[i])];
            return interpreter.Evaluate(new Point(problem.Horizon * (k + 0.5) / Probes, x, u) { Coefficients = z.AsSpan(n) })[0];
        }).Where(value => !double.IsNaN(value));
    }
}
