using System.Runtime.CompilerServices;
using Costate.Numerics;

namespace Costate.Regression;

/// <summary>
/// A residual multilayer perceptron o = N(z): h₁ = f(z W₀), h_{l+1} = h_l + f(h_l W_l), o = h_L W_L, with the f of
/// <see cref="FloatElementwise.Activate"/>. It has no biases, as one input is the constant 1.
/// </summary>
internal sealed class Perceptron
{
    public Perceptron(FloatMatrix[] weights) =>
        (Weights, Transposes) = (weights, Array.ConvertAll(weights, w => w.TransposeInto(new(w.Width, w.Height))));

    public FloatMatrix[] Weights { get; }

    /// <summary>Whoever changes the weights must change these too.</summary>
    public FloatMatrix[] Transposes { get; }

    public int Inputs => Weights[0].Height;

    public int Width => Weights[0].Width;

    public int Outputs => Weights[^1].Width;

    /// <summary>The number of hidden layers.</summary>
    public int Depth => Weights.Length - 1;

    public int Count => Weights.Sum(w => w.Height * w.Width);

    /// <summary>The scratch space that <see cref="Evaluate"/> needs.</summary>
    public int WorkLength => (Depth + 2) * Width;

    /// <summary>Hidden weights of variance 1 / inputs, and outputs of zero.</summary>
    public static Perceptron Initial(int inputs, int width, int depth, int outputs, RandomStream random)
    {
        var block = new Block(width);
        FloatMatrix Hidden(int layer, int height)
        {
            var normals = random.Normals(block.Borrow(height), block, layer, 1 / Math.Sqrt(height));
            return FloatMatrix.From(height, width, (i, j) => normals[i][j]);
        }
        return new([.. Enumerable.Range(0, depth).Select(l => Hidden(l, l == 0 ? inputs : width)), new(width, outputs)]);
    }

    /// <summary>Undoes <see cref="Flatten"/>.</summary>
    public static Perceptron Of(int inputs, int width, int depth, int outputs, double[] numbers)
    {
        int next = 0;
        return new([.. Enumerable.Range(0, depth + 1).Select(l =>
            FloatMatrix.From(l == 0 ? inputs : width, l == depth ? outputs : width, (_, _) => numbers[next++]))]);
    }

    /// <summary>The weights of one layer after another, each by rows.</summary>
    public double[] Flatten() =>
        [.. Weights.SelectMany(w => Enumerable.Range(0, w.Height * w.Width).Select(i => (double)w[i / w.Width, i % w.Width]))];

    public Perceptron Copy() => new(Array.ConvertAll(Weights, w => w.Copy()));

    /// <summary>o, and g = ∇_z (seed · o), at one point and in double precision, as exported code has them.</summary>
    [MethodImpl(Simd.Hot)]
    public void Evaluate(ReadOnlySpan<double> z, ReadOnlySpan<double> seed, Span<double> g, Span<double> o, Span<double> work)
    {
        Span<double> h = work[..Width], slopes = work[Width..];
        h.Clear();
        for (int l = 0; l < Depth; l++)
        {
            var a = Product(slopes.Slice(l * Width, Width), l == 0 ? z : h, Weights[l]);
            for (int j = 0; j < a.Length; j++)
            {
                double r = 1 / Math.Sqrt(a[j] * a[j] + 4), gate = (1 + a[j] * r) / 2;
                (h[j], a[j]) = (h[j] + a[j] * gate, gate + 2 * a[j] * r * r * r);
            }
        }
        Product(o, h, Weights[^1]);
        var p = Product(h, seed, Transposes[^1]);
        for (int l = Depth - 1; l >= 0; l--)
        {
            var d = slopes.Slice(l * Width, Width);
            for (int j = 0; j < d.Length; j++)
                d[j] *= p[j];
            if (l > 0)
                Matrix.AddScaled(p, 1, Product(work.Slice((Depth + 1) * Width, Width), d, Transposes[l]));
        }
        Product(g, slopes[..Width], Transposes[0]);
    }

    [MethodImpl(Simd.Hot)]
    private static Span<double> Product(Span<double> target, ReadOnlySpan<double> x, FloatMatrix w)
    {
        target.Clear();
        for (int i = 0; i < x.Length; i++)
        {
            var row = w.Row(i);
            for (int j = 0; j < row.Length; j++)
                target[j] += x[i] * row[j];
        }
        return target;
    }
}
