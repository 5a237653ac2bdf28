using System.Runtime.CompilerServices;
using Costate.Numerics;

namespace Costate.Solvers;

/// <summary>
/// σ ΔW for each particle and step, the same in every iteration. Drawing it takes longer than all else in an iteration, so it
/// is kept if there is room.
/// </summary>
internal sealed class Shocks
{
    private readonly Instant[] grid;
    private readonly RandomStream random;
    private readonly ParticleArray? kept;
    private readonly int height;

    public Shocks(Cloud cloud, Instant[] grid, RandomStream random, bool isKept)
    {
        (this.grid, this.random, height) = (grid, random, grid[0].Noise.Height);
        if (!isKept)
            return;
        var store = kept = cloud.Allocate(height * (grid.Length - 1));
        cloud.ForEach(block =>
        {
            for (int k = 0; k < grid.Length - 1; k++)
                Draw(store[block].Slice(k * height, height), k, block);
        });
    }

    /// <summary>The shocks between the times k and k + 1, to be read only. They may be borrowed from the block.</summary>
    [MethodImpl(Simd.Inline)]
    public Rows At(int k, Block block) =>
        kept is null ? Draw(block.Borrow(height), k, block) : kept[block].Slice(k * height, height);

    private Rows Draw(Rows shocks, int k, Block block)
    {
        using var scope = block.Scope();
        return Dense.Multiply(shocks, grid[k].Noise, random.Normals(block.Borrow(grid[k].Noise.Width), block, k));
    }
}
