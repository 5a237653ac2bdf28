using System.Runtime.CompilerServices;
using Costate.Numerics;
using Costate.Regression;

namespace Costate.Policies;

/// <summary>u = Control · ψ(x) and y = Adjoint · ψ(x).</summary>
internal sealed class FittedSlice(Basis basis, Matrix control, Matrix adjoint) : Slice
{
    public Basis Basis { get; } = basis;

    public Matrix Control { get; } = control;

    public Matrix Adjoint { get; } = adjoint;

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
            Dense.Multiply(adjoint, Adjoint, psi);
    }

    [MethodImpl(Simd.Hot)]
    public override void Add(Span<double> sum, double weight, Output output, ReadOnlySpan<double> x)
    {
        const int FewStates = 4;
        var weights = output == Output.Control ? Control : Adjoint;
        if (x.Length > FewStates || Basis.Families.Length > 0)
        {
            AddThroughFeatures(sum, weight, weights, x);
            return;
        }
        // A small affine law takes less time than setting up the vector of its features would.
        for (int i = 0, at = 0; i < sum.Length; i++)
        {
            double value = weights.Data[at++];
            for (int j = 0; j < x.Length; j++)
                value += weights.Data[at++] * Basis.Deviation(j, x[j]);
            sum[i] += weight * value;
        }
    }

    [SkipLocalsInit]
    private void AddThroughFeatures(Span<double> sum, double weight, Matrix weights, ReadOnlySpan<double> x)
    {
        using var psi = new Scratch(Basis.Count, stackalloc double[Scratch.OnStack(Basis.Count)]);
        Basis.Evaluate(psi.Span, x);
        for (int i = 0; i < sum.Length; i++)
            sum[i] += weight * Matrix.Dot(weights.Row(i), psi.Span);
    }
}
