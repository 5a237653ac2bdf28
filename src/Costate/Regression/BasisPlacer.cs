using System.Runtime.CompilerServices;
using Costate.Numerics;

namespace Costate.Regression;

/// <summary>Places the features of a plan among the particles, at one time after another.</summary>
internal sealed class BasisPlacer(BasisPlan plan, double[] periods)
{
    /// <summary>How many particles are enough to place the features.</summary>
    private const int SampleSize = 1024;

    /// <summary>Formulas are followed this many standard deviations out, unless they cannot reach the control.</summary>
    private const double FormulaReach = 6;

    private Matrix? centres;

    /// <param name="time">The time, for formulas of t.</param>
    /// <param name="centre">The mean of the particles.</param>
    /// <param name="gather">Gives a copy of so many of the particles, one a column.</param>
    public Basis Place(double time, double[] centre, Func<int, Matrix> gather)
    {
        if (plan.IsAffine)
            return new Basis(centre, periods);
        var sample = gather(SampleSize);
        Centre(sample, centre);
        var moments = Moments.Of(sample);
        var whitening = new Cholesky(moments.Covariance).Whitening();
        var families = new List<Features>();
        if (plan.Degree > 1)
            families.Add(new PolynomialFeatures(whitening, plan.Degree));
        if (plan.Additive > 0)
            families.Add(Additive(sample));
        if (plan.Radial > 0)
            families.Add(Radial(sample, whitening));
        if (plan.Formulas is { } formulas)
        {
            var reach = Array.ConvertAll(moments.Spread(),
                spread => plan.HasAffineControl ? double.PositiveInfinity : FormulaReach * spread);
            families.Add(new FormulaFeatures(formulas, time, centre, reach));
        }
        return new Basis(centre, periods, [.. families]);
    }

    [MethodImpl(Simd.Hot)]
    private void Centre(Matrix sample, double[] centre)
    {
        for (int i = 0; i < sample.Height; i++)
        {
            foreach (ref double x in sample.Row(i))
                x = x - centre[i] - (periods[i] > 0 ? periods[i] * Math.Round((x - centre[i]) / periods[i]) : 0);
        }
    }

    /// <summary>Evenly spaced over the range of each state, so that the thin region between two modes has features too.</summary>
    private AdditiveFeatures Additive(Matrix coordinates)
    {
        Matrix places = new(coordinates.Height, plan.Additive), sharpness = new(coordinates.Height, plan.Additive);
        for (int i = 0; i < coordinates.Height; i++)
        {
            var (lowest, highest) = Range(coordinates.Row(i));
            double spacing = (highest - lowest) / (plan.Additive - 1);
            for (int j = 0; j < plan.Additive; j++)
                (places[i, j], sharpness[i, j]) = (lowest + j * spacing, spacing > 0 ? RadialBasis.SharpnessOf(spacing) : 0);
        }
        return new AdditiveFeatures(places, sharpness);
    }

    /// <summary>The second lowest and second highest values, which one stray particle cannot move.</summary>
    [MethodImpl(Simd.Hot)]
    private static (double Lowest, double Highest) Range(ReadOnlySpan<double> values)
    {
        double low1 = double.MaxValue, low2 = low1, high1 = double.MinValue, high2 = high1;
        foreach (double value in values)
        {
            if (value < low2)
                (low1, low2) = value < low1 ? (value, low1) : (low1, value);
            if (value > high2)
                (high1, high2) = value > high1 ? (value, high1) : (high1, value);
        }
        return (low2, high2);
    }

    /// <summary>At k-means centres, each as wide as the distance to its nearest few neighbours.</summary>
    private RadialFeatures Radial(Matrix sample, Matrix whitening)
    {
        var places = centres = KMeans.Find(whitening * sample, plan.Radial, centres);
        int neighbours = Math.Min(places.Width + 1, places.Height - 1);
        var sharpness = new double[places.Height];
        for (int c = 0; c < places.Height; c++)
            sharpness[c] = RadialBasis.SharpnessOf(Math.Max(DistanceToNeighbour(places, c, neighbours), 1e-3));
        return new RadialFeatures(whitening, places, sharpness);
    }

    /// <summary>From one centre to its nearest, second nearest, and so on.</summary>
    [MethodImpl(Simd.Hot)]
    private static double DistanceToNeighbour(Matrix places, int centre, int rank)
    {
        Span<double> nearest = stackalloc double[rank + 1];
        nearest.Fill(double.PositiveInfinity);
        for (int other = 0; other < places.Height; other++)
        {
            double distance = KMeans.SquaredDistance(places.Row(centre), places.Row(other));
            for (int i = 0; i <= rank && distance < nearest[rank]; i++)
                (nearest[i], distance) = (double.MinNative(nearest[i], distance), double.MaxNative(nearest[i], distance));
        }
        return Math.Sqrt(nearest[rank]);
    }
}
