using Costate.Numerics;

namespace Costate.Regression;

/// <summary>Ridge regression on a basis, from sums over the particles. The affine part is never penalised.</summary>
internal sealed class LeastSquares
{
    /// <summary>The ridge is worth a fraction of one particle: it fades out the features that few particles reach.</summary>
    private const double Ridge = 0.01;

    private readonly Cholesky factor;
    private readonly Matrix affineGram;

    /// <param name="basis">The features ψ.</param>
    /// <param name="gram">Σ ψ ψᵀ; its lower triangle is read.</param>
    public LeastSquares(Basis basis, Matrix gram)
    {
        Particles = gram[0, 0];
        affineGram = gram.Part(0, 0, basis.AffineCount, basis.AffineCount);
        var penalised = gram.Copy();
        int j = basis.AffineCount;
        foreach (var family in basis.Families)
        {
            for (int own = 0; own < family.Count; own++, j++)
                penalised[j, j] += family.IsNormalised(own) ? Ridge : 1e-10 * gram[j, j];
        }
        factor = new Cholesky(penalised);
    }

    /// <summary>The number of particles in the sums.</summary>
    public double Particles { get; }

    /// <summary>The weights of the best affine fit, with 0 for the other features.</summary>
    public Matrix FitAffine(Matrix moments) =>
        new Matrix(moments.Height, moments.Width)
            .Paste(0, 0, new Cholesky(affineGram).SolveRows(moments.Part(0, 0, moments.Height, affineGram.Width)));

    /// <summary>The weights W for which W ψ is nearest to the targets y, from Σ y ψᵀ.</summary>
    public Matrix Fit(Matrix moments) => factor.SolveRows(moments);

    /// <summary>
    /// Takes the particles whose targets are not finite out of a regression, by zeroing their features and targets.
    /// </summary>
    public static void DropNonFinite(Rows psi, Rows targets)
    {
        if (Elementwise.AreFinite(targets))
            return;
        for (int lane = 0; lane < targets.Lanes; lane++)
        {
            if (targets.IsFiniteAt(lane))
                continue;
            for (int j = 0; j < psi.Height; j++)
                psi.Padded(j)[lane] = 0;
            for (int j = 0; j < targets.Height; j++)
                targets.Padded(j)[lane] = 0;
        }
    }
}
