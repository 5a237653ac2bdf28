using Costate.Numerics;

namespace Costate.Regression;

/// <summary><see cref="RadialBasis"/> in the whitened state z = Whitening · d, with a centre in each row of Centres.</summary>
internal sealed class RadialFeatures(Matrix whitening, Matrix centres, double[] sharpness) : Features
{
    public Matrix Whitening { get; } = whitening;

    public Matrix Centres { get; } = centres;

    public double[] Sharpness { get; } = sharpness;

    public override int Count => Centres.Height;

    public override void Evaluate(Rows psi, Rows d, Block block)
    {
        using var scope = block.Scope();
        RadialBasis.Evaluate(psi, Dense.Multiply(block.Borrow(Whitening.Height), Whitening, d), Centres.Data, Sharpness);
    }

    public override void Evaluate(Span<double> psi, ReadOnlySpan<double> d)
    {
        Span<double> z = stackalloc double[Whitening.Height];
        for (int i = 0; i < z.Length; i++)
            z[i] = Matrix.Dot(Whitening.Row(i), d);
        RadialBasis.Evaluate(psi, z, Centres.Data, Sharpness);
    }

    public override void AddPullback(Rows gradient, Rows d, Rows psi, Rows shares, Block block)
    {
        using var scope = block.Scope();
        var z = Dense.Multiply(block.Borrow(Whitening.Height), Whitening, d);
        var slope = block.Borrow(z.Height).Clear();
        RadialBasis.AddPullback(slope, shares, z, Centres.Data, Sharpness);
        Dense.MultiplyTransposedAdd(gradient, Whitening, slope);
    }
}
