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
}
