using System.Runtime.CompilerServices;

namespace Costate.Numerics;

/// <summary>Products of matrices of floats. The target may be the addend, but neither factor.</summary>
internal static unsafe class FloatProducts
{
    /// <summary>target = addend + a b.</summary>
    public static FloatMatrix Multiply(FloatMatrix target, FloatMatrix a, FloatMatrix b, FloatMatrix? addend = null) =>
        Run(target, new Factors(a.Pointer, a.Stride, 1, b.Pointer, b.Stride, a.Width), addend);

    /// <summary>target = addend + aᵀ b.</summary>
    public static FloatMatrix MultiplyTransposed(FloatMatrix target, FloatMatrix a, FloatMatrix b, FloatMatrix? addend = null) =>
        Run(target, new Factors(a.Pointer, 1, a.Stride, b.Pointer, b.Stride, a.Height), addend);

    private static FloatMatrix Run(FloatMatrix target, in Factors factors, FloatMatrix? addend)
    {
        if (Simd.Width == 512)
            Run<Floats512>(target, factors, addend);
        else
            Run<PortableFloats>(target, factors, addend);
        return target;
    }

    [MethodImpl(Simd.Hot)]
    private static void Run<T>(FloatMatrix target, in Factors factors, FloatMatrix? addend) where T : struct, IFloats<T>
    {
        // Sixteen sums need the 32 registers that come with the widest vectors.
        int stride = target.Stride, wide = T.Count == 16 ? 4 : 2;
        float* c = target.Pointer, d = addend is null ? null : addend.Pointer;
        for (int j = 0; j < stride;)
        {
            int vectors = Math.Min(wide, (stride - j) / T.Count);
            for (int i = 0; i < target.Height; i += 4)
            {
                float* to = c + i * stride + j, from = d == null ? null : d + i * stride + j;
                if (vectors == 4)
                    Tile<T, Four>(to, from, factors, i, j);
                else if (vectors >= 2)
                    Tile<T, Two>(to, from, factors, i, j);
                else
                    Tile<T, One>(to, from, factors, i, j);
            }
            j += (vectors == 3 ? 2 : vectors) * T.Count;
        }
    }

    /// <summary>Four rows by some vectors of the target, held in registers over the whole sum.</summary>
    [MethodImpl(Simd.Hot)]
    private static void Tile<T, TSize>(float* c, float* addend, in Factors factors, int i, int j)
        where T : struct, IFloats<T> where TSize : struct, ISize
    {
        nint row = factors.RowStep, inner = factors.InnerStep, stride = factors.Stride;
        float* a = factors.A + i * row, b = factors.B + j;
        T c00 = 0, c01 = 0, c02 = 0, c03 = 0, c10 = 0, c11 = 0, c12 = 0, c13 = 0;
        T c20 = 0, c21 = 0, c22 = 0, c23 = 0, c30 = 0, c31 = 0, c32 = 0, c33 = 0;
        for (int k = factors.Count; k > 0; k--, a += inner, b += stride)
        {
            T a0 = a[0], a1 = a[row], a2 = a[2 * row], a3 = a[3 * row], v = T.Load(b);
            (c00, c10, c20, c30) = (T.Fma(a0, v, c00), T.Fma(a1, v, c10), T.Fma(a2, v, c20), T.Fma(a3, v, c30));
            if (TSize.Vectors == 1)
                continue;
            v = T.Load(b + T.Count);
            (c01, c11, c21, c31) = (T.Fma(a0, v, c01), T.Fma(a1, v, c11), T.Fma(a2, v, c21), T.Fma(a3, v, c31));
            if (TSize.Vectors == 2)
                continue;
            v = T.Load(b + 2 * T.Count);
            (c02, c12, c22, c32) = (T.Fma(a0, v, c02), T.Fma(a1, v, c12), T.Fma(a2, v, c22), T.Fma(a3, v, c32));
            v = T.Load(b + 3 * T.Count);
            (c03, c13, c23, c33) = (T.Fma(a0, v, c03), T.Fma(a1, v, c13), T.Fma(a2, v, c23), T.Fma(a3, v, c33));
        }
        Store(c, addend, 0, stride, c00, c10, c20, c30);
        if (TSize.Vectors > 1)
            Store(c, addend, T.Count, stride, c01, c11, c21, c31);
        if (TSize.Vectors <= 2)
            return;
        Store(c, addend, 2 * T.Count, stride, c02, c12, c22, c32);
        Store(c, addend, 3 * T.Count, stride, c03, c13, c23, c33);
    }

    [MethodImpl(Simd.Inline)]
    private static void Store<T>(float* c, float* addend, nint at, nint stride, T v0, T v1, T v2, T v3) where T : struct,
        IFloats<T>
    {
        if (addend != null)
        {
            (v0, v1) = (v0 + T.Load(addend + at), v1 + T.Load(addend + at + stride));
            (v2, v3) = (v2 + T.Load(addend + at + 2 * stride), v3 + T.Load(addend + at + 3 * stride));
        }
        T.Store(c + at, v0);
        T.Store(c + at + stride, v1);
        T.Store(c + at + 2 * stride, v2);
        T.Store(c + at + 3 * stride, v3);
    }

    /// <summary>Entry (i, k) of the left factor is at A + i RowStep + k InnerStep, for k below Count.</summary>
    private readonly struct Factors(float* a, int rowStep, int innerStep, float* b, int stride, int count)
    {
        public readonly float* A = a, B = b;
        public readonly int RowStep = rowStep, InnerStep = innerStep, Stride = stride, Count = count;
    }

    private interface ISize
    {
        static abstract int Vectors { get; }
    }

    private struct One : ISize
    {
        public static int Vectors => 1;
    }

    private struct Two : ISize
    {
        public static int Vectors => 2;
    }

    private struct Four : ISize
    {
        public static int Vectors => 4;
    }
}
