using System.Runtime.CompilerServices;
using Costate.Numerics;
using Costate.Problems;

namespace Costate.Solvers;

/// <summary>A step of a route to second order in z = (x, u), with L = the step's cost + yᵀ(next state).</summary>
/// <param name="Next">The next state.</param>
/// <param name="Slopes">Its derivatives, with a row for each entry of z.</param>
/// <param name="Gradient">∇L, which is exact.</param>
/// <param name="Hessian">∇²L.</param>
internal sealed record StepExpansion(double[] Next, Matrix Slopes, double[] Gradient, Matrix Hessian);

/// <summary>Expands steps by central differences, with the point and all its neighbours side by side in one block.</summary>
internal sealed class StepExpander(Plant plant)
{
    private const int EntriesInBlock = (Block.Size - 1) / 2;

    /// <summary>The part of a value, or of its distance from a bound, over which no formula is expected to change much.</summary>
    private const double Small = 0.01;

    private readonly int n = plant.States;
    private readonly Block block = new();
    private readonly double[] scale = [.. plant.StateScale, .. plant.ControlScale];
    private readonly double[] upper = [.. plant.StateScale.Select(_ => double.PositiveInfinity), .. plant.Problem.Upper];
    private readonly double[] lower =
        [.. plant.Problem.Domains.Select(domain => domain == Domain.Real ? double.NegativeInfinity : 0), .. plant.Problem.Lower];

    /// <summary>The Hessian of Gauss and Newton is that of the cost alone, without the curvature of the dynamics.</summary>
    public StepExpansion Expand(TimeStep step, double[] x, double[] u, double[] y, bool isGaussNewton) =>
        Expand([.. x, .. u], z =>
    {
        Rows quiet = block.Borrow(plant.Problem.NoiseCount).Clear(), gradient = block.Borrow(z.Height);
        var weights = block.Borrow(n).Fill(y);
        for (int i = 0; i < n && isGaussNewton; i++)
            weights.Padded(i)[1..].Clear();
        plant.Step.Pullback(gradient, step, z[..n], z[n..], quiet, weights, block);
        return (plant.Step.Advance(step, z[..n], z[n..], quiet, block).State, gradient);
    });

    /// <summary>The same for the terminal cost, which has no next state.</summary>
    public StepExpansion ExpandTerminal(double[] x) => Expand(x, z => (z, plant.Step.Terminal(z, block)[1..]));

    [MethodImpl(Simd.Hot)]
    private StepExpansion Expand(double[] point, Func<Rows, (Rows Next, Rows Gradient)> evaluate)
    {
        Matrix slopes = new(point.Length, n), hessian = new(point.Length, point.Length);
        for (int first = 0; ; first += EntriesInBlock)
        {
            int count = Math.Min(EntriesInBlock, point.Length - first);
            var z = block.MoveTo(0, 1 + 2 * count).Borrow(point.Length).Fill(point);
            for (int i = first, lane = 1; i < first + count; i++, lane += 2)
                (z[i][lane], z[i][lane + 1]) = Neighbours(i, point[i]);
            var (next, gradient) = evaluate(z);
            for (int i = first, lane = 1; i < first + count; i++, lane += 2)
            {
                double distance = z[i][lane + 1] - z[i][lane];
                Difference(slopes.Row(i), next, lane, distance);
                Difference(hessian.Row(i), gradient, lane, distance);
            }
            if (first + count == point.Length)
                return new StepExpansion(next.Particle(0), slopes, gradient.Particle(0), hessian.SymmetricPart());
        }
    }

    [MethodImpl(Simd.Hot)]
    private static void Difference(Span<double> slope, Rows values, int lane, double distance)
    {
        for (int j = 0; j < slope.Length && distance > 0; j++)
            slope[j] = (values[j][lane + 1] - values[j][lane]) / distance;
    }

    /// <summary>The formulas may be singular at a bound, so the offset shrinks near one, and is one-sided on it.</summary>
    private (double Below, double Above) Neighbours(int i, double value)
    {
        double offset = Tolerances.Difference * Math.Max(scale[i], Small * Math.Abs(value));
        double room = Math.Min(value - lower[i], upper[i] - value);
        offset = room > 0 ? Math.Clamp(Small * room, Small * Small * offset, offset) : offset;
        return room < 0 ? (value - offset, value + offset)
            : (Math.Max(value - offset, lower[i]), Math.Min(value + offset, upper[i]));
    }
}
