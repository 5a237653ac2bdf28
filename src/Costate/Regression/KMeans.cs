using System.Numerics;
using System.Runtime.CompilerServices;
using Costate.Numerics;

namespace Costate.Regression;

/// <summary>Lloyd's algorithm on the columns of a matrix.</summary>
internal static class KMeans
{
    /// <summary>The centres, one a row. Those of a similar sample need only one round; the first points need several.</summary>
    public static Matrix Find(Matrix points, int count, Matrix? similar)
    {
        var centres = similar ?? Matrix.From(count, points.Height, (c, j) => points[j, c % points.Width]);
        for (int round = 0; round < (similar is null ? 10 : 1); round++)
            centres = Improve(points, centres);
        return centres;
    }

    [MethodImpl(Simd.Inline)]
    public static double SquaredDistance(ReadOnlySpan<double> a, ReadOnlySpan<double> b)
    {
        double sum = 0;
        for (int i = 0; i < a.Length; i++)
            sum += (a[i] - b[i]) * (a[i] - b[i]);
        return sum;
    }

    /// <summary>Moves each centre to the mean of its points. The last few, which do not fill a vector, are left out.</summary>
    [MethodImpl(Simd.Hot)]
    private static Matrix Improve(Matrix points, Matrix centres)
    {
        var sums = new Matrix(centres.Height, centres.Width);
        var members = new int[centres.Height];
        for (int first = 0; first + Vector<double>.Count <= points.Width; first += Vector<double>.Count)
        {
            var nearest = Nearest(points, first, centres);
            for (int lane = 0; lane < Vector<double>.Count; lane++)
            {
                int c = (int)nearest[lane];
                members[c]++;
                for (int j = 0; j < centres.Width; j++)
                    sums[c, j] += points[j, first + lane];
            }
        }
        // A deserted centre starts again at a point.
        return Matrix.From(sums.Height, sums.Width, (c, j) =>
            members[c] > 0 ? sums[c, j] / members[c] : points[j, c % points.Width]);
    }

    [MethodImpl(Simd.Inline)]
    private static Vector<long> Nearest(Matrix points, int first, Matrix centres)
    {
        var (nearest, least) = (Vector<long>.Zero, new Vector<double>(double.PositiveInfinity));
        for (int c = 0, entry = 0; c < centres.Height; c++)
        {
            var distance = Vector<double>.Zero;
            for (int at = first; at < points.Data.Length; at += points.Width)
            {
                var offset = new Vector<double>(points.Data, at) - new Vector<double>(centres.Data[entry++]);
                distance += offset * offset;
            }
            nearest = Vector.ConditionalSelect(Vector.LessThan(distance, least), new Vector<long>(c), nearest);
            least = Vector.MinNative(distance, least);
        }
        return nearest;
    }
}
