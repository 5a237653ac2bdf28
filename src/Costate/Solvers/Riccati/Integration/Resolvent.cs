using Costate.Numerics;

namespace Costate.Solvers;

/// <summary>
/// Solves X − h (Left X + X Right) = R to a few digits, by Smith's squared iteration. A Cayley transform turns the equation
/// into X = X₀ + U X V, whose series takes a number of products that grows only with the logarithm of the stiffness.
/// </summary>
internal sealed class Resolvent
{
    private const int MostSquarings = 48;

    private readonly double shift;
    private readonly Matrix leftInverse;
    private readonly Matrix rightInverse;
    private readonly List<(Matrix Left, Matrix Right)> powers = [];

    /// <param name="h">The step.</param>
    /// <param name="slopes">Left and Right.</param>
    /// <param name="rate">About the largest modulus of their eigenvalues.</param>
    public Resolvent(double h, (Matrix Left, Matrix Right) slopes, double rate)
    {
        // The geometric mean of the extreme eigenvalues of ½ − h Left.
        shift = Math.Sqrt(0.5 * (0.5 + h * rate));
        var identity = Matrix.Identity(slopes.Left.Height);
        leftInverse = Invert(((0.5 + shift) * identity).Add(-h, slopes.Left));
        rightInverse = Invert(((0.5 + shift) * identity).Add(-h, slopes.Right));
        Matrix u = identity - 2 * shift * leftInverse, v = identity - 2 * shift * rightInverse;
        for (; powers.Count < MostSquarings && u.IsFinite && v.IsFinite; (u, v) = (u * u, v * v))
        {
            Converges = Matrix.Dot(u.Data, u.Data) * Matrix.Dot(v.Data, v.Data) < 1e-10;
            if (Converges)
                break;
            powers.Add((u, v));
        }
    }

    /// <summary>False if the step is too long for a growing mode.</summary>
    public bool Converges { get; }

    public Matrix Solve(Matrix r)
    {
        var x = 2 * shift * (leftInverse * r * rightInverse);
        foreach (var (u, v) in powers)
            x.Add(1, u * x * v);
        return x;
    }

    /// <summary>Inverts in place. The result is not finite if the matrix is singular.</summary>
    private static unsafe Matrix Invert(Matrix a)
    {
        int n = a.Height;
        fixed (double* entries = a.Data)
        fixed (int* pivots = new int[n])
        {
            MatFlat.Factorization.Lu(n, n, entries, n, pivots);
            MatFlat.Factorization.LuInverse(n, entries, n, pivots);
        }
        return a;
    }
}
