using Costate.Numerics;

namespace Costate.Reversal;

/// <summary>
/// A Gaussian for the pair (X_{k+1}, X_k), in that order. The Cholesky factor [L 0; B C] of its covariance holds both what
/// a reversal needs: X_{k+1} = m + L z, and X_k = m′ + B z + C ξ given X_{k+1}. As dt → 0 this is the paper's reversed SDE with
/// Föllmer's drift D Σ⁻¹ (x − m), but it never evaluates −a, which explodes wherever a confines, and needs no inverse of D.
/// </summary>
internal sealed class PairGaussian
{
    private readonly double[] earlierMean;
    private readonly Matrix laterRoot;
    private readonly Matrix whitening;
    private readonly Matrix backward;
    private readonly double logScale;

    public PairGaussian(Moments pair)
    {
        int n = pair.Mean.Length / 2;
        (LaterMean, earlierMean) = (pair.Mean[..n], pair.Mean[n..]);
        var factor = new Cholesky(pair.Covariance).Lower;
        (laterRoot, backward) = (factor.Part(0, 0, n, n), factor.Part(n, 0, n, 2 * n));
        whitening = new Cholesky(pair.Covariance.Part(0, 0, n, n)).Whitening();
        logScale = Math.Log(pair.Weight);
        for (int i = 0; i < n; i++)
            logScale -= factor[i, i] > 0 ? Math.Log(factor[i, i]) : 0;
        Weight = pair.Weight;
    }

    /// <summary>The number of particles that the Gaussian stands for.</summary>
    public double Weight { get; }

    public double[] LaterMean { get; }

    /// <summary>ln(weight · density of X_{k+1}), up to a constant.</summary>
    public void LogDensity(Rows result, Rows later, Block block)
    {
        using var scope = block.Scope();
        var z = Whiten(block.Borrow(later.Height), later, block);
        Elementwise.AddDot(result.Clear(), z, z);
        Elementwise.Affine(result, result, [-0.5], [logScale]);
    }

    public Rows DrawLater(Rows later, Rows normals) => Dense.MultiplyAdd(later.Fill(LaterMean), laterRoot, normals);

    public Rows DrawEarlier(Rows earlier, Rows later, Rows normals, Block block)
    {
        using var scope = block.Scope();
        var draws = block.Borrow(2 * later.Height);
        Whiten(draws[..later.Height], later, block);
        draws[later.Height..].CopyFrom(normals);
        return Dense.MultiplyAdd(earlier.Fill(earlierMean), backward, draws);
    }

    private Rows Whiten(Rows z, Rows later, Block block)
    {
        var deviation = block.Borrow(later.Height);
        Elementwise.Deviation(deviation, later, LaterMean);
        return Dense.Multiply(z, whitening, deviation);
    }
}
