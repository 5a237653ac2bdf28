namespace Costate.Numerics;

/// <summary>A vector for each particle of a cloud, kept between passes. A process holds only its own blocks.</summary>
internal sealed class ParticleArray(int firstBlock, Rows[] blocks)
{
    public Rows this[Block block] => blocks[block.Index - firstBlock];
}
