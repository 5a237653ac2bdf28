using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace Costate.Numerics;

/// <summary>One hardware vector of floats. The kernels of networks are written once against this.</summary>
internal unsafe interface IFloats<TSelf> where TSelf : struct, IFloats<TSelf>
{
    static abstract int Count { get; }

    static abstract implicit operator TSelf(float value);

    static abstract TSelf operator +(TSelf a, TSelf b);

    static abstract TSelf operator *(TSelf a, TSelf b);

    static abstract TSelf operator /(TSelf a, TSelf b);

    static abstract TSelf Load(float* source);

    static abstract void Store(float* target, TSelf a);

    /// <summary>a b + c, fused where the hardware can.</summary>
    static abstract TSelf Fma(TSelf a, TSelf b, TSelf c);

    static abstract TSelf Sqrt(TSelf a);
}

/// <summary>Floats in a 512-bit register.</summary>
[method: MethodImpl(Simd.Inline)]
internal readonly unsafe struct Floats512(Vector512<float> vector) : IFloats<Floats512>
{
    private readonly Vector512<float> v = vector;

    public static int Count => 16;

    [MethodImpl(Simd.Inline)]
    public static implicit operator Floats512(float value) => new(Vector512.Create(value));

    [MethodImpl(Simd.Inline)]
    public static Floats512 operator +(Floats512 a, Floats512 b) => new(a.v + b.v);

    [MethodImpl(Simd.Inline)]
    public static Floats512 operator *(Floats512 a, Floats512 b) => new(a.v * b.v);

    [MethodImpl(Simd.Inline)]
    public static Floats512 operator /(Floats512 a, Floats512 b) => new(a.v / b.v);

    [MethodImpl(Simd.Inline)]
    public static Floats512 Load(float* source) => new(Vector512.Load(source));

    [MethodImpl(Simd.Inline)]
    public static void Store(float* target, Floats512 a) => a.v.Store(target);

    [MethodImpl(Simd.Inline)]
    public static Floats512 Fma(Floats512 a, Floats512 b, Floats512 c) => new(Vector512.MultiplyAddEstimate(a.v, b.v, c.v));

    [MethodImpl(Simd.Inline)]
    public static Floats512 Sqrt(Floats512 a) => new(Vector512.Sqrt(a.v));
}

/// <summary>Floats in the runtime's own vector, of 128 or 256 bits.</summary>
[method: MethodImpl(Simd.Inline)]
internal readonly unsafe struct PortableFloats(Vector<float> vector) : IFloats<PortableFloats>
{
    private readonly Vector<float> v = vector;

    public static int Count => Vector<float>.Count;

    [MethodImpl(Simd.Inline)]
    public static implicit operator PortableFloats(float value) => new(Vector.Create(value));

    [MethodImpl(Simd.Inline)]
    public static PortableFloats operator +(PortableFloats a, PortableFloats b) => new(a.v + b.v);

    [MethodImpl(Simd.Inline)]
    public static PortableFloats operator *(PortableFloats a, PortableFloats b) => new(a.v * b.v);

    [MethodImpl(Simd.Inline)]
    public static PortableFloats operator /(PortableFloats a, PortableFloats b) => new(a.v / b.v);

    [MethodImpl(Simd.Inline)]
    public static PortableFloats Load(float* source) => new(Vector.Load(source));

    [MethodImpl(Simd.Inline)]
    public static void Store(float* target, PortableFloats a) => a.v.Store(target);

    [MethodImpl(Simd.Inline)]
    public static PortableFloats Fma(PortableFloats a, PortableFloats b, PortableFloats c) =>
        new(Vector.MultiplyAddEstimate(a.v, b.v, c.v));

    [MethodImpl(Simd.Inline)]
    public static PortableFloats Sqrt(PortableFloats a) => new(Vector.SquareRoot(a.v));
}
