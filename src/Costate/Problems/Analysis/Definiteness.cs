using Costate.Numerics;

namespace Costate.Problems;

/// <summary>
/// Symmetry and definiteness up to round-off. Entries are judged against their diagonal, so units do not matter.
/// </summary>
internal static class Definiteness
{
    /// <summary>Covariances come from data, often in single precision or with eight digits.</summary>
    private const double CovarianceTolerance = 1e-7;

    private const double WeightTolerance = 1e-12;

    /// <summary>An entry that differs from its mirror image by more than round-off.</summary>
    public static (int Row, int Column)? FindAsymmetry(Matrix a)
    {
        double floor = RoundOff(a);
        for (int i = 0; i < a.Height; i++)
        {
            for (int j = i + 1; j < a.Height; j++)
            {
                double scale = Math.Sqrt(Math.Abs(a[i, i])) * Math.Sqrt(Math.Abs(a[j, j]));
                if (Math.Abs(a[i, j] - a[j, i]) > CovarianceTolerance * scale + (scale > floor ? 0 : floor))
                    return (i, j);
            }
        }
        return null;
    }

    /// <summary>The matrix made exactly symmetric, if it is positive semidefinite but for round-off; otherwise null.</summary>
    public static Matrix? AsCovariance(Matrix a)
    {
        double floor = RoundOff(a);
        // A variance that should be zero can come out as ±1e-17 of the others, as in R*diag([1, 0])*R'.
        bool[] isVoid = [.. Enumerable.Range(0, a.Height).Select(i => a[i, i] <= 0 && a.Row(i).ToArray().Max(Math.Abs) <= floor)];
        var cleaned = Matrix.From(a.Height, a.Height, (i, j) => isVoid[i] || isVoid[j] ? 0 : a[i, j] / 2 + a[j, i] / 2);
        return IsSemidefinite(cleaned, CovarianceTolerance) ? cleaned : null;
    }

    /// <summary>Whether a symmetric matrix, scaled to a unit diagonal, has no eigenvalue below minus the tolerance.</summary>
    public static bool IsSemidefinite(Matrix a, double tolerance = WeightTolerance)
    {
        var kept = new List<int>();
        for (int i = 0; i < a.Height; i++)
        {
            if (a[i, i] > 0)
                kept.Add(i);
            else if (Array.Exists(a.Row(i).ToArray(), entry => entry != 0))
                return false;
        }
        var shifted = Matrix.From(kept.Count, kept.Count, (i, j) => i == j
            ? 1 + tolerance * kept.Count
            : a[kept[i], kept[j]] / Math.Sqrt(a[kept[i], kept[i]]) / Math.Sqrt(a[kept[j], kept[j]]));
        return a.IsFinite && new Cholesky(shifted, tolerance: 0).IsDefinite;
    }

    private static double RoundOff(Matrix a) => 1e-15 * a.Data.Max(Math.Abs);
}
