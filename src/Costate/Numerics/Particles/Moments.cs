namespace Costate.Numerics;

/// <summary>The mean and covariance of a vector over the particles.</summary>
internal sealed record Moments(double[] Mean, Matrix Covariance, double Weight)
{
    /// <summary>The standard deviation of each entry.</summary>
    public double[] Spread()
    {
        var spread = new double[Mean.Length];
        for (int i = 0; i < spread.Length; i++)
            spread[i] = Math.Sqrt(Math.Max(0, Covariance[i, i]));
        return spread;
    }

    /// <summary>The moments of the columns of a matrix.</summary>
    public static Moments Of(Matrix sample)
    {
        double[] weights = new double[sample.Width];
        Array.Fill(weights, 1.0 / sample.Width);
        var (mean, centred) = (sample * weights, sample.Copy());
        for (int i = 0; i < sample.Height; i++)
            Matrix.AddScaled(centred.Row(i), -mean[i] * sample.Width, weights);
        var covariance = Matrix.From(sample.Height, sample.Height, (i, j) =>
            Matrix.Dot(centred.Row(i), centred.Row(j)) / sample.Width);
        return new Moments(mean, covariance, sample.Width);
    }

    /// <summary>How many sums the moments of a vector of this height take.</summary>
    public static int SumCount(int height) => (height + 1) * (height + 1);

    /// <summary>
    /// Adds a block's share. The origin should lie near the mean, so that the covariance does not cancel away;
    /// angles are measured the short way round from it.
    /// </summary>
    public static void Add(
        Span<double> sums, Rows x, ReadOnlySpan<double> origin, Block block, ReadOnlySpan<double> periods = default)
    {
        using var scope = block.Scope();
        var augmented = Augment(x, origin, block, periods);
        Dense.AddGram(sums, augmented, augmented);
    }

    /// <summary>Borrows the rows (1, x − origin), whose Gram matrix holds the sums.</summary>
    public static Rows Augment(Rows x, ReadOnlySpan<double> origin, Block block, ReadOnlySpan<double> periods = default)
    {
        var augmented = block.Borrow(x.Height + 1);
        Elementwise.Fill(augmented[..1], 1);
        Elementwise.Deviation(augmented[1..], x, origin, periods);
        return augmented;
    }

    public static Moments FromSums(ReadOnlySpan<double> sums, ReadOnlySpan<double> origin)
    {
        int n = origin.Length, width = n + 1;
        double weight = sums[0];
        var mean = origin.ToArray();
        var covariance = new Matrix(n, n);
        for (int i = 0; i < n; i++)
        {
            var row = sums[((i + 1) * width)..];
            mean[i] += row[0] / weight;
            for (int j = 0; j <= i; j++)
                covariance[i, j] = covariance[j, i] = (row[j + 1] - row[0] * (sums[(j + 1) * width] / weight)) / weight;
        }
        return new Moments(mean, covariance, weight);
    }
}
