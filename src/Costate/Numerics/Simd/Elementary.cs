using System.Runtime.CompilerServices;

namespace Costate.Numerics;

/// <summary>
/// exp, log, sin and cos of each lane, to within three roundings. The runtime has vector forms too, but until its tiered compiler
/// gets round to them they are several times slower, and that is most of a short solve.
/// </summary>
internal static class Elementary
{
    public const double TwoTo52 = 1L << 52;

    /// <summary>
    /// eˣ = 2ᵏ eʳ with |r| ≤ ½ ln 2. The power is applied in two halves, so that the result may underflow or overflow.
    /// </summary>
    [MethodImpl(Simd.Inline)]
    public static TLanes Exp<TLanes>(TLanes x) where TLanes : struct, ILanes<TLanes>
    {
        x = Select(TLanes.Less(x, -746.0), -746.0, Select(TLanes.Less(710.0, x), 710.0, x));
        TLanes k = TLanes.Round(x * 1.4426950408889634), half = TLanes.Round(k * 0.5);
        var r = TLanes.Fma(k, -1.9082149292705877e-10, TLanes.Fma(k, -0.6931471803691238, x));
        var sum = TLanes.Fma(TLanes.Fma(TLanes.Fma(r, 1.0 / 6227020800, 1.0 / 479001600), r, 1.0 / 39916800), r, 1.0 / 3628800);
        sum = TLanes.Fma(TLanes.Fma(TLanes.Fma(TLanes.Fma(sum, r, 1.0 / 362880), r, 1.0 / 40320), r, 1.0 / 5040), r, 1.0 / 720);
        sum = TLanes.Fma(TLanes.Fma(TLanes.Fma(TLanes.Fma(sum, r, 1.0 / 120), r, 1.0 / 24), r, 1.0 / 6), r, 0.5);
        sum = TLanes.Fma(TLanes.Fma(sum, r, 1.0), r, 1.0);
        return sum * ((half + (TwoTo52 + 1023)) << 52) * ((k - half + (TwoTo52 + 1023)) << 52);
    }

    [MethodImpl(Simd.Inline)]
    public static TLanes Log<TLanes>(TLanes x) where TLanes : struct, ILanes<TLanes>
    {
        TLanes isTiny = TLanes.Less(x, 1e-300), isPositive = TLanes.Less(0.0, x);
        var (exponent, s) = Reduce(x * Select(isTiny, TwoTo52, 1.0));
        var s2 = s * s;
        var sum =
            TLanes.Fma(TLanes.Fma(TLanes.Fma(TLanes.Fma(s2, 2.0 / 21, 2.0 / 19), s2, 2.0 / 17), s2, 2.0 / 15), s2, 2.0 / 13);
        var log = Assemble(exponent - (isTiny & 52.0), s, sum);
        // √x − ∞ is −∞ at 0, and NaN below.
        var edge = Select(isPositive, x, TLanes.Sqrt(x) - double.PositiveInfinity);
        return Select(isPositive & TLanes.Less(x, double.PositiveInfinity), log, edge);
    }

    /// <summary>ln x to 1e-12, for an x that is known to be positive and normal.</summary>
    [MethodImpl(Simd.Inline)]
    public static TLanes RoughLog<TLanes>(TLanes x) where TLanes : struct, ILanes<TLanes>
    {
        var (exponent, s) = Reduce(x);
        return Assemble(exponent, s, 2.0 / 13);
    }

    [MethodImpl(Simd.Inline)]
    public static TLanes Sin<TLanes>(TLanes x) where TLanes : struct, ILanes<TLanes> => Wave(x, 0);

    [MethodImpl(Simd.Inline)]
    public static TLanes Cos<TLanes>(TLanes x) where TLanes : struct, ILanes<TLanes> => Wave(x, 0.5);

    [MethodImpl(Simd.Inline)]
    private static TLanes Select<TLanes>(TLanes mask, TLanes then, TLanes otherwise) where TLanes : struct, ILanes<TLanes> =>
        otherwise ^ (mask & (then ^ otherwise));

