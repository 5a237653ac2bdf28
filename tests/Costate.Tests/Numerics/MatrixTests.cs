using Costate.Numerics;

namespace Costate.Tests.Numerics;

internal static class Matrices
{
    public static Matrix Random(int height, int width, int seed)
    {
        var random = new Random(seed);
        return Matrix.From(height, width, (_, _) => 2 * random.NextDouble() - 1);
    }

    public static void AssertClose(Matrix expected, Matrix actual, double tolerance = 1e-11)
    {
        Assert.Equal((expected.Height, expected.Width), (actual.Height, actual.Width));
        Assert.InRange((expected - actual).Data.Select(Math.Abs).Aggregate(Math.Max), 0, tolerance);
    }
}

public class MatrixTests
{
    [Fact]
    public void A_product_is_the_sum_that_defines_it()
    {
        Matrix a = Matrices.Random(5, 11, 1), b = Matrices.Random(11, 9, 2);
        Matrices.AssertClose(Matrix.From(5, 9, (i, j) => Enumerable.Range(0, 11).Sum(k => a[i, k] * b[k, j])), a * b);
        Matrices.AssertClose(a * b.Part(0, 3, 11, 1), Matrix.Column(a * b.Transpose().Row(3)));
    }

    [Theory]
    [InlineData(1)]
    [InlineData(6)]
    [InlineData(37)]
    public void Cholesky_factors_inverts_and_whitens(int n)
    {
        Matrix root = Matrices.Random(n, 2 * n, n), a = root * root.Transpose();
        var factor = new Cholesky(a);
        Assert.True(factor.IsDefinite);
        Matrices.AssertClose(a, factor.Lower * factor.Lower.Transpose());
        Matrices.AssertClose(Matrix.Identity(n), factor.Inverse() * a);
        Matrices.AssertClose(Matrix.Identity(n), factor.Whitening() * a * factor.Whitening().Transpose());
    }

    [Fact]
    public void A_singular_matrix_keeps_its_rank_in_any_units()
    {
        var root = Matrices.Random(5, 3, 1);
        var units = Matrix.Diagonal([1e6, 1e-3, 1, 1e-9, 40]);
        Matrix a = root * root.Transpose(), b = Matrices.Random(2, 5, 2) * a;
        Assert.Equal(3, new Cholesky(units * a * units).Rank);
        Assert.False(new Cholesky(a).IsDefinite);
        Matrices.AssertClose(b, new Cholesky(a).SolveRows(b) * a);
    }

    [Fact]
    public void An_indefinite_matrix_is_not_definite() => Assert.False(new Cholesky(new Matrix(2, 2, [1, 2, 2, 1])).IsDefinite);

    [Fact]
    public void A_symmetric_matrix_is_rebuilt_from_its_spectrum()
    {
        var a = Matrices.Random(7, 7, 4).SymmetricPart();
        var (values, vectors) = Spectrum.Symmetric(a);
        Matrices.AssertClose(a, vectors.Transpose() * Matrix.Diagonal(values) * vectors);
        Matrices.AssertClose(Matrix.Identity(7), vectors * vectors.Transpose());
    }

    [Theory]
    [InlineData(0, 1, -100, 0, 10)]
    [InlineData(-3000, 5, 0, 1, 3000)]
    [InlineData(0, 1, 0, 0, 0)]
    public void The_spectral_radius_is_the_fastest_rate(double a, double b, double c, double d, double radius) =>
        Assert.Equal(radius, Spectrum.Radius(new Matrix(2, 2, [a, b, c, d])), 0.02 * radius);
}
