using Costate.Numerics;

namespace Costate.Simulation;

/// <summary>
/// The costs of one or more runs on the same paths, as the sums of all products of 1 and each run's
/// (cost, martingale, start variate, |cost|). Those give the mean and the error of any combination.
/// The ends are the sums of each run's <see cref="ClosedLoop.Ends"/>.
/// </summary>
internal sealed class CostSample(Matrix sums, Problems.Stop[] stops, double[] ends)
{
    public const int RowsPerRun = 4;

    public int Paths => (int)sums[0, 0];

    /// <summary>The first row of a run.</summary>
    public static int RowOf(int run) => 1 + RowsPerRun * run;

    /// <summary>
    /// The cost of a run, with those variates subtracted that lower its variance; null if some path is not finite.
    /// </summary>
    public Estimate? Cost(int run = 0) => Tightest(run, null);

    /// <summary>The cost of the first run minus that of the second.</summary>
    public Estimate? Difference(int first = 0, int second = 1) => Tightest(first, second);

    public StopStatistics[] Stops(int run = 0) =>
    [
        .. stops.Zip(ends.Chunk(2).Skip(run * stops.Length), (stop, sum) =>
            new StopStatistics(stop.Name, sum[0] / Paths, sum[0] > 0 ? sum[1] / sum[0] : null)),
    ];

    /// <summary>The mean cost with no variate.</summary>
    public Estimate? RawCost(int run = 0) => Combine([RowOf(run)], [1]);

    /// <summary>E |cost|: what errors are measured against, as the cost itself may be near zero.</summary>
    public double Scale(int run = 0) => sums[RowOf(run) + 3, 0] / Paths;

    /// <summary>(Σ |cost|)² / Σ cost²: the number of equal paths that the sample is worth.</summary>
    public double EffectivePaths(int run = 0) =>
        sums[RowOf(run), RowOf(run)] is > 0 and var squares ? Math.Pow(Scale(run) * Paths / Math.Sqrt(squares), 2) : Paths;

    private Estimate? Tightest(int run, int? subtracted)
    {
        int first = RowOf(run), second = RowOf(subtracted ?? run);
        double sign = subtracted is null ? 0 : -1;
        Estimate? best = null;
        for (int choice = 0; choice < 4; choice++)
        {
            double martingale = -(choice & 1), start = -(choice >> 1);
            var estimate = Combine(
                [first, first + 1, first + 2, second, second + 1, second + 2],
                [1, martingale, start, sign, sign * martingale, sign * start]);
            if (best is null || estimate?.StandardError < best.Value.StandardError)
                best = estimate;
        }
        return best;
    }

    private Estimate? Combine(int[] rows, double[] weights)
    {
        double mean = 0, square = 0, size = 0;
        for (int i = 0; i < rows.Length; i++)
        {
            if (weights[i] == 0)
                continue;
            mean += weights[i] * sums[rows[i], 0] / Paths;
            size += sums[rows[i], rows[i]] / Paths;
            for (int j = 0; j < rows.Length; j++)
                square += weights[j] == 0 ? 0 : weights[i] * weights[j] * sums[rows[i], rows[j]] / Paths;
        }
        // A variance within the rounding of its sums is none.
        double variance = square - mean * mean;
        double error = variance <= 1e-14 * size ? 0 : Math.Sqrt(variance / Math.Max(1, Paths - 1));
        return double.IsFinite(mean + size + error) ? new Estimate(mean, error) : null;
    }
}
