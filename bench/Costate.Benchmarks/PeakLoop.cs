using System.Runtime.CompilerServices;
using Costate.Numerics;

namespace Costate.Benchmarks;

/// <summary>Twelve independent chains of multiply-adds in registers, which is as fast as a core can go.</summary>
internal readonly unsafe struct PeakLoop(double* result) : ILaneLoop
{
    public const int MultiplyAdds = 12 * 8 * 4096;

    [MethodImpl(Simd.Hot)]
    public void Run<TLanes>() where TLanes : struct, ILanes<TLanes>
    {
        TLanes a = 0.5 + result[1], b = 1e-3;
        TLanes s0 = a, s1 = s0 + a, s2 = s1 + a, s3 = s2 + a, s4 = s3 + a, s5 = s4 + a;
        TLanes s6 = s5 + a, s7 = s6 + a, s8 = s7 + a, s9 = s8 + a, s10 = s9 + a, s11 = s10 + a;
        for (int done = 0; done < MultiplyAdds; done += 12 * TLanes.Count)
        {
            (s0, s1, s2) = (TLanes.Fma(a, b, s0), TLanes.Fma(a, b, s1), TLanes.Fma(a, b, s2));
            (s3, s4, s5) = (TLanes.Fma(a, b, s3), TLanes.Fma(a, b, s4), TLanes.Fma(a, b, s5));
            (s6, s7, s8) = (TLanes.Fma(a, b, s6), TLanes.Fma(a, b, s7), TLanes.Fma(a, b, s8));
            (s9, s10, s11) = (TLanes.Fma(a, b, s9), TLanes.Fma(a, b, s10), TLanes.Fma(a, b, s11));
        }
        *result = TLanes.Sum(s0 + s1 + s2 + s3 + s4 + s5 + s6 + s7 + s8 + s9 + s10 + s11);
    }
}
