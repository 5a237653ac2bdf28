namespace Costate.Numerics;

/// <summary>
/// Solves AᵀX + XA − XGX + Q = 0 by the structure-preserving doubling algorithm. After a Cayley transform each iteration doubles
/// the horizon of an equivalent discrete problem. With G = 0 it is Smith's method for the Lyapunov equation.
/// </summary>
internal static class Doubling
{
    private const int MostDoublings = 64;

    /// <summary>A change of each diagonal entry, relative to it, that is rounding.</summary>
    private const double Settled = 1e-15;

    /// <summary>Modes slower than this part of the fastest count as standing still.</summary>
    private const double Slowest = 1e-13;

    /// <summary>The solution for a stable A. It is not finite, or not a solution, if A is unstable.</summary>
    public static Matrix Lyapunov(Matrix a, Matrix q) => Solve(a, null, q, Shift(a));

    /// <summary>The limit, over a growing horizon, of the Riccati differential equation that ends at zero.</summary>
    public static Matrix Riccati(Matrix a, Matrix g, Matrix q)
    {
        int n = a.Height;
        var hamiltonian = new Matrix(2 * n, 2 * n).Paste(0, 0, a).Paste(0, n, -g).Paste(n, 0, -q).Paste(n, n, -a.Transpose());
        double shift = Shift(hamiltonian);
        // A trace of damping keeps the rounding errors in a mode that stands still from doubling without end.
        return Solve(a - Slowest * shift * Matrix.Identity(n), g, q, shift);
    }

    /// <summary>The largest change of an entry of a symmetric matrix, in the units that its diagonal sets.</summary>
    public static double RelativeChange(Matrix change, Matrix x)
    {
        double least = 1e-30 * x.Data.Max(Math.Abs);
        double Unit(int i) => Math.Sqrt(Math.Max(Math.Abs(x[i, i]), least));
        return change.Data.Select((entry, k) => entry == 0 ? 0 : Math.Abs(entry) / Unit(k / x.Width) / Unit(k % x.Width)).Max();
    }

    /// <summary>
    /// Near the geometric mean of the fastest and the slowest rate, and off it, as it must not be an eigenvalue.
    /// </summary>
    private static double Shift(Matrix a)
    {
        double[] rates = a.IsFinite ? [.. Spectrum.Eigenvalues(a).Select(mode => mode.Magnitude)] : [0];
        double fastest = rates.Max();
        return fastest == 0 ? 1 : 1.37 * Math.Sqrt(fastest * Math.Max(rates.Min(), Slowest * fastest));
    }

    private static Matrix Solve(Matrix a, Matrix? g, Matrix q, double shift)
    {
        Matrix identity = Matrix.Identity(a.Height), shifted = a - shift * identity, inverse = shifted.Inverse();
        var w = g is null ? inverse.Transpose() : (shifted.Transpose() + q * inverse * g).Inverse();
        Matrix power = identity + 2 * shift * w.Transpose(), x = (2 * shift * (w * q * inverse)).SymmetricPart();
        g = g is null ? null : (2 * shift * (inverse * g * w)).SymmetricPart();
        for (int round = 0; round < MostDoublings && x.IsFinite; round++)
        {
            var coupling = g is null ? identity : (identity + g * x).Inverse();
            Matrix coupled = coupling * power, change = (power.Transpose() * (x * coupled)).SymmetricPart();
            g = g is null ? null : (g + power * coupling * g * power.Transpose()).SymmetricPart();
            (power, x) = (power * coupled, x + change);
            if (RelativeChange(change, x) <= Settled)
                break;
        }
        return x;
    }
}
