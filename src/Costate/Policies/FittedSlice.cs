using System.Runtime.CompilerServices;
using Costate.Numerics;
using Costate.Regression;

namespace Costate.Policies;

/// <summary>u = Control · ψ(x) and y = Adjoint · ψ(x).</summary>
internal sealed class FittedSlice(Basis basis, Matrix control, Matrix adjoint) : Slice
{
    private readonly bool isSmallAndAffine = basis is { Centre.Length: <= 4, Families: [] };

    public Basis Basis { get; } = basis;

    public Matrix Control { get; } = control;

    public Matrix Adjoint { get; } = adjoint;

    /// <summary>The weights of the cost to go V, which a solve needs where paths can stop. They are not saved.</summary>
    public Matrix? Value { get; init; }

    /// <summary>u = k − K x and y = G x + g, with no wrapping of angles.</summary>
    public static FittedSlice Affine(Matrix feedback, double[] feedforward, Matrix gain, double[] offset)
    {
        int n = gain.Height;
        return new FittedSlice(
            new Basis(new double[n], new double[n]),
            new Matrix(feedback.Height, n + 1).Paste(0, 0, Matrix.Column(feedforward)).Paste(0, 1, -feedback),
            new Matrix(n, n + 1).Paste(0, 0, Matrix.Column(offset)).Paste(0, 1, gain));
    }

    public override void Evaluate(Rows control, Rows adjoint, Rows x, Block block)
    {
        using var scope = block.Scope();
        var psi = Basis.Evaluate(block.Borrow(Basis.Count), x, block);
        if (control.Height > 0)
            Dense.Multiply(control, Control, psi);
        if (adjoint.Height > 0)
            Dense.Multiply(adjoint[..x.Height], Adjoint, psi);
        if (adjoint.Height > x.Height)
            Dense.Multiply(adjoint[x.Height..], Value ?? new Matrix(1, Basis.Count), psi);
    }

    /// <summary>gradient += ∇V, if the slice has a V.</summary>
    public Rows AddSlopeOfValue(Rows gradient, Rows x, Block block)
    {
        using var scope = block.Scope();
        if (Value is { } value)
            Basis.AddPullback(
                gradient, value, Basis.Evaluate(block.Borrow(Basis.Count), x, block), block.Borrow(1).Fill([1]), block);
        return gradient;
    }

    [MethodImpl(Simd.Hot)]
    public override void Add(Span<double> sum, double weight, Output output, ReadOnlySpan<double> x)
    {
        var weights = output == Output.Control ? Control : Adjoint;
        if (isSmallAndAffine)
            AddAffine(sum, weight, weights.Data, x);
        else
            AddThroughFeatures(sum, weight, weights, x);
    }

    /// <summary>A small affine law takes less time than setting up the vector of its features would.</summary>
    [MethodImpl(Simd.Inline)]
    private void AddAffine(Span<double> sum, double weight, double[] weights, ReadOnlySpan<double> x)
    {
        int n = x.Length;
        double d0 = Basis.Deviation(0, x[0]), d1 = n > 1 ? Basis.Deviation(1, x[1]) : 0;
        double d2 = n > 2 ? Basis.Deviation(2, x[2]) : 0, d3 = n > 3 ? Basis.Deviation(3, x[3]) : 0;
        for (int i = 0, at = 0; i < sum.Length; i++, at += n + 1)
        {
            double value = weights[at] + weights[at + 1] * d0 + (n > 1 ? weights[at + 2] * d1 : 0);
            sum[i] += weight * (n > 2 ? value + weights[at + 3] * d2 + weights[at + n] * d3 : value);
        }
    }

    [SkipLocalsInit]
    [MethodImpl(MethodImplOptions.NoInlining)]
    private void AddThroughFeatures(Span<double> sum, double weight, Matrix weights, ReadOnlySpan<double> x)
    {
        using var psi = new Scratch(Basis.Count, stackalloc double[Scratch.OnStack(Basis.Count)]);
        Basis.Evaluate(psi.Span, x);
        for (int i = 0; i < sum.Length; i++)
            sum[i] += weight * Matrix.Dot(weights.Row(i), psi.Span);
    }
}
