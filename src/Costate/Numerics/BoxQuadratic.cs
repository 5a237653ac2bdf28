namespace Costate.Numerics;

/// <summary>The minimum of gᵀd + ½ dᵀH d within bounds on d that hold zero, by an active-set method.</summary>
/// <param name="Step">d.</param>
/// <param name="Free">
/// H without the rows and columns of the entries that rest on a bound. Its solutions are zero in those.
/// </param>
internal sealed record BoxQuadratic(double[] Step, Cholesky Free)
{
    /// <summary>Null if H is not positive definite in the free entries.</summary>
    public static BoxQuadratic? Minimise(Matrix hessian, double[] gradient, double[] lower, double[] upper)
    {
        int m = gradient.Length;
        double[] step = new double[m], slope = [.. gradient];
        var isHeld = new bool[m];
        bool Presses(int j) => (step[j] <= lower[j] && slope[j] >= 0) || (step[j] >= upper[j] && slope[j] <= 0);
        for (int j = 0; j < m; j++)
            isHeld[j] = Presses(j);
        for (int round = 0; ; round++)
        {
            var free = new Cholesky(Matrix.From(m, m, (i, j) => isHeld[i] || isHeld[j] ? 0 : hessian[i, j]));
            if (free.Rank < isHeld.AsSpan().Count(false) || !free.Lower.IsFinite)
                return null;
            int blocking = Advance(step, free.SolveRows(new Matrix(1, m, slope)).Data, lower, upper);
            slope = hessian * step;
            Matrix.AddScaled(slope, 1, gradient);
            int changed = blocking >= 0 ? blocking : Enumerable.Range(0, m).FirstOrDefault(j => isHeld[j] && !Presses(j), -1);
            if (changed < 0 || round == 4 * m)
                return new BoxQuadratic(step, free);
            isHeld[changed] = !isHeld[changed];
        }
    }

    /// <summary>Subtracts as much of a correction as the bounds allow. Returns the entry that stopped it, or −1.</summary>
    private static int Advance(double[] step, double[] correction, double[] lower, double[] upper)
    {
        var (share, blocking) = (1.0, -1);
        double Bound(int j) => correction[j] > 0 ? lower[j] : upper[j];
        for (int j = 0; j < step.Length; j++)
        {
            if (correction[j] != 0 && (step[j] - Bound(j)) / correction[j] is var room && room < share)
                (share, blocking) = (room, j);
        }
        Matrix.AddScaled(step, -share, correction);
        if (blocking >= 0)
            step[blocking] = Bound(blocking);
        return blocking;
    }
}
