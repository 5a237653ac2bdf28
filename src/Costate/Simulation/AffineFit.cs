using Costate.Numerics;
using Costate.Policies;

namespace Costate.Simulation;

/// <summary>(u, y) ≈ Value + Slope (x − Centre): a policy at one time as an affine function, the controls first.</summary>
internal sealed record AffineFit(double[] Centre, double[] Value, Matrix Slope)
{
    /// <summary>The size of the jitter, relative to the spread.</summary>
    private const double Jitter = 1e-3;

    /// <summary>The weights of a slice that is affine before its bounds; otherwise null.</summary>
    public static AffineFit? Exact(Slice slice)
    {
        if (slice is not FittedSlice { Basis.Families: [] } fitted)
            return null;
        int n = fitted.Adjoint.Height, m = fitted.Control.Height;
        var weights = new Matrix(m + n, n + 1).Paste(0, 0, fitted.Control).Paste(m, 0, fitted.Adjoint);
        return new AffineFit(fitted.Basis.Centre, weights.Part(0, 0, m + n, 1).Data, weights.Part(0, 1, m + n, n));
    }

    /// <summary>
    /// Least squares over the states of a cloud, whose centre and spread are given. Each state counts twice, moved a little
    /// either way, so that a direction in which the cloud is flat gets the policy's mean slope and not an arbitrary one.
    /// </summary>
    public static AffineFit Over(
        Cloud cloud, Func<Block, Rows> states, ClosedLoop loop, double t, double[] centre, double[] spread, double[] periods)
    {
        int n = centre.Length, m = loop.Problem.ControlCount, height = 1 + n + m + n;
        var jitter = new double[n];
        for (int i = 0; i < n; i++)
        {
            bool isFlat = !(spread[i] > 1e-6 * Math.Abs(centre[i]));
            jitter[i] = Jitter * (!isFlat ? spread[i] : centre[i] == 0 ? Jitter : Jitter * centre[i]);
        }
        var sums = new Matrix(height, 1 + n);
        cloud.Sum(sums.Data, (block, share) =>
        {
            Rows x = states(block), rows = block.Borrow(height), moved = block.Borrow(n), d = rows.Slice(1, n);
            var move = new RandomStream(0, Purpose.Spreading).Normals(block.Borrow(n), block, 0);
            Elementwise.Affine(move, move, jitter, []);
            Elementwise.Fill(rows[..1], 1);
            for (int sign = -1; sign <= 1; sign += 2)
            {
                Elementwise.Combine(moved, 1, x, sign, move);
                Elementwise.Deviation(d, moved, centre, periods);
                loop.Evaluate(t, rows.Slice(1 + n, m), rows.Slice(1 + n + m, n), moved, block);
                Dense.AddGram(share, rows, rows[..(1 + n)]);
            }
        });
        var weights = new Cholesky(sums.Part(0, 0, 1 + n, 1 + n)).SolveRows(sums.Part(1 + n, 0, m + n, 1 + n));
        return new AffineFit(centre, weights.Part(0, 0, m + n, 1).Data, weights.Part(0, 1, m + n, n));
    }

    /// <summary>The value at another point.</summary>
    public double[] At(double[] x) => (Matrix.Column(Value) + Slope * (Matrix.Column(x) - Matrix.Column(Centre))).Data;

    /// <exception cref="SolveFailedException">Some gain is not finite.</exception>
    public Gains ToGains(double time)
    {
        int n = Slope.Width, m = Slope.Height - n;
        double[] offsets = At(new double[n]);
        if (!Slope.IsFinite || !Array.TrueForAll(offsets, double.IsFinite))
        {
            throw new SolveFailedException(
                FormattableString.Invariant($"the policy is not finite at t = {time:G4}; try more particles or more steps"));
        }
        return new Gains(time, Table(Slope.Part(m, 0, n, n)), offsets[m..], Table(-Slope.Part(0, 0, m, n)), offsets[..m]);
    }

    private static double[,] Table(Matrix matrix)
    {
        var table = new double[matrix.Height, matrix.Width];
        Buffer.BlockCopy(matrix.Data, 0, table, 0, matrix.Data.Length * sizeof(double));
        return table;
    }
}
