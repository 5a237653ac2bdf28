using Costate.Numerics;
using Costate.Simulation;

namespace Costate.Reports;

/// <summary>
/// The directions of the state in which a policy changes most, its active subspace. They are the eigenvectors of the mean of JᵀJ
/// along its paths, where J = ∂u/∂x has each state in units of its spread and each control in units of its size.
/// </summary>
internal sealed class Directions
{
    private const int Times = 8, Particles = 32;

    /// <summary>J is a secant over this part of a spread, so that it also sees a jump from one route to another.</summary>
    private const double Secant = 0.25;

    private readonly Matrix lift;

    public Directions(Policy policy, SamplePaths paths)
    {
        int n = paths.X.Width;
        int[] times =
            [.. Enumerable.Range(0, Times).Select(k => Signal.Nearest(paths.Times, (k + 0.5) / Times * paths.Times[^1]))];
        var states = Pooled(paths.X, times);
        double[] spread = Signal.Table(n, i => Size(states.Row(i).ToArray(), aboutMean: true));
        var (values, vectors) = Spectrum.Symmetric(Sensitivity(policy, paths, times, spread));
        int[] order = [.. Enumerable.Range(0, n).OrderByDescending(i => values[i])];
        Shares = Array.ConvertAll(order, i => Math.Max(values[i], 0) / values.Sum());
        Weights = new Matrix(2, n);
        for (int r = 0; r < 2; r++)
            Normalised(Signal.Table(n, i => vectors[order[r], i] / spread[i])).CopyTo(Weights.Row(r));
        lift = Regression(states, Weights);
    }

    /// <summary>
    /// Each direction's part of the trace of JᵀJ, the largest first. They are NaN for a policy that ignores the state.
    /// </summary>
    public double[] Shares { get; }

    /// <summary>z = Weights · x gives the first two directions. Each row has length 1.</summary>
    public Matrix Weights { get; }

    /// <summary>The state that has a given z, and is otherwise as near to a centre as is usual on the paths.</summary>
    public double[] State(double[] centre, double first, double second)
    {
        double[] own = Weights * centre, move = lift * [first - own[0], second - own[1]];
        return Signal.Table(centre.Length, i => centre[i] + move[i]);
    }

    /// <summary>A vector of length 1 whose largest entry is positive.</summary>
    public static double[] Normalised(double[] vector)
    {
        double norm = Math.CopySign(Math.Sqrt(Matrix.Dot(vector, vector)), vector.MaxBy(Math.Abs));
        return Array.ConvertAll(vector, entry => entry / norm);
    }

    /// <summary>A column for each path at each of some times.</summary>
    private static Matrix Pooled(PathArray array, int[] times) =>
        Matrix.From(array.Width, array.Paths * times.Length, (i, j) => array[j % array.Paths, times[j / array.Paths], i]);

    /// <summary>The root mean square, which is never 0.</summary>
    private static double Size(double[] values, bool aboutMean)
    {
        double mean = aboutMean ? values.Average() : 0;
        double size = Math.Sqrt(values.Average(value => (value - mean) * (value - mean)));
        return size > 1e-9 * Math.Abs(mean) ? size : 1e-6 * Math.Max(Math.Abs(mean), 1);
    }

    private static Matrix Sensitivity(Policy policy, SamplePaths paths, int[] times, double[] spread)
    {
        int n = spread.Length, m = paths.U.Width;
        var (sums, block, controls) = (new Matrix(n, n), new Block(Particles), Pooled(paths.U, times));
        double[] sizes = Signal.Table(m, j => Size(controls.Row(j).ToArray(), aboutMean: false));
        foreach (int k in times)
        {
            using var scope = block.Scope();
            Rows x = block.Borrow(n), u = block.Borrow(m), moved = block.Borrow(m), slopes = block.Borrow(m * n);
            for (int at = 0; at < n * Particles; at++)
                x[at / Particles][at % Particles] = paths.X[at % Particles % paths.Count, k, at / Particles];
            policy.Evaluate(paths.Times[k], u, default, x, block);
            for (int i = 0; i < n; i++)
            {
                Elementwise.Affine(x.Slice(i, 1), x.Slice(i, 1), [1], [Secant * spread[i]]);
                policy.Evaluate(paths.Times[k], moved, default, x, block);
                Elementwise.Affine(x.Slice(i, 1), x.Slice(i, 1), [1], [-Secant * spread[i]]);
                for (int j = 0; j < m; j++)
                {
                    Elementwise.Combine(
                        slopes.Slice(j * n + i, 1), 1 / sizes[j], moved.Slice(j, 1), -1 / sizes[j], u.Slice(j, 1));
                }
            }
            for (int j = 0; j < m; j++)
                Dense.AddGram(sums.Data, slopes.Slice(j * n, n), slopes.Slice(j * n, n));
        }
        return Dense.Mirror(sums);
    }

    /// <summary>
    /// The slopes of the regression of x on z. A small ridge covers a direction in which the paths do not vary.
    /// </summary>
    private static Matrix Regression(Matrix states, Matrix weights)
    {
        double[] mean = Signal.Table(states.Height, i => states.Row(i).ToArray().Average());
        var centred = Matrix.From(states.Height, states.Width, (i, j) => states[i, j] - mean[i]);
        var covariance = centred * (weights * centred).Transpose();
        covariance.Add(1e-9 * Math.Max(covariance.Data.Max(Math.Abs), 1e-100), weights.Transpose());
        return new Cholesky(weights * covariance).SolveRows(covariance);
    }
}
