using System.Collections.Concurrent;
using Costate.Numerics;

namespace Costate.Regression;

/// <summary>
/// The monomials of degree 2 to Degree in z = Whitening · d, with each z_i held within ±<see cref="Reach"/>:
/// unbounded polynomials give policies with heavy-tailed costs.
/// </summary>
internal sealed class PolynomialFeatures(Matrix whitening, int degree) : Features
{
    public const double Reach = 4;

    private static readonly ConcurrentDictionary<long, Monomial[]> Tables = new();

    private readonly double[] lower = [.. Enumerable.Repeat(-Reach, whitening.Height)];
    private readonly double[] upper = [.. Enumerable.Repeat(Reach, whitening.Height)];

    public Matrix Whitening { get; } = whitening;

    public int Degree { get; } = degree;

    /// <summary>How each feature is made from an earlier one.</summary>
    public Monomial[] Monomials { get; } =
        Tables.GetOrAdd((long)whitening.Height << 32 | (uint)degree, _ => List(whitening.Height, degree));

    public override int Count => Monomials.Length;

    /// <summary>C(n + degree, n) − n − 1, as a double because it may be vast.</summary>
    public static double CountFor(int n, int degree)
    {
        double count = 1;
        for (int k = 1; k <= degree; k++)
            count = count * (n + k) / k;
        return count - n - 1;
    }

    public override void Evaluate(Rows psi, Rows d, Block block)
    {
        using var scope = block.Scope();
        var z = Whiten(d, block);
        for (int j = 0; j < Count; j++)
            Elementwise.Multiply(psi.Slice(j, 1), Parent(j, z, psi), z.Slice(Monomials[j].Factor, 1));
    }

    public override void Evaluate(Span<double> psi, ReadOnlySpan<double> d)
    {
        Span<double> z = stackalloc double[Whitening.Height];
        for (int i = 0; i < z.Length; i++)
            z[i] = Math.Clamp(Matrix.Dot(Whitening.Row(i), d), -Reach, Reach);
        for (int j = 0; j < psi.Length; j++)
        {
            var (parent, factor) = Monomials[j];
            psi[j] = (parent < z.Length ? z[parent] : psi[parent - z.Length]) * z[factor];
        }
    }

    public override void AddPullback(Rows gradient, Rows d, Rows psi, Rows shares, Block block)
    {
        using var scope = block.Scope();
        var z = Whiten(d, block);
        var slope = block.Borrow(z.Height).Clear();
        for (int j = Count - 1; j >= 0; j--)
        {
            Elementwise.MultiplyAdd(Parent(j, slope, shares), shares.Slice(j, 1), z.Slice(Monomials[j].Factor, 1));
            Elementwise.MultiplyAdd(slope.Slice(Monomials[j].Factor, 1), shares.Slice(j, 1), Parent(j, z, psi));
        }
        Elementwise.KeepInside(slope, z, lower, upper);
        Dense.MultiplyTransposedAdd(gradient, Whitening, slope);
    }

    private static Monomial[] List(int n, int degree)
    {
        var all = Enumerable.Range(0, n).Select(i => new Monomial(-1, i)).ToList();
        for (int order = 2, first = 0; order <= degree; order++)
        {
            for (int end = all.Count; first < end; first++)
            {
                for (int factor = all[first].Factor; factor < n; factor++)
                    all.Add(new Monomial(first, factor));
            }
        }
        return [.. all.Skip(n)];
    }

    private Rows Whiten(Rows d, Block block)
    {
        var z = Dense.Multiply(block.Borrow(Whitening.Height), Whitening, d);
        Elementwise.Clamp(z, z, lower, upper);
        return z;
    }

    private Rows Parent(int j, Rows linear, Rows higher) => Monomials[j].Parent < linear.Height
        ? linear.Slice(Monomials[j].Parent, 1)
        : higher.Slice(Monomials[j].Parent - linear.Height, 1);

    /// <summary>The product of z_Factor and entry Parent of the list that starts with z and goes on with the features.</summary>
    internal sealed record Monomial(int Parent, int Factor);
}
