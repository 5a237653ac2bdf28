using Costate.Numerics;

namespace Costate.Solvers;

/// <summary>
/// Q_uu averaged over the particles in their own <see cref="Units"/>, and made positive definite. Particle i nudges control i mod
/// m alone, so one more backup gives the whole matrix for any number of controls; it is exact when Q is quadratic.
/// </summary>
internal sealed class MeanCurvature(Plant plant, Backup backup)
{
    /// <summary>The change of a control, as a part of its scale, over which the change of Q_u is taken.</summary>
    private const double Nudge = 1e-3;

    /// <summary>Once each control has been nudged this often, one block in so many gives a good enough mean.</summary>
    private const int Thinning = 8;

    /// <summary>A relative pivot below this is within the error of those differences, and so not surely positive.</summary>
    private const double LeastPivot = 1e-9;

    /// <summary>How far from 1 the entries and the eigenvalues of a mended matrix may be, once its diagonal is ±1.</summary>
    private const double Range = 1e6;

    private readonly int m = plant.Controls;

    /// <summary>The sums are Σ ΔQ_u by nudged control (m × m), then Σ nudge², Σ Q_u², Σ u² and the count.</summary>
    public int SumCount => m * m + 3 * m + 1;

    /// <summary>For a mean over one block alone.</summary>
    public bool UsesEveryBlock { get; init; }

    public void Add(Span<double> sums, in BackupPoint at, Rows u, Rows slope, Block block)
    {
        if (block.First >= Thinning * m && block.Index % Thinning != 0 && !UsesEveryBlock)
            return;
        using var scope = block.Scope();
        var rows = block.Borrow(4 * m + 1);
        Rows change = rows[..m], nudge = rows[m..(2 * m)];
        FillNudges(nudge.Clear(), u, block);
        var nudged = backup.Gradient(at, at.Units.ToControl(block.Borrow(m).CopyFrom(nudge)).Add(1, u), block);
        change.CopyFrom(at.Units.OfSlope(nudged[plant.States..].Add(-1, slope), block));
        rows[(2 * m)..(3 * m)].CopyFrom(at.Units.OfSlope(slope, block));
        rows[(3 * m)..(4 * m)].CopyFrom(at.Units.OfControl(u, block));
        Elementwise.Fill(rows[^1..], 1);
        Regression.LeastSquares.DropNonFinite(default, rows);
        Dense.AddOuter(sums, change, nudge);
        Elementwise.Multiply(rows[m..], rows[m..], rows[m..]);
        Dense.AddSums(sums[(m * m)..], rows[m..]);
    }

    /// <summary>The matrix, or null if the sums are not finite.</summary>
    public Hessian? FromSums(double[] sums)
    {
        double RootMeanSquare(int offset, int j) => Math.Sqrt(sums[m * m + offset * m + j] / sums[SumCount - 1]);
        var hessian = Matrix.From(m, m, (i, j) => sums[m * m + j] > 0 ? sums[i * m + j] / sums[m * m + j] : 0).SymmetricPart();
        if (!hessian.IsFinite)
            return null;
        bool isExact = plant.Problem.Structure.IsLinearQuadratic;
        bool isDefinite = new Cholesky(hessian, LeastPivot).IsDefinite;
        if (isDefinite && isExact)
            return new Hessian(hessian);
        if (!isDefinite)
            hessian = Convexified(hessian);
        for (int j = 0; j < m; j++)
        {
            double floor = RootMeanSquare(1, j) / (plant.TrustedStep * Math.Max(plant.ControlScale[j], RootMeanSquare(2, j)));
            hessian[j, j] = Math.Max(Math.Max(hessian[j, j], floor), 1e-200);
        }
        return hessian.IsFinite ? new Hessian(hessian) : null;
    }

    /// <summary>Mirrors the negative eigenvalues, in units in which the diagonal is ±1.</summary>
    private Matrix Convexified(Matrix hessian)
    {
        double[] unit = [.. Enumerable.Range(0, m).Select(j => hessian[j, j] == 0 ? 1e-100 : Math.Sqrt(Math.Abs(hessian[j, j])))];
        var (values, vectors) =
            Spectrum.Symmetric(Matrix.From(m, m, (i, j) => Math.Clamp(hessian[i, j] / unit[i] / unit[j], -Range, Range)));
        var scaled = vectors * Matrix.Diagonal(unit);
        double[] mirrored = Array.ConvertAll(values, value => Math.Max(Math.Abs(value), 1 / Range));
        return scaled.Transpose() * Matrix.Diagonal(mirrored) * scaled;
    }

    private void FillNudges(Rows nudge, Rows u, Block block)
    {
        for (int lane = 0; lane < u.Lanes; lane++)
        {
            int j = (block.First + lane) % m;
            double size = Nudge * plant.ControlScale[j];
            nudge.Padded(j)[lane] = u.Padded(j)[lane] + size <= plant.Problem.Upper[j] ? size : -size;
        }
    }
}
