namespace Costate.Numerics;

/// <summary>Eigenvalues of small matrices.</summary>
internal static class Spectrum
{
    /// <summary>The eigenvalues of a symmetric matrix, and its eigenvectors as rows. They are NaN if it is not finite.</summary>
    public static unsafe (double[] Values, Matrix Vectors) Symmetric(Matrix a)
    {
        var values = new double[a.Height];
        double size = a.Data.Max(Math.Abs);
        if (!a.IsFinite || size < 1e-300)
            return (Array.ConvertAll(values, _ => 0 * a.Data.Sum()), Matrix.Identity(a.Height));
        // The library takes only positive definite matrices, and overflows on large ones. A shift keeps the eigenvectors.
        var unit = 1 / size * a;
        double shift = 2 * Math.Sqrt(Matrix.Dot(unit.Data, unit.Data));
        var vectors = unit + shift * Matrix.Identity(a.Height);
        fixed (double* entries = vectors.Data, results = values)
            MatFlat.Factorization.Evd(a.Height, entries, a.Height, results);
        return (Array.ConvertAll(values, value => size * (value - shift)), vectors);
    }

    /// <summary>The eigenvalues of any finite square matrix.</summary>
    public static System.Numerics.Complex[] Eigenvalues(Matrix a) =>
        [.. MathNet.Numerics.LinearAlgebra.CreateMatrix.Dense(a.Height, a.Width, Balanced(a).Data).Evd().EigenValues];

    /// <summary>
    /// A similar matrix whose rows are as large as its columns, so that the units of the states cost no digits.
    /// </summary>
    private static Matrix Balanced(Matrix a)
    {
        a = a.Copy();
        for (int round = 0; round < 8 * a.Height; round++)
        {
            int i = round % a.Height;
            var others = Enumerable.Range(0, a.Height).Where(j => j != i).ToArray();
            double factor = Math.Sqrt(others.Sum(j => Math.Abs(a[i, j])) / others.Sum(j => Math.Abs(a[j, i])));
            foreach (int j in double.IsNormal(factor) ? others : [])
                (a[i, j], a[j, i]) = (a[i, j] / factor, a[j, i] * factor);
        }
        return a;
    }

    /// <summary>A symmetric form without its negative eigenvalues, in coordinates whose units are given.</summary>
    public static Matrix PositivePart(Matrix a, double[] units)
    {
        units = Array.ConvertAll(units, unit => unit > 0 ? unit : 1);
        var scaled = Matrix.From(a.Height, a.Width, (i, j) => a[i, j] * units[i] * units[j]);
        // Most forms are semidefinite already, but for the errors of their differences.
        double slack = 1e-9 * Math.Sqrt(Matrix.Dot(scaled.Data, scaled.Data));
        if (slack == 0 || new Cholesky((slack * Matrix.Identity(a.Height)).Add(1, scaled)).IsDefinite)
            return a;
        var (values, vectors) = Symmetric(scaled);
        var roots = Matrix.From(a.Height, a.Width, (i, j) => Math.Sqrt(Math.Max(values[i], 0)) * vectors[i, j] / units[j]);
        return roots.Transpose() * roots;
    }

    /// <summary>The largest modulus of an eigenvalue, by Gelfand's formula ‖Aᵏ‖^(1/k) at k = 256.</summary>
    public static double Radius(Matrix a)
    {
        double logRadius = 0;
        for (int power = 1; power <= 256; power *= 2)
        {
            double norm = Math.Sqrt(Matrix.Dot(a.Data, a.Data));
            if (norm == 0 || !double.IsFinite(norm))
                return norm;
            logRadius += Math.Log(norm) / power;
            a = 1 / norm * a;
            a *= a;
        }
        return Math.Exp(logRadius);
    }
}
