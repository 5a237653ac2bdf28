using System.Runtime.CompilerServices;

namespace Costate.Numerics;

/// <summary>Arithmetic on each particle by itself. The target may be one of the operands.</summary>
internal static unsafe class Elementwise
{
    public static void Fill(Rows target, double value) => Simd.Run(new FillLoop(target, value));

    /// <summary>target = a x + b y.</summary>
    public static void Combine(Rows target, double a, Rows x, double b, Rows y) => Simd.Run(new CombineLoop(target, a, x, b, y));

    /// <summary>target_i = scale_i x_i + shift_i.</summary>
    public static void Affine(Rows target, Rows x, ReadOnlySpan<double> scale, ReadOnlySpan<double> shift)
    {
        for (int i = 0; i < target.Height; i++)
            Simd.Run(new AffineLoop(target.Row(i), x.Row(i), target.Lanes, scale[i], shift.IsEmpty ? 0 : shift[i], 0));
    }

    /// <summary>target = x − centre, with each angle (period above 0) taken the short way round. Periods may be empty.</summary>
    public static void Deviation(Rows target, Rows x, ReadOnlySpan<double> centre, ReadOnlySpan<double> periods = default)
    {
        for (int i = 0; i < target.Height; i++)
            Simd.Run(new AffineLoop(target.Row(i), x.Row(i), target.Lanes, 1, -centre[i], periods.IsEmpty ? 0 : periods[i]));
    }

    /// <summary>target_i = x_i y_i. A y of one row multiplies every row.</summary>
    public static void Multiply(Rows target, Rows x, Rows y) => Simd.Run(new ProductLoop(target, x, y, false, false));

    /// <summary>target_i += x_i y_i. A y of one row multiplies every row.</summary>
    public static void MultiplyAdd(Rows target, Rows x, Rows y) => Simd.Run(new ProductLoop(target, x, y, true, false));

    /// <summary>target_i = x_i / y_i. A y of one row divides every row.</summary>
    public static Rows Divide(Rows target, Rows x, Rows y)
    {
        Simd.Run(new QuotientLoop(target, x, y));
        return target;
    }

    /// <summary>target += xᵀy, into a single row.</summary>
    public static void AddDot(Rows target, Rows x, Rows y) => Simd.Run(new ProductLoop(target, x, y, true, true));

    /// <summary>Holds each entry within its bounds. NaN stays NaN.</summary>
    public static void Clamp(Rows target, Rows x, ReadOnlySpan<double> lower, ReadOnlySpan<double> upper)
    {
        for (int i = 0; i < target.Height; i++)
            Simd.Run(new ClampLoop(target.Row(i), x.Row(i), target.Lanes, lower[i], upper[i]));
    }

    /// <summary>Zeroes target_i wherever x_i is not strictly within its bounds: the derivative of <see cref="Clamp"/>.</summary>
    public static void KeepInside(Rows target, Rows x, ReadOnlySpan<double> lower, ReadOnlySpan<double> upper)
    {
        for (int i = 0; i < target.Height; i++)
            Simd.Run(new InsideLoop(target.Row(i), x.Row(i), target.Lanes, lower[i], upper[i]));
    }

    /// <summary>Whether every entry of every particle is finite, the padding included.</summary>
    public static bool AreFinite(Rows x)
    {
        double poison = 0;
        Simd.Run(new FiniteLoop(x, &poison));
        return poison == 0;
    }

    private readonly struct FillLoop(Rows target, double value) : ILaneLoop
    {
        [MethodImpl(Simd.Hot)]
        public void Run<TLanes>() where TLanes : struct, ILanes<TLanes>
        {
            TLanes wide = value;
            for (int i = 0; i < target.Height; i++)
            {
                for (double* to = target.Row(i), end = to + target.Lanes; to < end; to += TLanes.Count)
                    TLanes.Store(to, wide);
            }
        }
    }

    private readonly struct CombineLoop(Rows target, double a, Rows x, double b, Rows y) : ILaneLoop
    {
        [MethodImpl(Simd.Hot)]
        public void Run<TLanes>() where TLanes : struct, ILanes<TLanes>
        {
            TLanes wideA = a, wideB = b;
            for (int i = 0; i < target.Height; i++)
            {
                double* to = target.Row(i), xs = x.Row(i), ys = y.Row(i);
                for (nint j = 0, lanes = target.Lanes; j < lanes; j += TLanes.Count)
                    TLanes.Store(to + j, TLanes.Fma(wideB, TLanes.Load(ys + j), wideA * TLanes.Load(xs + j)));
            }
        }
    }

