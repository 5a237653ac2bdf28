using System.Runtime.CompilerServices;

namespace Costate.Numerics;

/// <summary>Matrix products and sums over a block of particles, tiled so that the accumulators stay in registers.</summary>
internal static unsafe class Dense
{
    /// <summary>target = A x for each particle. The target must not overlap x.</summary>
    public static Rows Multiply(Rows target, Matrix a, Rows x) => Product(target, a, x, a.Width, 1, adds: false);

    /// <summary>target += A x.</summary>
    public static Rows MultiplyAdd(Rows target, Matrix a, Rows x) => Product(target, a, x, a.Width, 1, adds: true);

    /// <summary>target = Aᵀ x.</summary>
    public static Rows MultiplyTransposed(Rows target, Matrix a, Rows x) => Product(target, a, x, 1, a.Width, adds: false);

    /// <summary>target += Aᵀ x.</summary>
    public static Rows MultiplyTransposedAdd(Rows target, Matrix a, Rows x) => Product(target, a, x, 1, a.Width, adds: true);

    /// <summary>sums += Σ a bᵀ over the particles, stored by rows.</summary>
    public static void AddOuter(Span<double> sums, Rows a, Rows b) => Outer(sums, a, b, lowerOnly: false);

    /// <summary>
    /// sums += Σ a bᵀ, where b is a or its first rows. Entries above the diagonal are skipped or partly filled;
    /// <see cref="Cholesky"/> does not read them, and <see cref="Mirror"/> completes them.
    /// </summary>
    public static void AddGram(Span<double> sums, Rows a, Rows b) => Outer(sums, a, b, lowerOnly: true);

    /// <summary>sums_i += Σ x_i over the particles.</summary>
    public static void AddSums(Span<double> sums, Rows x)
    {
        fixed (double* target = sums[..x.Height])
            Simd.Run(new SumLoop(target, x));
    }

    /// <summary>Copies the lower triangle of a square matrix onto the upper one.</summary>
    public static Matrix Mirror(Matrix a)
    {
        for (int i = 0; i < a.Height; i++)
        {
            for (int j = 0; j < i; j++)
                a[j, i] = a[i, j];
        }
        return a;
    }

    private static Rows Product(Rows target, Matrix a, Rows x, int rowStep, int columnStep, bool adds)
    {
        ArgumentOutOfRangeException.ThrowIfNotEqual(target.Height * x.Height, a.Data.Length);
        fixed (double* entries = a.Data)
            Simd.Run(new ProductLoop(target, entries, rowStep, columnStep, x, adds));
        return target;
    }

    private static void Outer(Span<double> sums, Rows a, Rows b, bool lowerOnly)
    {
        fixed (double* target = sums[..(a.Height * b.Height)])
            Simd.Run(new OuterLoop(target, a, b, lowerOnly));
    }

