using Costate.Numerics;

namespace Costate.Problems;

/// <summary>
/// Kalman's rank test. An entry counts as zero when it is what cancellation left, so the units of x do not matter.
/// </summary>
internal static class Controllability
{
    private const double Cancellation = 1e-11;

    /// <summary>The dimension of the span of B, AB, A²B, …, built by Gaussian elimination a vector at a time.</summary>
    public static int Rank(Matrix a, Matrix b)
    {
        var sizes = new Matrix(a.Height, a.Width, Array.ConvertAll(a.Data, Math.Abs));
        var basis = new List<(double[] Vector, int Pivot)>();
        var columns = b.Transpose();
        for (int j = 0; j < columns.Height && basis.Count < a.Height; j++)
        {
            double[] vector = columns.Row(j).ToArray(), size = Array.ConvertAll(vector, Math.Abs);
            while (basis.Count < a.Height && Extend(basis, vector, size))
                (vector, size) = (a * vector, sizes * Array.ConvertAll(vector, Math.Abs));
        }
        return basis.Count;
    }

    /// <summary>
    /// Reduces the vector by the basis and adds what is left, if anything. Size bounds the terms behind each entry.
    /// </summary>
    private static bool Extend(List<(double[] Vector, int Pivot)> basis, double[] vector, double[] size)
    {
        foreach (var (known, pivot) in basis)
        {
            double factor = vector[pivot];
            for (int i = 0; i < vector.Length && factor != 0; i++)
            {
                vector[i] -= factor * known[i];
                size[i] += Math.Abs(factor * known[i]);
            }
        }
        int largest = 0;
        for (int i = 0; i < vector.Length; i++)
        {
            vector[i] = Math.Abs(vector[i]) <= Cancellation * size[i] ? 0 : vector[i];
            largest = Math.Abs(vector[i]) > Math.Abs(vector[largest]) ? i : largest;
        }
        double scale = vector[largest];
        if (scale == 0)
            return false;
        for (int i = 0; i < vector.Length; i++)
            vector[i] /= scale;
        basis.Add((vector, largest));
        return true;
    }
}
