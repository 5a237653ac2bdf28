using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using Costate.Numerics;

namespace Costate.Regression;

/// <summary>
/// A function on a lattice of one or two axes, interpolated by Catmull–Rom cubics: exact for quadratics, so that repeated
/// interpolation does not blur it as a linear one would. The outermost nodes serve only as neighbours. Beyond them the function
/// goes on rising if it was, and never falls, so that a minimiser has no reason to go there.
/// </summary>
internal sealed class CubicTable(Lattice lattice, double[] values)
{
    public const int MostAxes = 2;

    public void Values(Rows result, Rows x, Block block) => Evaluate(result, block.Borrow(x.Height), x);

    public void Gradients(Rows result, Rows x, Block block) => Evaluate(block.Borrow(1), result, x);

    /// <summary>The four weights at a fraction f of the middle cell, and their derivatives in f.</summary>
    [MethodImpl(Simd.Inline)]
    private static (Vector256<double> Weights, Vector256<double> Slopes) Stencil(double f)
    {
        Vector256<double> c0 = Vector256.Create(0, 1.0, 0, 0), c1 = Vector256.Create(-0.5, 0, 0.5, 0);
        Vector256<double> c2 = Vector256.Create(1, -2.5, 2, -0.5), c3 = Vector256.Create(-0.5, 1.5, -1.5, 0.5);
        return (c0 + f * (c1 + f * (c2 + f * c3)), c1 + f * (2 * c2 + 3 * f * c3));
    }

    [MethodImpl(Simd.Hot)]
    private void Evaluate(Rows value, Rows gradient, Rows x)
    {
        var axes = lattice.Axes;
        Span<Vector256<double>> weights = stackalloc Vector256<double>[MostAxes], slopes = stackalloc Vector256<double>[MostAxes];
        Span<double> beyond = stackalloc double[MostAxes], partials = stackalloc double[MostAxes];
        for (int lane = 0; lane < x.Lanes; lane++)
        {
            int corner = 0;
            for (int i = 0; i < axes.Length; i++)
            {
                double position = axes[i].Position(x.Padded(i)[lane]);
                double inside = position > 1 ? double.MinNative(position, axes[i].Count - 2) : 1;
                int cell = Math.Min(double.ConvertToIntegerNative<int>(inside), axes[i].Count - 3);
                (weights[i], slopes[i]) = Stencil(inside - cell);
                (beyond[i], corner) = (position - inside, corner * axes[i].Count + cell - 1);
            }
            double sum = Contract(corner, weights, slopes, partials);
            for (int i = 0; i < axes.Length; i++)
            {
                double rise = partials[i] * beyond[i];
                sum += double.MaxNative(0, rise);
                gradient.Padded(i)[lane] = rise < 0 ? 0 : partials[i] / axes[i].Spacing;
            }
            value.Padded(0)[lane] = sum;
        }
    }

    /// <summary>The value and its derivatives along the axes. The last axis lies in the lanes of one vector.</summary>
    [MethodImpl(Simd.Inline)]
    private double Contract(int corner, Span<Vector256<double>> weights, Span<Vector256<double>> slopes, Span<double> partials)
    {
        int last = lattice.Axes.Length - 1, stride = lattice.Axes[last].Count;
        var line = Vector256.Create(values, corner);
        if (last == 1)
        {
            Vector256<double> w = weights[0], s = slopes[0], r1 = Vector256.Create(values, corner + stride);
            var r2 = Vector256.Create(values, corner + 2 * stride);
            var r3 = Vector256.Create(values, corner + 3 * stride);
            partials[0] = Vector256.Dot(s[0] * line + s[1] * r1 + s[2] * r2 + s[3] * r3, weights[1]);
            line = w[0] * line + w[1] * r1 + w[2] * r2 + w[3] * r3;
        }
        partials[last] = Vector256.Dot(line, slopes[last]);
        return Vector256.Dot(line, weights[last]);
    }
}
