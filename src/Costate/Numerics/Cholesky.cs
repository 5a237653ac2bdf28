using System.Runtime.CompilerServices;

namespace Costate.Numerics;

/// <summary>
/// A = L Lᵀ for a positive semidefinite A. Singular covariances are ordinary here, and library factorisations refuse
/// them: a variable that the earlier ones explain gets a zero column, and solutions give it no weight.
/// </summary>
internal sealed class Cholesky
{
    /// <summary>
    /// Factors the lower triangle of a. Each pivot is judged against its own diagonal entry, so units do not matter.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Cholesky(Matrix a, double tolerance = 1e-13)
    {
        var lower = Lower = new Matrix(a.Height, a.Height);
        for (int j = 0; j < a.Height; j++)
        {
            var known = lower.Row(j)[..j];
            double pivot = a[j, j] - Matrix.Dot(known, known);
            if (pivot <= tolerance * Math.Abs(a[j, j]))
                continue;
            Rank++;
            double root = lower[j, j] = Math.Sqrt(pivot);
            for (int i = j + 1; i < a.Height; i++)
                lower[i, j] = (a[i, j] - Matrix.Dot(known, lower.Row(i))) / root;
        }
    }

    public Matrix Lower { get; }

    public int Rank { get; }

    public bool IsDefinite => Rank == Lower.Height && Lower.IsFinite;

    /// <summary>L⁻¹, which maps a vector of covariance A to one of unit covariance.</summary>
    public Matrix Whitening()
    {
        var inverse = Matrix.Identity(Lower.Height);
        for (int i = 0; i < inverse.Height; i++)
            SolveLower(inverse.Row(i));
        return inverse.Transpose();
    }

    public Matrix Inverse() => SolveRows(Matrix.Identity(Lower.Height));

    /// <summary>B A⁻¹: solves for each row of b.</summary>
    public Matrix SolveRows(Matrix b)
    {
        var x = b.Copy();
        for (int i = 0; i < x.Height; i++)
        {
            SolveLower(x.Row(i));
            SolveUpper(x.Row(i));
        }
        return x;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void SolveLower(Span<double> x)
    {
        for (int i = 0; i < x.Length; i++)
            x[i] = Lower[i, i] == 0 ? 0 : (x[i] - Matrix.Dot(x[..i], Lower.Row(i))) / Lower[i, i];
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void SolveUpper(Span<double> x)
    {
        for (int i = x.Length - 1; i >= 0; i--)
        {
            x[i] = Lower[i, i] == 0 ? 0 : x[i] / Lower[i, i];
            Matrix.AddScaled(x[..i], -x[i], Lower.Row(i));
        }
    }
}
