using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace Costate.Numerics;

/// <summary>Chooses the vector width.</summary>
internal static class Simd
{
    /// <summary>For hot loops: fully optimised from the first call, whatever the host's tiering.</summary>
    public const MethodImplOptions Hot = MethodImplOptions.AggressiveOptimization;

    /// <summary>For the small methods that hot loops call.</summary>
    public const MethodImplOptions Inline = MethodImplOptions.AggressiveInlining;

    /// <summary>The widest vector that the hardware accelerates, in bits.</summary>
    public static readonly int Width = Vector512.IsHardwareAccelerated ? 512 : Vector256.IsHardwareAccelerated ? 256 : 128;

    [MethodImpl(Inline)]
    public static void Run<TLoop>(TLoop loop) where TLoop : struct, ILaneLoop, allows ref struct
    {
        if (Width == 512)
            loop.Run<Lanes512>();
        else if (Width == 256)
            loop.Run<Lanes256>();
        else
            loop.Run<Lanes128>();
    }
}