    /// <summary>e and s = (m − 1)/(m + 1), for x = 2ᵉ m with m within a factor √2 of 1.</summary>
    [MethodImpl(Simd.Inline)]
    private static (TLanes Exponent, TLanes S) Reduce<TLanes>(TLanes x) where TLanes : struct, ILanes<TLanes>
    {
        const ulong RootHalf = 0x3FE6A09E667F3BCD, One = 0x3FF0000000000000;
        var shifted = TLanes.AddWords(x, TLanes.Word(One - RootHalf));
        var m = TLanes.AddWords(shifted & TLanes.Word((1UL << 52) - 1), TLanes.Word(RootHalf));
        return (((shifted >>> 52) ^ TwoTo52) - (TwoTo52 + 1023), (m - 1.0) / (m + 1.0));
    }

    /// <summary>ln x = e ln 2 + 2 atanh s, given the series from its term in s¹³ on.</summary>
    [MethodImpl(Simd.Inline)]
    private static TLanes Assemble<TLanes>(TLanes exponent, TLanes s, TLanes tail) where TLanes : struct, ILanes<TLanes>
    {
        var s2 = s * s;
        var sum = TLanes.Fma(TLanes.Fma(TLanes.Fma(tail, s2, 2.0 / 11), s2, 2.0 / 9), s2, 2.0 / 7);
        sum = TLanes.Fma(TLanes.Fma(TLanes.Fma(sum, s2, 2.0 / 5), s2, 2.0 / 3), s2, 2.0);
        return TLanes.Fma(exponent, 0.6931471805599453, s * sum);
    }

    /// <summary>sin(x + π shift) = (−1)ᵏ sin r, with |r| ≤ π/2. π comes in three parts whose small multiples are exact.</summary>
    [MethodImpl(Simd.Inline)]
    private static TLanes Wave<TLanes>(TLanes x, double shift) where TLanes : struct, ILanes<TLanes>
    {
        TLanes k = TLanes.Round(TLanes.Fma(x, 1 / Math.PI, shift)), turns = k - shift;
        var r = TLanes.Fma(turns, -1.2154201012607932e-10, TLanes.Fma(turns, -3.1415926534682512, x));
        r = TLanes.Fma(turns, -4.044532497591901e-21, r);
        var r2 = r * r;
        var sum = TLanes.Fma(TLanes.Fma(r2, 1 / 51090942171709440000.0, -1 / 121645100408832000.0), r2, 1 / 355687428096000.0);
        sum = TLanes.Fma(TLanes.Fma(TLanes.Fma(sum, r2, -1 / 1307674368000.0), r2, 1 / 6227020800.0), r2, -1 / 39916800.0);
        sum = TLanes.Fma(TLanes.Fma(TLanes.Fma(TLanes.Fma(sum, r2, 1 / 362880.0), r2, -1 / 5040.0), r2, 1 / 120.0), r2, -1 / 6.0);
        var wave = TLanes.Max(TLanes.Min(TLanes.Fma(sum * r2, r, r), 1.0), -1.0) ^ ((k + 1.5 * TwoTo52) << 63);
        return TLanes.Sum(TLanes.Less(x * x, 1e12) & 1.0) == TLanes.Count ? wave : MendFarLanes(wave, x, shift);
    }

    [MethodImpl(Simd.Hot | MethodImplOptions.NoInlining)]
    private static unsafe TLanes MendFarLanes<TLanes>(TLanes wave, TLanes x, double shift) where TLanes : struct, ILanes<TLanes>
    {
        double* angles = stackalloc double[16], waves = angles + 8;
        TLanes.Store(angles, x);
        TLanes.Store(waves, wave);
        for (int lane = 0; lane < TLanes.Count; lane++)
        {
            if (!(angles[lane] * angles[lane] < 1e12))
                waves[lane] = shift == 0 ? Math.Sin(angles[lane]) : Math.Cos(angles[lane]);
        }
        return TLanes.Load(waves);
    }
}