    private readonly struct ProductLoop(Rows target, double* a, nint rowStep, nint columnStep, Rows x, bool adds) : ILaneLoop
    {
        public void Run<TLanes>() where TLanes : struct, ILanes<TLanes>
        {
            int tiled = target.Height & -4;
            if (tiled > 0)
                FourRowsAtATime<TLanes>(tiled);
            if (tiled < target.Height)
                OneRowAtATime<TLanes>(tiled);
        }

        [MethodImpl(Simd.Hot)]
        private void FourRowsAtATime<TLanes>(int height) where TLanes : struct, ILanes<TLanes>
        {
            nint w = TLanes.Count, down = rowStep, across = columnStep;
            const int S = Rows.Stride;
            TLanes kept = TLanes.Word(adds ? ulong.MaxValue : 0);
            for (nint lane = 0; lane < target.Lanes; lane += 2 * w)
            {
                for (int i = 0; i < height; i += 4)
                {
                    double* to = target.Row(i) + lane, entry = a + i * down;
                    TLanes s00 = TLanes.Load(to) & kept, s01 = TLanes.Load(to + w) & kept;
                    TLanes s10 = TLanes.Load(to + S) & kept, s11 = TLanes.Load(to + S + w) & kept;
                    TLanes s20 = TLanes.Load(to + 2 * S) & kept, s21 = TLanes.Load(to + 2 * S + w) & kept;
                    TLanes s30 = TLanes.Load(to + 3 * S) & kept, s31 = TLanes.Load(to + 3 * S + w) & kept;
                    for (double* from = x.Pointer + lane, end = x.Row(x.Height); from < end; from += S, entry += across)
                    {
                        TLanes x0 = TLanes.Load(from), x1 = TLanes.Load(from + w);
                        TLanes a0 = entry[0], a1 = entry[down], a2 = entry[2 * down], a3 = entry[3 * down];
                        (s00, s01) = (TLanes.Fma(a0, x0, s00), TLanes.Fma(a0, x1, s01));
                        (s10, s11) = (TLanes.Fma(a1, x0, s10), TLanes.Fma(a1, x1, s11));
                        (s20, s21) = (TLanes.Fma(a2, x0, s20), TLanes.Fma(a2, x1, s21));
                        (s30, s31) = (TLanes.Fma(a3, x0, s30), TLanes.Fma(a3, x1, s31));
                    }
                    StorePair(to, s00, s01);
                    StorePair(to + S, s10, s11);
                    StorePair(to + 2 * S, s20, s21);
                    StorePair(to + 3 * S, s30, s31);
                }
            }
        }

        [MethodImpl(Simd.Hot)]
        private void OneRowAtATime<TLanes>(int first) where TLanes : struct, ILanes<TLanes>
        {
            nint w = TLanes.Count, across = columnStep;
            TLanes kept = TLanes.Word(adds ? ulong.MaxValue : 0);
            for (nint lane = 0; lane < target.Lanes; lane += 4 * w)
            {
                for (int i = first; i < target.Height; i++)
                {
                    double* to = target.Row(i) + lane, entry = a + i * rowStep;
                    TLanes s0 = TLanes.Load(to) & kept, s1 = TLanes.Load(to + w) & kept;
                    TLanes s2 = TLanes.Load(to + 2 * w) & kept, s3 = TLanes.Load(to + 3 * w) & kept;
                    for (double* from = x.Pointer + lane, end = x.Row(x.Height); from < end; from += Rows.Stride, entry += across)
                    {
                        TLanes a0 = *entry;
                        (s0, s1) = (TLanes.Fma(a0, TLanes.Load(from), s0), TLanes.Fma(a0, TLanes.Load(from + w), s1));
                        (s2, s3) = (TLanes.Fma(a0, TLanes.Load(from + 2 * w), s2), TLanes.Fma(a0, TLanes.Load(from + 3 * w), s3));
                    }
                    StorePair(to, s0, s1);
                    StorePair(to + 2 * w, s2, s3);
                }
            }
        }

        [MethodImpl(Simd.Inline)]
        private static void StorePair<TLanes>(double* to, TLanes first, TLanes second) where TLanes : struct, ILanes<TLanes>
        {
            TLanes.Store(to, first);
            TLanes.Store(to + TLanes.Count, second);
        }
    }

