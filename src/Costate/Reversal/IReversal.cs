using Costate.Numerics;

namespace Costate.Reversal;

/// <summary>Particles that run backward in time.</summary>
internal interface IReversedParticles
{
    /// <summary>Draws the particles at the final time.</summary>
    void Start(Rows x, Block block);

    /// <summary>Replaces X_{k+1} by a draw of X_k given X_{k+1}.</summary>
    void StepBack(int k, Rows x, Block block);
}

/// <summary>Learns from particles that run forward, and then runs particles backward with the same law.</summary>
internal interface IReversal : IReversedParticles
{
    /// <summary>Takes in the pairs (X_k, X_{k+1}). A forward pass calls this for k = 0, 1, … in turn.</summary>
    void Record(int k, ParticleArray earlier, ParticleArray later);
}
