using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;

namespace Costate.Numerics;

/// <summary>Lanes in a 128-bit register.</summary>
[method: MethodImpl(Simd.Inline)]
internal readonly unsafe struct Lanes128(Vector128<double> vector) : ILanes<Lanes128>
{
    private readonly Vector128<double> v = vector;

    public static int Count => 2;

    [MethodImpl(Simd.Inline)]
    public static implicit operator Lanes128(double value) => new(Vector128.Create(value));

    [MethodImpl(Simd.Inline)]
    public static Lanes128 operator +(Lanes128 a, Lanes128 b) => new(a.v + b.v);

    [MethodImpl(Simd.Inline)]
    public static Lanes128 operator -(Lanes128 a, Lanes128 b) => new(a.v - b.v);

    [MethodImpl(Simd.Inline)]
    public static Lanes128 operator *(Lanes128 a, Lanes128 b) => new(a.v * b.v);

    [MethodImpl(Simd.Inline)]
    public static Lanes128 operator /(Lanes128 a, Lanes128 b) => new(a.v / b.v);

    [MethodImpl(Simd.Inline)]
    public static Lanes128 operator &(Lanes128 a, Lanes128 b) => new(a.v & b.v);

    [MethodImpl(Simd.Inline)]
    public static Lanes128 operator ^(Lanes128 a, Lanes128 b) => new(a.v ^ b.v);

    [MethodImpl(Simd.Inline)]
    public static Lanes128 operator <<(Lanes128 a, int bits) => new((a.v.AsUInt64() << bits).AsDouble());

    [MethodImpl(Simd.Inline)]
    public static Lanes128 operator >>>(Lanes128 a, int bits) => new((a.v.AsUInt64() >>> bits).AsDouble());

    [MethodImpl(Simd.Inline)]
    public static Lanes128 Load(double* source) => new(Vector128.Load(source));

    [MethodImpl(Simd.Inline)]
    public static void Store(double* target, Lanes128 a) => a.v.Store(target);

    [MethodImpl(Simd.Inline)]
    public static Lanes128 Fma(Lanes128 a, Lanes128 b, Lanes128 c) => new(Vector128.MultiplyAddEstimate(a.v, b.v, c.v));

    [MethodImpl(Simd.Inline)]
    public static Lanes128 Min(Lanes128 a, Lanes128 b) => new(Vector128.MinNative(a.v, b.v));

    [MethodImpl(Simd.Inline)]
    public static Lanes128 Max(Lanes128 a, Lanes128 b) => new(Vector128.MaxNative(a.v, b.v));

    [MethodImpl(Simd.Inline)]
    public static Lanes128 Sqrt(Lanes128 a) => new(Vector128.Sqrt(a.v));

    [MethodImpl(Simd.Inline)]
    public static Lanes128 Round(Lanes128 a) => new(Vector128.Round(a.v));

    [MethodImpl(Simd.Inline)]
    public static double Sum(Lanes128 a) => Vector128.Sum(a.v);

    [MethodImpl(Simd.Inline)]
    public static Lanes128 Less(Lanes128 a, Lanes128 b) => new(Vector128.LessThan(a.v, b.v));

    [MethodImpl(Simd.Inline)]
    public static Lanes128 Word(ulong bits) => new(Vector128.Create(bits).AsDouble());

    [MethodImpl(Simd.Inline)]
    public static Lanes128 AddWords(Lanes128 a, Lanes128 b) => new((a.v.AsUInt64() + b.v.AsUInt64()).AsDouble());

    [MethodImpl(Simd.Inline)]
    public static Lanes128 MultiplyLow(Lanes128 a, Lanes128 b) => new(Sse2.IsSupported
        ? Sse2.Multiply(a.v.AsUInt32(), b.v.AsUInt32()).AsDouble()
        : ((a.v.AsUInt64() << 32 >>> 32) * (b.v.AsUInt64() << 32 >>> 32)).AsDouble());
}