    // Tiles of four rows of a by three of b fill the sixteen registers of the narrower instruction sets.
    // A tile that overhangs repeats the last row, and drops those sums.
    private readonly struct OuterLoop(double* sums, Rows a, Rows b, bool lowerOnly) : ILaneLoop
    {
        [MethodImpl(Simd.Hot)]
        public void Run<TLanes>() where TLanes : struct, ILanes<TLanes>
        {
            int whole = a.Count & -TLanes.Count, width = b.Height;
            for (int top = 0; top < a.Height; top += 4)
            {
                for (int left = 0; left < (lowerOnly ? Math.Min(top + 4, width) : width); left += 3)
                {
                    if (whole == a.Count && left + 3 <= width)
                        Tile<TLanes>(sums + top * width + left, width, top, left, whole);
                    else
                        RaggedTile<TLanes>(top, left, whole);
                }
            }
        }

        [MethodImpl(Simd.Hot | MethodImplOptions.NoInlining)]
        private void RaggedTile<TLanes>(int top, int left, int whole) where TLanes : struct, ILanes<TLanes>
        {
            double* tile = stackalloc double[12];
            Tile<TLanes>(tile, 3, top, left, whole);
            for (int i = top; i < Math.Min(top + 4, a.Height); i++)
            {
                for (int j = left; j < Math.Min(left + 3, b.Height); j++)
                {
                    double sum = tile[3 * (i - top) + j - left];
                    for (int lane = whole; lane < a.Count; lane++)
                        sum += a.Row(i)[lane] * b.Row(j)[lane];
                    sums[i * b.Height + j] += sum;
                }
            }
        }

        [MethodImpl(Simd.Hot | MethodImplOptions.NoInlining)]
        private void Tile<TLanes>(double* tile, nint stride, int top, int left, nint count) where TLanes : struct, ILanes<TLanes>
        {
            int lastA = a.Height - 1, lastB = b.Height - 1;
            double* a0 = a.Row(top), a1 = a.Row(Math.Min(top + 1, lastA));
            double* a2 = a.Row(Math.Min(top + 2, lastA)), a3 = a.Row(Math.Min(top + 3, lastA));
            double* b0 = b.Row(left), b1 = b.Row(Math.Min(left + 1, lastB)), b2 = b.Row(Math.Min(left + 2, lastB));
            TLanes s00 = default, s01 = s00, s02 = s00, s10 = s00, s11 = s00, s12 = s00;
            TLanes s20 = s00, s21 = s00, s22 = s00, s30 = s00, s31 = s00, s32 = s00;
            for (nint lane = 0; lane < count; lane += TLanes.Count)
            {
                TLanes y0 = TLanes.Load(b0 + lane), y1 = TLanes.Load(b1 + lane), y2 = TLanes.Load(b2 + lane);
                var x = TLanes.Load(a0 + lane);
                (s00, s01, s02) = (TLanes.Fma(x, y0, s00), TLanes.Fma(x, y1, s01), TLanes.Fma(x, y2, s02));
                x = TLanes.Load(a1 + lane);
                (s10, s11, s12) = (TLanes.Fma(x, y0, s10), TLanes.Fma(x, y1, s11), TLanes.Fma(x, y2, s12));
                x = TLanes.Load(a2 + lane);
                (s20, s21, s22) = (TLanes.Fma(x, y0, s20), TLanes.Fma(x, y1, s21), TLanes.Fma(x, y2, s22));
                x = TLanes.Load(a3 + lane);
                (s30, s31, s32) = (TLanes.Fma(x, y0, s30), TLanes.Fma(x, y1, s31), TLanes.Fma(x, y2, s32));
            }
            AddRow(tile, s00, s01, s02);
            if (top + 1 <= lastA)
                AddRow(tile + stride, s10, s11, s12);
            if (top + 2 <= lastA)
                AddRow(tile + 2 * stride, s20, s21, s22);
            if (top + 3 <= lastA)
                AddRow(tile + 3 * stride, s30, s31, s32);
        }

        [MethodImpl(Simd.Inline)]
        private static void AddRow<TLanes>(double* to, TLanes s0, TLanes s1, TLanes s2) where TLanes : struct, ILanes<TLanes> =>
            (to[0], to[1], to[2]) = (to[0] + TLanes.Sum(s0), to[1] + TLanes.Sum(s1), to[2] + TLanes.Sum(s2));
    }

    private readonly struct SumLoop(double* sums, Rows x) : ILaneLoop
    {
        [MethodImpl(Simd.Hot)]
        public void Run<TLanes>() where TLanes : struct, ILanes<TLanes>
        {
            int whole = x.Count & (-2 * TLanes.Count);
            for (int i = 0; i < x.Height; i++)
            {
                double* row = x.Row(i);
                TLanes even = default, odd = default;
                for (nint lane = 0; lane < whole; lane += 2 * TLanes.Count)
                    (even, odd) = (even + TLanes.Load(row + lane), odd + TLanes.Load(row + lane + TLanes.Count));
                double sum = TLanes.Sum(even + odd);
                for (int lane = whole; lane < x.Count; lane++)
                    sum += row[lane];
                sums[i] += sum;
            }
        }
    }
}
