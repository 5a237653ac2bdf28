using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;

namespace Costate.Numerics;

/// <summary>Lanes in a 512-bit register.</summary>
[method: MethodImpl(Simd.Inline)]
internal readonly unsafe struct Lanes512(Vector512<double> vector) : ILanes<Lanes512>
{
    private readonly Vector512<double> v = vector;

    public static int Count => 8;

    [MethodImpl(Simd.Inline)]
    public static implicit operator Lanes512(double value) => new(Vector512.Create(value));

    [MethodImpl(Simd.Inline)]
    public static Lanes512 operator +(Lanes512 a, Lanes512 b) => new(a.v + b.v);

    [MethodImpl(Simd.Inline)]
    public static Lanes512 operator -(Lanes512 a, Lanes512 b) => new(a.v - b.v);

    [MethodImpl(Simd.Inline)]
    public static Lanes512 operator *(Lanes512 a, Lanes512 b) => new(a.v * b.v);

    [MethodImpl(Simd.Inline)]
    public static Lanes512 operator /(Lanes512 a, Lanes512 b) => new(a.v / b.v);

    [MethodImpl(Simd.Inline)]
    public static Lanes512 operator &(Lanes512 a, Lanes512 b) => new(a.v & b.v);

    [MethodImpl(Simd.Inline)]
    public static Lanes512 operator ^(Lanes512 a, Lanes512 b) => new(a.v ^ b.v);

    [MethodImpl(Simd.Inline)]
    public static Lanes512 operator <<(Lanes512 a, int bits) => new((a.v.AsUInt64() << bits).AsDouble());

    [MethodImpl(Simd.Inline)]
    public static Lanes512 operator >>>(Lanes512 a, int bits) => new((a.v.AsUInt64() >>> bits).AsDouble());

    [MethodImpl(Simd.Inline)]
    public static Lanes512 Load(double* source) => new(Vector512.Load(source));

    [MethodImpl(Simd.Inline)]
    public static void Store(double* target, Lanes512 a) => a.v.Store(target);

    [MethodImpl(Simd.Inline)]
    public static Lanes512 Fma(Lanes512 a, Lanes512 b, Lanes512 c) => new(Vector512.MultiplyAddEstimate(a.v, b.v, c.v));

    [MethodImpl(Simd.Inline)]
    public static Lanes512 Min(Lanes512 a, Lanes512 b) => new(Vector512.MinNative(a.v, b.v));

    [MethodImpl(Simd.Inline)]
    public static Lanes512 Max(Lanes512 a, Lanes512 b) => new(Vector512.MaxNative(a.v, b.v));

    [MethodImpl(Simd.Inline)]
    public static Lanes512 Sqrt(Lanes512 a) => new(Vector512.Sqrt(a.v));

    [MethodImpl(Simd.Inline)]
    public static Lanes512 Round(Lanes512 a) => new(Vector512.Round(a.v));

    [MethodImpl(Simd.Inline)]
    public static double Sum(Lanes512 a) => Vector512.Sum(a.v);

    [MethodImpl(Simd.Inline)]
    public static Lanes512 Less(Lanes512 a, Lanes512 b) => new(Vector512.LessThan(a.v, b.v));

    [MethodImpl(Simd.Inline)]
    public static Lanes512 Word(ulong bits) => new(Vector512.Create(bits).AsDouble());

    [MethodImpl(Simd.Inline)]
    public static Lanes512 AddWords(Lanes512 a, Lanes512 b) => new((a.v.AsUInt64() + b.v.AsUInt64()).AsDouble());

    [MethodImpl(Simd.Inline)]
    public static Lanes512 MultiplyLow(Lanes512 a, Lanes512 b) => new(Avx512F.IsSupported
        ? Avx512F.Multiply(a.v.AsUInt32(), b.v.AsUInt32()).AsDouble()
        : ((a.v.AsUInt64() << 32 >>> 32) * (b.v.AsUInt64() << 32 >>> 32)).AsDouble());
}
