using System.Runtime.CompilerServices;
using Costate.Numerics;

namespace Costate.Regression;

/// <summary>
/// The features ψ(x) = (1, d, nonlinear features of d) of the deviation d = x − centre, angles taken the short way round.
/// The nonlinear features are bounded, so whatever is fitted on a basis grows at most linearly outside the particles.
/// </summary>
internal sealed class Basis(double[] centre, double[] periods, params Features[] families)
{
    /// <summary>At a single point, states and features beyond this size count as this size, so that no sum overflows.</summary>
    public const double Largest = Formulas.FeatureFormulas.Largest;

    public double[] Centre { get; } = centre;

    public double[] Periods { get; } = periods;

    public Features[] Families { get; } = families;

    /// <summary>The number of features 1 and d.</summary>
    public int AffineCount => 1 + Centre.Length;

    public int Count { get; } = 1 + centre.Length + families.Sum(family => family.Count);

    public Rows Evaluate(Rows psi, Rows x, Block block)
    {
        var d = psi[1..AffineCount];
        Elementwise.Fill(psi[..1], 1);
        Elementwise.Deviation(d, x, Centre, Periods);
        int first = AffineCount;
        foreach (var family in Families)
        {
            family.Evaluate(psi.Slice(first, family.Count), d, block);
            first += family.Count;
        }
        return psi;
    }

    /// <summary>The features of one point, without allocating.</summary>
    [MethodImpl(Simd.Hot)]
    public void Evaluate(Span<double> psi, ReadOnlySpan<double> x)
    {
        psi[0] = 1;
        for (int i = 0; i < x.Length; i++)
            psi[1 + i] = Deviation(i, x[i]);
        int first = AffineCount;
        foreach (var family in Families)
        {
            family.Evaluate(psi.Slice(first, family.Count), psi[1..AffineCount]);
            first += family.Count;
        }
    }

    /// <summary>d_i, given x_i.</summary>
    [MethodImpl(Simd.Inline)]
    public double Deviation(int i, double x)
    {
        double d = (Math.Abs(x) > Largest ? Math.CopySign(Largest, x) : x) - Centre[i];
        return i < Periods.Length && Periods[i] > 0 ? d - Periods[i] * Math.Round(d * (1 / Periods[i])) : d;
    }

    /// <summary>gradient += ∇ₓ (vᵀ W ψ(x)), given ψ at x.</summary>
    public void AddPullback(Rows gradient, Matrix weights, Rows psi, Rows v, Block block)
    {
        using var scope = block.Scope();
        var shares = Dense.MultiplyTransposed(block.Borrow(Count), weights, v);
        gradient.Add(1, shares[1..AffineCount]);
        int first = AffineCount;
        foreach (var family in Families)
        {
            family.AddPullback(gradient, psi[1..AffineCount], psi.Slice(first, family.Count),
                shares.Slice(first, family.Count), block);
            first += family.Count;
        }
    }
}
