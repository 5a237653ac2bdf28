using System.Runtime.CompilerServices;

namespace Costate.Numerics;

/// <summary>What random numbers are drawn for. Draws for different purposes are independent.</summary>
internal enum Purpose
{
    Fitting,
    Spreading,
    Cubature,
    Reversal,
    Validation,
    Exploration,
    Evaluation,
    Simulation,
    Network,
    Constraints,
}

/// <summary>
/// Random numbers that are a function of seed, purpose, step, row and particle alone. They need no storing, and do not
/// depend on which thread or rank draws them. Step −1 is by convention the start.
/// </summary>
internal readonly unsafe struct RandomStream(long seed, Purpose purpose, int branch = 0)
{
    /// <summary>An independent stream for the same purpose.</summary>
    public RandomStream Branch(int index) => new(seed, purpose, branch * 61 + index + 1);

    /// <summary>Fills the rows with independent N(0, scale²) draws.</summary>
    public Rows Normals(Rows target, Block block, int step, double scale = 1) => Draw(target, block, step, scale, normal: true);

    /// <summary>Fills the rows with independent uniform draws from the open interval (0, 1).</summary>
    public Rows Uniforms(Rows target, Block block, int step) => Draw(target, block, step, 1, normal: false);

    /// <summary>Fills the rows with independent draws of ±size.</summary>
    public Rows Signs(Rows target, Block block, int step, double size)
    {
        // No uniform draw is within 2⁻³³ of a half, so this steep a ramp is a step.
        for (int i = 0, height = Uniforms(target, block, step).Height; i < height; i++)
        {
            var row = target.Slice(i, 1);
            Elementwise.Affine(row, row, [1e12 * size], [-0.5e12 * size]);
            Elementwise.Clamp(row, row, [-size], [size]);
        }
        return target;
    }

    private Rows Draw(Rows target, Block block, int step, double scale, bool normal)
    {
        Simd.Run(new DrawLoop(target, block.First, (uint)step, (uint)(branch << 4 | (int)purpose), (ulong)seed, scale, normal));
        return target;
    }

    // The four words of one counter go to particles j, j + 8, j + 16 and j + 24, at every vector width.
    private readonly struct DrawLoop(Rows target, int first, uint step, uint stream, ulong key, double scale, bool normal)
        : ILaneLoop
    {
        private int Granules => (target.Count + Rows.Granule - 1) / Rows.Granule;

        [MethodImpl(Simd.Hot)]
        public void Run<TLanes>() where TLanes : struct, ILanes<TLanes>
        {
            ulong* offsets = stackalloc ulong[] { 0, 1, 2, 3, 4, 5, 6, 7 };
            for (int i = 0; i < target.Height; i++)
            {
                for (int quarter = 0; quarter < Granules * Rows.Granule / 4; quarter += TLanes.Count)
                {
                    int lane = quarter / 8 * Rows.Granule + quarter % 8;
                    var c0 = TLanes.AddWords(TLanes.Word((uint)(first + lane)), TLanes.Load((double*)offsets));
                    TLanes c1 = TLanes.Word((uint)i), c2 = TLanes.Word(step), c3 = TLanes.Word(stream);
                    Philox.Scramble(ref c0, ref c1, ref c2, ref c3, key);
                    double* to = target.Row(i) + lane;
                    TLanes.Store(to, Uniform(c0));
                    TLanes.Store(to + 8, Uniform(c1));
                    TLanes.Store(to + 16, Uniform(c2));
                    TLanes.Store(to + 24, Uniform(c3));
                }
                if (normal)
                    BoxMuller<TLanes>(target.Row(i));
            }
        }

        /// <summary>(word + ½) / 2³², by writing the word into the mantissa of 2⁵².</summary>
        [MethodImpl(Simd.Inline)]
        private static TLanes Uniform<TLanes>(TLanes word) where TLanes : struct, ILanes<TLanes> =>
            (((word & TLanes.Word(uint.MaxValue)) ^ Elementary.TwoTo52) - (Elementary.TwoTo52 - 0.5)) * (1.0 / (1L << 32));

        /// <summary>
        /// Turns each pair of uniforms into two normals. Sine and cosine come from a Taylor series at a quarter of the angle.
        /// </summary>
        [MethodImpl(Simd.Hot)]
        private void BoxMuller<TLanes>(double* row) where TLanes : struct, ILanes<TLanes>
        {
            TLanes variance = -2 * scale * scale;
            for (int half = 0, end = target.Lanes / 2; half < end; half += TLanes.Count)
            {
                double* pair = row + 2 * (half & -8) + (half & 7);
                var radius = TLanes.Sqrt(variance * Elementary.RoughLog(TLanes.Load(pair)));
                TLanes x = (TLanes.Load(pair + 8) - 0.5) * (Math.PI / 2), x2 = x * x;
                var sin = TLanes.Fma(TLanes.Fma(TLanes.Fma(x2, -1.0 / 39916800, 1.0 / 362880), x2, -1.0 / 5040), x2, 1.0 / 120);
                var cos = TLanes.Fma(TLanes.Fma(TLanes.Fma(x2, -1.0 / 3628800, 1.0 / 40320), x2, -1.0 / 720), x2, 1.0 / 24);
                sin = x * TLanes.Fma(TLanes.Fma(sin, x2, -1.0 / 6), x2, 1.0);
                cos = TLanes.Fma(TLanes.Fma(cos, x2, -0.5), x2, 1.0);
                (sin, cos) = ((sin + sin) * cos, (cos - sin) * (cos + sin));
                TLanes.Store(pair, radius * (cos - sin) * (cos + sin));
                TLanes.Store(pair + 8, radius * (sin + sin) * cos);
            }
        }
    }
}
