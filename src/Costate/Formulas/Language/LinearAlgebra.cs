using Costate.Numerics;

namespace Costate.Formulas;

/// <summary>
/// A\b, inv, det, chol and kron. A matrix of constants is worked out in numbers, and any other by <see cref="Factorisations"/>.
/// Either way, a matrix that has no such factor gives entries that are not finite.
/// </summary>
internal static class LinearAlgebra
{
    public static NodeMatrix Solve(NodeMatrix a, NodeMatrix b, Algebra algebra)
    {
        if (a.IsScalar)
            return algebra.Apply("/", b, a);
        if (a.Height != b.Height)
        {
            throw new InputException($@"A\b needs as many rows in b as in A, but has {a.Shape} and {b.Shape}"
                + (b.Height == 1 && b.Width == a.Height ? "; transpose b with ' (a column is written [a; b])" : ""));
        }
        if (a.Height < a.Width)
            throw new InputException($@"{a.Shape} leaves many solutions; for the shortest write A'*((A*A')\b)");
        if (a.Height == a.Width && a.Numbers is not null)
            return Inverse(a, algebra) is { Numbers.IsFinite: true } inverse ? algebra.Apply("*", inverse, b) : Undefined(b);
        algebra.Budget.SpendNodes(a.Count * (2.0 * a.Width + 4.0 * b.Width + 4));
        return NodeMatrix.Of(Factorisations.Solve(a.Rows, b.Rows));
    }

    public static NodeMatrix Inverse(NodeMatrix a, Algebra algebra)
    {
        RequireSquare("inv", a, algebra, a.IsVector ? "; for the reciprocal of each entry write 1./x" : "");
        if (a.IsScalar || a.Numbers is null)
            return Solve(a, new(Matrix.Identity(a.Height)), algebra);
        return Invert(a.Numbers) is { } inverse ? new(inverse) : Undefined(a);
    }

    public static NodeMatrix Determinant(NodeMatrix a, Algebra algebra)
    {
        RequireSquare("det", a, algebra);
        if (a.Numbers is { Height: > 3 } numbers)
            return NodeMatrix.Scalar(Determinant(numbers));
        algebra.Budget.SpendNodes(5.0 * a.Count * a.Height);
        return NodeMatrix.Scalar(Factorisations.Determinant(a.Rows));
    }

    /// <summary>The lower triangular L with L Lᵀ = A. MATLAB's chol is its transpose.</summary>
    public static NodeMatrix LowerCholesky(NodeMatrix a, Algebra algebra)
    {
        RequireSquare("chol", a, algebra);
        algebra.Budget.SpendNodes(a.Count * (a.Height / (a.Numbers is null ? 3.0 : 100.0) + 4));
        return NodeMatrix.Of(Factorisations.Cholesky(a.Rows));
    }

    public static NodeMatrix Kronecker(NodeMatrix a, NodeMatrix b, Algebra algebra)
    {
        algebra.Budget.SpendEntries((long)a.Height * b.Height, (long)a.Width * b.Width);
        int height = a.Height * b.Height, width = a.Width * b.Width;
        return algebra.Apply(".*",
            a.Gather(height, width, (i, j) => i / b.Height * a.Width + j / b.Width, algebra.Budget),
            b.Gather(height, width, (i, j) => i % b.Height * b.Width + j % b.Width, algebra.Budget));
    }

    private static void RequireSquare(string name, NodeMatrix a, Algebra algebra, string advice = "")
    {
        if (a.Height != a.Width)
            throw new InputException($"{name} needs a square matrix, not {a.Shape}{advice}");
        algebra.Budget.SpendArithmetic(2.0 * a.Count * a.Height);
    }

    private static NodeMatrix Undefined(NodeMatrix shape) => new(Matrix.From(shape.Height, shape.Width, (_, _) => double.NaN));

    /// <summary>Gauss–Jordan elimination, with rows scaled to a largest entry of 1. Null if the matrix is singular.</summary>
    private static Matrix? Invert(Matrix a)
    {
        int n = a.Height;
        var work = new Matrix(n, 2 * n);
        for (int i = 0; i < n; i++)
        {
            work[i, n + i] = 1 / a.Row(i).ToArray().Max(Math.Abs);
            Matrix.AddScaled(work.Row(i)[..n], work[i, n + i], a.Row(i));
        }
        double[] scales = [.. Enumerable.Range(0, n).Select(j => Enumerable.Range(0, n).Max(i => Math.Abs(work[i, j])))];
        for (int j = 0; j < n; j++)
        {
            int best = Enumerable.Range(j, n - j).MaxBy(i => Math.Abs(work[i, j]));
            double[] row = work.Row(best).ToArray();
            double pivot = row[j];
            if (!(Math.Abs(pivot) > Factorisations.Singular * scales[j]))
                return null;
            work.Row(j).CopyTo(work.Row(best));
            for (int k = 0; k < row.Length; k++)
                work[j, k] = row[k] / pivot;
            foreach (int i in Enumerable.Range(0, n).Where(i => i != j))
                Matrix.AddScaled(work.Row(i), -work[i, j], work.Row(j));
        }
        return work.Part(0, n, n, n);
    }

    private static unsafe double Determinant(Matrix a)
    {
        var factors = a.Copy();
        double product;
        fixed (double* entries = factors.Data)
        fixed (int* pivots = new int[a.Height])
            product = MatFlat.Factorization.Lu(a.Height, a.Height, entries, a.Height, pivots);
        for (int i = 0; i < a.Height; i++)
            product *= factors[i, i];
        return product;
    }
}
