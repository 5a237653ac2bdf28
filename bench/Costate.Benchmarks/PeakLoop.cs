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
            (s0, s1, s2) = (TLanes.Fma(s0, a, b), TLanes.Fma(s1, a, b), TLanes.Fma(s2, a, b));
            (s3, s4, s5) = (TLanes.Fma(s3, a, b), TLanes.Fma(s4, a, b), TLanes.Fma(s5, a, b));
            (s6, s7, s8) = (TLanes.Fma(s6, a, b), TLanes.Fma(s7, a, b), TLanes.Fma(s8, a, b));
            (s9, s10, s11) = (TLanes.Fma(s9, a, b), TLanes.Fma(s10, a, b), TLanes.Fma(s11, a, b));
        }
        *result = TLanes.Sum(s0 + s1 + s2 + s3 + s4 + s5 + s6 + s7 + s8 + s9 + s10 + s11);
    }
}
