using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics.X86;

namespace Costate.Numerics;

/// <summary>Hints to the processor's cache. They change no result.</summary>
internal static unsafe class Cache
{
    /// <summary>Starts fetching rows. A block's rows of one time are too short a run for the hardware to foresee.</summary>
    [MethodImpl(Simd.Hot)]
    public static void Prefetch(Rows rows)
    {
        if (!Sse.IsSupported)
            return;
        for (double* line = rows.Pointer, end = rows.Row(rows.Height); line < end; line += 32)
        {
            Sse.Prefetch1(line);
            Sse.Prefetch1(line + 8);
            Sse.Prefetch1(line + 16);
            Sse.Prefetch1(line + 24);
        }
    }
}
