using System.Runtime.CompilerServices;
using Costate.Numerics;

namespace Costate.Regression;

/// <summary>
/// The kernels of ψ_j(z) = max(0, 1 − sharpness_j ‖z − centre_j‖²)¹⁶. This radial function is within 0.02 of a Gaussian of
/// variance 1/(32 sharpness), costs four squarings in place of an exponential, and is exactly 0 far away.
/// </summary>
internal static unsafe class RadialBasis
{
    /// <summary>The sharpness of the radial function with this standard deviation.</summary>
    public static double SharpnessOf(double width) => 1 / (32 * width * width);

    public static void Evaluate(Rows psi, Rows z, ReadOnlySpan<double> centres, ReadOnlySpan<double> sharpness)
    {
        fixed (double* c = centres, s = sharpness)
            Simd.Run(new ValueLoop(psi, z, c, s));
    }

    /// <summary>The radial functions at one point.</summary>
    [MethodImpl(Simd.Hot)]
    public static void Evaluate(Span<double> psi, ReadOnlySpan<double> z,
        ReadOnlySpan<double> centres, ReadOnlySpan<double> sharpness)
    {
        for (int j = 0, at = 0; j < psi.Length; j++)
        {
            double squaredDistance = 0;
            foreach (double entry in z)
            {
                double offset = entry - centres[at++];
                squaredDistance += offset * offset;
            }
            double q = double.MaxNative(1 - sharpness[j] * squaredDistance, 0);
            q *= q;
            q *= q;
            q *= q;
            psi[j] = q * q;
        }
    }

    /// <summary>gradient += Σ_j shares_j ∇ψ_j(z).</summary>
    public static void AddPullback(Rows gradient, Rows shares, Rows z,
        ReadOnlySpan<double> centres, ReadOnlySpan<double> sharpness)
    {
        fixed (double* c = centres, s = sharpness)
            Simd.Run(new PullbackLoop(gradient, shares, z, c, s));
    }

    private readonly struct ValueLoop(Rows psi, Rows z, double* centres, double* sharpness) : ILaneLoop
    {
        [MethodImpl(Simd.Hot)]
        public void Run<TLanes>() where TLanes : struct, ILanes<TLanes>
        {
            nint w = TLanes.Count, n = z.Height, lanes = z.Lanes;
            double* points = z.Pointer;
            for (int j = 0; j < psi.Height; j++)
            {
                double* centre = centres + j * n, to = psi.Row(j);
                TLanes slope = -sharpness[j];
                for (nint lane = 0; lane < lanes; lane += 4 * w)
                {
                    TLanes r0 = default, r1 = default, r2 = default, r3 = default;
                    double* from = points + lane;
                    for (nint i = 0; i < n; i++, from += Rows.Stride)
                    {
                        TLanes c = centre[i];
                        TLanes e0 = TLanes.Load(from) - c, e1 = TLanes.Load(from + w) - c;
                        TLanes e2 = TLanes.Load(from + 2 * w) - c, e3 = TLanes.Load(from + 3 * w) - c;
                        (r0, r1) = (TLanes.Fma(e0, e0, r0), TLanes.Fma(e1, e1, r1));
                        (r2, r3) = (TLanes.Fma(e2, e2, r2), TLanes.Fma(e3, e3, r3));
                    }
                    TLanes.Store(to + lane, Profile(slope, r0));
                    TLanes.Store(to + lane + w, Profile(slope, r1));
                    TLanes.Store(to + lane + 2 * w, Profile(slope, r2));
                    TLanes.Store(to + lane + 3 * w, Profile(slope, r3));
                }
            }
        }

        [MethodImpl(Simd.Inline)]
        private static TLanes Profile<TLanes>(TLanes slope, TLanes squaredDistance) where TLanes : struct, ILanes<TLanes>
        {
            var q = TLanes.Max(TLanes.Fma(slope, squaredDistance, 1.0), default);
            q *= q;
            q *= q;
            q *= q;
            return q * q;
        }
    }

    // ∇ψ = −32 sharpness q¹⁵ (z − centre).
    private readonly struct PullbackLoop(Rows gradient, Rows shares, Rows z, double* centres, double* sharpness) : ILaneLoop
    {
        [MethodImpl(Simd.Hot)]
        public void Run<TLanes>() where TLanes : struct, ILanes<TLanes>
        {
            nint n = z.Height, lanes = z.Lanes;
            double* points = z.Pointer, to = gradient.Pointer;
            for (int j = 0; j < shares.Height; j++)
            {
                double* centre = centres + j * n, share = shares.Row(j);
                TLanes slope = -sharpness[j], steepness = -32 * sharpness[j];
                for (nint lane = 0; lane < lanes; lane += TLanes.Count)
                {
                    TLanes r = default;
                    for (nint i = 0, at = lane; i < n; i++, at += Rows.Stride)
                    {
                        var e = TLanes.Load(points + at) - centre[i];
                        r = TLanes.Fma(e, e, r);
                    }
                    TLanes q = TLanes.Max(TLanes.Fma(slope, r, 1.0), default), q3 = q * q * q, q6 = q3 * q3;
                    var factor = steepness * TLanes.Load(share + lane) * q3 * (q6 * q6);
                    for (nint i = 0, at = lane; i < n; i++, at += Rows.Stride)
                        TLanes.Store(to + at, TLanes.Fma(factor, TLanes.Load(points + at) - centre[i], TLanes.Load(to + at)));
                }
            }
        }
    }
}
