using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;

namespace Costate.Numerics;

/// <summary>Lanes in a 256-bit register.</summary>
[method: MethodImpl(Simd.Inline)]
internal readonly unsafe struct Lanes256(Vector256<double> vector) : ILanes<Lanes256>
{
    private readonly Vector256<double> v = vector;

    public static int Count => 4;

    [MethodImpl(Simd.Inline)]
    public static implicit operator Lanes256(double value) => new(Vector256.Create(value));

    [MethodImpl(Simd.Inline)]
    public static Lanes256 operator +(Lanes256 a, Lanes256 b) => new(a.v + b.v);

    [MethodImpl(Simd.Inline)]
    public static Lanes256 operator -(Lanes256 a, Lanes256 b) => new(a.v - b.v);

    [MethodImpl(Simd.Inline)]
    public static Lanes256 operator *(Lanes256 a, Lanes256 b) => new(a.v * b.v);

    [MethodImpl(Simd.Inline)]
    public static Lanes256 operator /(Lanes256 a, Lanes256 b) => new(a.v / b.v);

    [MethodImpl(Simd.Inline)]
    public static Lanes256 operator &(Lanes256 a, Lanes256 b) => new(a.v & b.v);

    [MethodImpl(Simd.Inline)]
    public static Lanes256 operator ^(Lanes256 a, Lanes256 b) => new(a.v ^ b.v);

    [MethodImpl(Simd.Inline)]
    public static Lanes256 operator <<(Lanes256 a, int bits) => new((a.v.AsUInt64() << bits).AsDouble());

    [MethodImpl(Simd.Inline)]
    public static Lanes256 operator >>>(Lanes256 a, int bits) => new((a.v.AsUInt64() >>> bits).AsDouble());

    [MethodImpl(Simd.Inline)]
    public static Lanes256 Load(double* source) => new(Vector256.Load(source));

    [MethodImpl(Simd.Inline)]
    public static void Store(double* target, Lanes256 a) => a.v.Store(target);

    [MethodImpl(Simd.Inline)]
    public static Lanes256 Fma(Lanes256 a, Lanes256 b, Lanes256 c) => new(Vector256.MultiplyAddEstimate(a.v, b.v, c.v));

    [MethodImpl(Simd.Inline)]
    public static Lanes256 Min(Lanes256 a, Lanes256 b) => new(Vector256.MinNative(a.v, b.v));

    [MethodImpl(Simd.Inline)]
    public static Lanes256 Max(Lanes256 a, Lanes256 b) => new(Vector256.MaxNative(a.v, b.v));

    [MethodImpl(Simd.Inline)]
    public static Lanes256 Sqrt(Lanes256 a) => new(Vector256.Sqrt(a.v));

    [MethodImpl(Simd.Inline)]
    public static Lanes256 Round(Lanes256 a) => new(Vector256.Round(a.v));

    [MethodImpl(Simd.Inline)]
    public static double Sum(Lanes256 a) => Vector256.Sum(a.v);

    [MethodImpl(Simd.Inline)]
    public static Lanes256 Less(Lanes256 a, Lanes256 b) => new(Vector256.LessThan(a.v, b.v));

    [MethodImpl(Simd.Inline)]
    public static Lanes256 Word(ulong bits) => new(Vector256.Create(bits).AsDouble());

    [MethodImpl(Simd.Inline)]
    public static Lanes256 AddWords(Lanes256 a, Lanes256 b) => new((a.v.AsUInt64() + b.v.AsUInt64()).AsDouble());

    [MethodImpl(Simd.Inline)]
    public static Lanes256 MultiplyLow(Lanes256 a, Lanes256 b) => new(Avx2.IsSupported
        ? Avx2.Multiply(a.v.AsUInt32(), b.v.AsUInt32()).AsDouble()
        : ((a.v.AsUInt64() << 32 >>> 32) * (b.v.AsUInt64() << 32 >>> 32)).AsDouble());
}
