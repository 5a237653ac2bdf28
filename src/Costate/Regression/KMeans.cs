using System.Runtime.CompilerServices;
using Costate.Numerics;

namespace Costate.Regression;

/// <summary>Lloyd's algorithm on the rows of a matrix.</summary>
internal static class KMeans
{
    /// <summary>The centres, one a row. Those of a similar sample, if given, need only one round; the first points need several.</summary>
    public static Matrix Find(Matrix points, int count, Matrix? similar)
    {
        var centres = similar ?? Matrix.From(count, points.Width, (c, j) => points[c % points.Height, j]);
        for (int round = 0; round < (similar is null ? 10 : 1); round++)
            centres = Improve(points, centres);
        return centres;
    }

    [MethodImpl(Simd.Hot)]
    public static double SquaredDistance(ReadOnlySpan<double> a, ReadOnlySpan<double> b)
    {
        double sum = 0;
        for (int i = 0; i < a.Length; i++)
            sum += (a[i] - b[i]) * (a[i] - b[i]);
        return sum;
    }

    [MethodImpl(Simd.Hot)]
    private static Matrix Improve(Matrix points, Matrix centres)
    {
        // The nearest centre is the one with the least ‖c‖²/2 − cᵀx.
        var scores = points * centres.Transpose();
        var halfNorms = new double[centres.Height];
        for (int c = 0; c < halfNorms.Length; c++)
            halfNorms[c] = Matrix.Dot(centres.Row(c), centres.Row(c)) / 2;
        var sums = new Matrix(centres.Height, centres.Width);
        var members = new int[centres.Height];
        for (int i = 0; i < points.Height; i++)
        {
            var score = scores.Row(i);
            (int nearest, double least) = (0, double.PositiveInfinity);
            for (int c = 0; c < score.Length; c++)
            {
                if (halfNorms[c] - score[c] < least)
                    (nearest, least) = (c, halfNorms[c] - score[c]);
            }
            members[nearest]++;
            Matrix.AddScaled(sums.Row(nearest), 1, points.Row(i));
        }
        // A deserted centre starts again at a point.
        return Matrix.From(sums.Height, sums.Width, (c, j) => members[c] > 0 ? sums[c, j] / members[c] : points[c % points.Height, j]);
    }
}