    private readonly struct AffineLoop(double* target, double* x, int lanes, double scale, double shift, double period)
        : ILaneLoop
    {
        [MethodImpl(Simd.Hot)]
        public void Run<TLanes>() where TLanes : struct, ILanes<TLanes>
        {
            TLanes a = scale, b = shift;
            double* to = target, from = x;
            for (nint j = 0, end = lanes; j < end; j += TLanes.Count)
                TLanes.Store(to + j, TLanes.Fma(a, TLanes.Load(from + j), b));
            if (period == 0)
                return;
            TLanes turn = period, frequency = 1 / period;
            for (nint j = 0, end = lanes; j < end; j += TLanes.Count)
                TLanes.Store(to + j, TLanes.Load(to + j) - turn * TLanes.Round(TLanes.Load(to + j) * frequency));
        }
    }

    private readonly struct ProductLoop(Rows target, Rows x, Rows y, bool adds, bool sumsRows) : ILaneLoop
    {
        [MethodImpl(Simd.Hot)]
        public void Run<TLanes>() where TLanes : struct, ILanes<TLanes>
        {
            TLanes kept = TLanes.Word(adds ? ulong.MaxValue : 0);
            for (int i = 0; i < x.Height; i++)
            {
                double* to = target.Row(sumsRows ? 0 : i), xs = x.Row(i), ys = y.Row(y.Height == 1 ? 0 : i);
                for (nint j = 0, lanes = target.Lanes; j < lanes; j += TLanes.Count)
                    TLanes.Store(to + j, TLanes.Fma(TLanes.Load(xs + j), TLanes.Load(ys + j), TLanes.Load(to + j) & kept));
            }
        }
    }

    private readonly struct QuotientLoop(Rows target, Rows x, Rows y) : ILaneLoop
    {
        [MethodImpl(Simd.Hot)]
        public void Run<TLanes>() where TLanes : struct, ILanes<TLanes>
        {
            for (int i = 0; i < x.Height; i++)
            {
                double* to = target.Row(i), xs = x.Row(i), ys = y.Row(y.Height == 1 ? 0 : i);
                for (nint j = 0, lanes = target.Lanes; j < lanes; j += TLanes.Count)
                    TLanes.Store(to + j, TLanes.Load(xs + j) / TLanes.Load(ys + j));
            }
        }
    }

    private readonly struct ClampLoop(double* target, double* x, int lanes, double lower, double upper) : ILaneLoop
    {
        [MethodImpl(Simd.Hot)]
        public void Run<TLanes>() where TLanes : struct, ILanes<TLanes>
        {
            TLanes low = lower, high = upper;
            double* to = target, from = x;
            for (nint j = 0, end = lanes; j < end; j += TLanes.Count)
            {
                var value = TLanes.Load(from + j);
                TLanes raise = TLanes.Less(value, low) & (value ^ low), cut = TLanes.Less(high, value) & (value ^ high);
                TLanes.Store(to + j, value ^ raise ^ cut);
            }
        }
    }

    private readonly struct InsideLoop(double* target, double* x, int lanes, double lower, double upper) : ILaneLoop
    {
        [MethodImpl(Simd.Hot)]
        public void Run<TLanes>() where TLanes : struct, ILanes<TLanes>
        {
            TLanes low = lower, high = upper;
            double* to = target, from = x;
            for (nint j = 0, end = lanes; j < end; j += TLanes.Count)
            {
                var value = TLanes.Load(from + j);
                TLanes.Store(to + j, TLanes.Load(to + j) & TLanes.Less(low, value) & TLanes.Less(value, high));
            }
        }
    }

    // 0 · x is 0 for a finite x and NaN for any other.
    private readonly struct FiniteLoop(Rows x, double* poison) : ILaneLoop
    {
        [MethodImpl(Simd.Hot)]
        public void Run<TLanes>() where TLanes : struct, ILanes<TLanes>
        {
            TLanes zero = 0.0, even = zero, odd = zero;
            for (int i = 0; i < x.Height; i++)
            {
                for (double* from = x.Row(i), end = from + x.Lanes; from < end; from += 2 * TLanes.Count)
                {
                    even += zero * TLanes.Load(from);
                    odd += zero * TLanes.Load(from + TLanes.Count);
                }
            }
            *poison = TLanes.Sum(even + odd);
        }
    }
}
