using Costate.Numerics;

namespace Costate.Regression;

/// <summary>
/// <see cref="RadialBasis"/> in one entry of d each. Row i of the matrices holds those of d_i, and the features follow in that
/// order.
/// </summary>
internal sealed class AdditiveFeatures(Matrix centres, Matrix sharpness) : Features
{
    public Matrix Centres { get; } = centres;

    public Matrix Sharpness { get; } = sharpness;

    public override int Count => Centres.Data.Length;

    public override void Evaluate(Rows psi, Rows d, Block block)
    {
        for (int i = 0, each = Centres.Width; i < d.Height; i++)
            RadialBasis.Evaluate(psi.Slice(i * each, each), d.Slice(i, 1), Centres.Row(i), Sharpness.Row(i));
    }

    public override void Evaluate(Span<double> psi, ReadOnlySpan<double> d)
    {
        for (int i = 0, each = Centres.Width; i < d.Length; i++)
            RadialBasis.Evaluate(psi.Slice(i * each, each), d.Slice(i, 1), Centres.Row(i), Sharpness.Row(i));
    }

    public override void AddPullback(Rows gradient, Rows d, Rows psi, Rows shares, Block block)
    {
        for (int i = 0, each = Centres.Width; i < d.Height; i++)
            RadialBasis.AddPullback(gradient.Slice(i, 1), shares.Slice(i * each, each),
                d.Slice(i, 1), Centres.Row(i), Sharpness.Row(i));
    }
}
