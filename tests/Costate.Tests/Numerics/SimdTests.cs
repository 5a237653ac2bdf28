using System.Diagnostics;
using System.Globalization;
using Costate.Numerics;

namespace Costate.Tests.Numerics;

/// <summary>The vector kernels against plain scalar code, at the width of this process.</summary>
public class SimdTests
{
    private readonly Random random = new(3);

    public static TheoryData<int> Counts => [1, 7, 33, 250, Block.Size];

    [Fact]
    public void The_width_is_the_one_asked_for()
    {
        string? asked = Environment.GetEnvironmentVariable(WidthTests.Variable);
        Assert.Contains(Simd.Width, asked is null ? [128, 256, 512] : new[] { int.Parse(asked, CultureInfo.InvariantCulture) });
    }

    [Theory]
    [MemberData(nameof(Counts))]
    public void Matrix_products_match(int count)
    {
        foreach (var (height, width) in new[] { (1, 1), (3, 2), (4, 7), (9, 5), (14, 13) })
        {
            var a = Matrix.From(height, width, (_, _) => random.NextDouble() - 0.5);
            Rows x = Draw(width, count), old = Draw(height, count);
            double Product(int i, int lane) => Enumerable.Range(0, width).Sum(j => a[i, j] * x[j][lane]);
            AssertRows(Product, Dense.Multiply(Poison(height, count), a, x));
            AssertRows(Product, Dense.MultiplyTransposed(Poison(height, count), a.Transpose(), x));
            AssertRows((i, lane) => old[i][lane] + Product(i, lane), Dense.MultiplyAdd(Copy(old), a, x));
            AssertRows((i, lane) => old[i][lane] + Product(i, lane), Dense.MultiplyTransposedAdd(Copy(old), a.Transpose(), x));
        }
    }

    [Theory]
    [MemberData(nameof(Counts))]
    public void Sums_match_and_leave_out_the_padding(int count)
    {
        foreach (var (height, width) in new[] { (1, 1), (5, 2), (4, 4), (14, 11) })
        {
            Rows a = Draw(height, count), b = Draw(width, count);
            Matrix outer = Matrix.From(height, width, (_, _) => 1), gram = new(height, height), sums = new(height, 1);
            Dense.AddOuter(outer.Data, a, b);
            Dense.AddGram(gram.Data, a, a);
            Dense.AddSums(sums.Data, a);
            double Sum(Func<int, double> term) => Enumerable.Range(0, count).Sum(term);
            Matrices.AssertClose(Matrix.From(height, width, (i, j) => 1 + Sum(lane => a[i][lane] * b[j][lane])), outer);
            Matrices.AssertClose(Matrix.From(height, height, (i, j) => Sum(lane => a[i][lane] * a[j][lane])), Dense.Mirror(gram));
            Matrices.AssertClose(Matrix.From(height, 1, (i, _) => Sum(lane => a[i][lane])), sums);
        }
    }

    [Theory]
    [MemberData(nameof(Counts))]
    public void Elementwise_arithmetic_matches(int count)
    {
        Rows x = Draw(2, count), y = Draw(2, count), old = Draw(2, count);
        double[] low = [-0.5, double.NegativeInfinity], high = [0.25, 1], shift = [0.3, -2], periods = [1.5, 0];
        void Check(Action<Rows> operation, Func<int, int, double> expected)
        {
            var target = Copy(old);
            operation(target);
            AssertRows(expected, target);
        }

        Check(to => Elementwise.Fill(to, 7), (_, _) => 7);
        Check(to => Elementwise.Combine(to, 2, x, -3, y), (i, k) => 2 * x[i][k] - 3 * y[i][k]);
        Check(to => Elementwise.Affine(to, x, high, shift), (i, k) => high[i] * x[i][k] + shift[i]);
        Check(to => Elementwise.Deviation(to, x, shift, periods),
            (i, k) => i == 0 ? Math.IEEERemainder(x[0][k] - 0.3, 1.5) : x[1][k] + 2);
        Check(to => Elementwise.Multiply(to, x, y), (i, k) => x[i][k] * y[i][k]);
        Check(to => Elementwise.MultiplyAdd(to, x, y[..1]), (i, k) => old[i][k] + x[i][k] * y[0][k]);
        Check(to => Elementwise.AddDot(to[..1], x, y), (i, k) => old[i][k] + (1 - i) * (x[0][k] * y[0][k] + x[1][k] * y[1][k]));
        Check(to => Elementwise.Clamp(to, x, low, high), (i, k) => Math.Clamp(x[i][k], low[i], high[i]));
        Check(to => Elementwise.KeepInside(to, x, low, high), (i, k) => low[i] < x[i][k] && x[i][k] < high[i] ? old[i][k] : 0);
    }

    [Theory]
    [InlineData(double.NaN)]
    [InlineData(double.NegativeInfinity)]
    public void One_value_that_is_not_finite_is_found_and_replaced(double value)
    {
        for (int lane = 0; lane < 64; lane++)
        {
            var x = new Rows(3, 64).Fill([1, 2, 1e308]);
            Assert.True(Elementwise.AreFinite(x));
            x[lane % 3][lane] = value;
            Assert.False(Elementwise.AreFinite(x));
            x.ReplaceNonFinite(new Rows(3, 64));
            Assert.Equal([0, 0, 0], x.Particle(lane));
            Assert.Equal([1, 2, 1e308], x.Particle((lane + 1) % 64));
        }
    }

    [Fact]
    public void Clamping_does_not_hide_NaN()
    {
        var x = Poison(1, 32);
        Elementwise.Clamp(x, x, [0], [1]);
        Assert.All(x[0].ToArray(), value => Assert.True(double.IsNaN(value)));
    }

    private static Rows Copy(Rows source) => new Rows(source.Height, source.Count).CopyFrom(source);

    private static Rows Poison(int height, int count) => new Rows(height, count).Fill([.. Enumerable.Repeat(double.NaN, height)]);

    private static void AssertRows(Func<int, int, double> expected, Rows actual) => Matrices.AssertClose(
        Matrix.From(actual.Height, actual.Count, expected),
        Matrix.From(actual.Height, actual.Count, (i, lane) => actual[i][lane]));

    /// <summary>Random particles, with NaN in the padding.</summary>
    private Rows Draw(int height, int count)
    {
        var rows = Poison(height, count);
        for (int entry = 0; entry < height * count; entry++)
            rows[entry / count][entry % count] = 4 * random.NextDouble() - 2;
        return rows;
    }
}

/// <summary>The width is fixed when a process starts, so the narrower ones are tested in processes of their own.</summary>
public class WidthTests
{
    public const string Variable = "COSTATE_TEST_WIDTH";

    [Theory]
    [InlineData(256, "DOTNET_EnableAVX512")]
    [InlineData(128, "DOTNET_EnableAVX2")]
    public void The_kernels_pass_without_the_wider_instructions(int width, string instructions)
    {
        string tests = Path.ChangeExtension(typeof(WidthTests).Assembly.Location, OperatingSystem.IsWindows() ? ".exe" : null);
        var start = new ProcessStartInfo(tests, ["-class", typeof(SimdTests).FullName!, "-class", typeof(RandomTests).FullName!]);
        start.Environment[instructions] = "0";
        start.Environment[Variable] = Math.Min(width, Simd.Width).ToString(CultureInfo.InvariantCulture);
        Assert.Matches(@"Total: [1-9]\d+, Errors: 0, Failed: 0", Programs.Run(start).Succeeded());
    }
}
