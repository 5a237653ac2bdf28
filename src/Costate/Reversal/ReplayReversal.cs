using Costate.Numerics;

namespace Costate.Reversal;

/// <summary>The forward paths read backward: an exact sample of the reversed law, for the memory of all the paths.</summary>
internal sealed class ReplayReversal(Cloud cloud, int stateCount, int steps) : IReversal
{
    private readonly ParticleArray paths = cloud.Allocate((steps + 1) * stateCount);

    public void Record(int k, ParticleArray earlier, ParticleArray later) => cloud.ForEach(block =>
    {
        if (k == 0)
            At(0, block).CopyFrom(earlier[block]);
        At(k + 1, block).CopyFrom(later[block]);
    });

    public void Start(Rows x, Block block) => x.CopyFrom(At(steps, block));

    public void StepBack(int k, Rows x, Block block) => x.CopyFrom(At(k, block));

    private Rows At(int k, Block block) => paths[block].Slice(k * stateCount, stateCount);
}
