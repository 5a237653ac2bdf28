using System.Runtime.CompilerServices;

namespace Costate.Numerics;

/// <summary>Entry-by-entry operations on matrices of floats of one size. The target may be any of the operands.</summary>
internal static unsafe class FloatElementwise
{
    private interface IOperation
    {
        void Apply<T>(int i) where T : struct, IFloats<T>;
    }

    /// <summary>target = a x + b y.</summary>
    public static FloatMatrix Combine(FloatMatrix target, float a, FloatMatrix x, float b, FloatMatrix y) =>
        Run(target, new Combination(target.Pointer, a, x.Pointer, b, y.Pointer));

    /// <summary>target = addend + x y.</summary>
    public static FloatMatrix Multiply(FloatMatrix target, FloatMatrix x, FloatMatrix y, FloatMatrix? addend = null) =>
        Run(target, new Product(target.Pointer, x.Pointer, y.Pointer, addend is null ? null : addend.Pointer));

    /// <summary>
    /// a becomes addend + f(a), with f(a) = a (1 + a / √(a² + 4)) / 2, and its two derivatives are kept. This has the shape of
    /// SiLU, but needs no exponential.
    /// </summary>
    public static FloatMatrix Activate(FloatMatrix a, FloatMatrix slope, FloatMatrix curvature, FloatMatrix? addend) =>
        Run(a, new Activation(a.Pointer, slope.Pointer, curvature.Pointer, addend is null ? null : addend.Pointer));

    /// <summary>
    /// Adam: the mean and the mean square forget at these rates, and g becomes factor · mean / √(mean square + mean²).
    /// </summary>
    public static FloatMatrix Adam(FloatMatrix g, FloatMatrix mean, FloatMatrix square, float meanRate, float squareRate,
        float factor) =>
        Run(g, new AdamStep(g.Pointer, mean.Pointer, square.Pointer, meanRate, squareRate, factor));

    private static FloatMatrix Run<TOperation>(FloatMatrix target, TOperation operation) where TOperation : struct, IOperation
    {
        if (Simd.Width == 512)
            Loop<Floats512, TOperation>(target.Data.Length, operation);
        else
            Loop<PortableFloats, TOperation>(target.Data.Length, operation);
        return target;
    }

    [MethodImpl(Simd.Hot)]
    private static void Loop<T, TOperation>(int count, TOperation operation)
        where T : struct, IFloats<T> where TOperation : struct, IOperation
    {
        for (int i = 0; i < count; i += T.Count)
            operation.Apply<T>(i);
    }

    private readonly struct Combination(float* target, float a, float* x, float b, float* y) : IOperation
    {
        [MethodImpl(Simd.Inline)]
        public void Apply<T>(int i) where T : struct, IFloats<T> =>
            T.Store(target + i, T.Fma(a, T.Load(x + i), b * T.Load(y + i)));
    }

    private readonly struct Product(float* target, float* x, float* y, float* addend) : IOperation
    {
        [MethodImpl(Simd.Inline)]
        public void Apply<T>(int i) where T : struct, IFloats<T> =>
            T.Store(target + i, T.Fma(T.Load(x + i), T.Load(y + i), addend == null ? 0f : T.Load(addend + i)));
    }

    private readonly struct Activation(float* values, float* slope, float* curvature, float* addend) : IOperation
    {
        [MethodImpl(Simd.Inline)]
        public void Apply<T>(int i) where T : struct, IFloats<T>
        {
            T a = T.Load(values + i), r = 1f / T.Sqrt(T.Fma(a, a, 4f));
            T ar = a * r, gate = T.Fma(0.5f, ar, 0.5f), squared = r * r;
            T.Store(values + i, T.Fma(a, gate, addend == null ? 0f : T.Load(addend + i)));
            T.Store(slope + i, T.Fma(ar + ar, squared, gate));
            T.Store(curvature + i, squared * r * T.Fma(-6f * ar, ar, 4f));
        }
    }

    private readonly struct AdamStep(float* g, float* mean, float* square, float meanRate, float squareRate, float factor)
        : IOperation
    {
        /// <summary>Keeps the mean square of a gradient that is always zero clear of subnormal numbers.</summary>
        private const float Floor = 1e-16f;

        [MethodImpl(Simd.Inline)]
        public void Apply<T>(int i) where T : struct, IFloats<T>
        {
            T gradient = T.Load(g + i), first = T.Fma(meanRate, gradient, (1 - meanRate) * T.Load(mean + i));
            T second = T.Fma(squareRate, T.Fma(gradient, gradient, Floor), (1 - squareRate) * T.Load(square + i));
            T.Store(mean + i, first);
            T.Store(square + i, second);
            T.Store(g + i, factor * first / T.Sqrt(T.Fma(first, first, second)));
        }
    }
}
