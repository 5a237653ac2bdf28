using Costate.Numerics;
using Costate.Problems;

namespace Costate.Simulation;

/// <summary>Draws X₀.</summary>
internal sealed class StartSampler(InitialLaw law)
{
    private readonly Matrix root = new Cholesky(law.Covariance).Lower;

    /// <summary>Whether every path starts at the mean.</summary>
    public bool IsKnown { get; } = Array.TrueForAll(law.Covariance.Data, entry => entry == 0);

    public Rows Draw(Rows x, RandomStream random, Block block)
    {
        if (IsKnown)
            return x.Fill(law.Mean);
        using var scope = block.Scope();
        if (law.Samples is not { } samples)
            return Dense.MultiplyAdd(x.Fill(law.Mean), root, random.Normals(block.Borrow(x.Height), block, step: -1));
        var choices = random.Uniforms(block.Borrow(1), block, step: -1).Padded(0);
        for (int lane = 0; lane < choices.Length; lane++)
        {
            for (int i = 0; i < x.Height; i++)
                x.Padded(i)[lane] = samples[(int)(choices[lane] * samples.Height), i];
        }
        return x;
    }
}
