using System.Globalization;
using System.Text.RegularExpressions;
using System.Xml.Linq;
using Costate.Reports;

namespace Costate.Tests.Reports;

public partial class DrawingTests
{
    [Theory]
    [InlineData(0, 4, "0 1 2 3 4")]
    [InlineData(-0.25, 0.35, "−0.2 −0.1 0 0.1 0.2 0.3")]
    [InlineData(0, 2.5e6, "0 5e5 1e6 1.5e6 2e6 2.5e6")]
    [InlineData(-1e-7, 2e-7, "−1e−7 −5e−8 0 5e−8 1e−7 1.5e−7 2e−7")]
    [InlineData(999.9, 1000.1, "999.9 999.95 1000 1000.05 1000.1")]
    public void Ticks_are_round(double low, double high, string labels) => Assert.Equal(labels, Labels(new Axis(low, high)));

    [Fact]
    public void Angles_counts_entries_and_decades_have_their_own_ticks()
    {
        Assert.Equal("−π −π/2 0 π/2 π 3π/2", Labels(new Axis(-3.2, 5) { IsAngle = true }));
        Assert.Equal("0 1 2", Labels(new Axis(-0.1, 2.1) { IsCount = true }));
        Assert.Equal("p q", Labels(Axis.Entries(["p", "q"])));
        Assert.Equal("5 10 20", Labels(new Axis(4, 40) { IsLogarithmic = true }));
    }

    [Fact]
    public void Any_values_get_an_axis_with_distinct_ticks()
    {
        var random = new Random(1);
        for (int trial = 0; trial < 2000; trial++)
        {
            double centre = random.Next(-1, 2) * Math.Pow(10, random.Next(-30, 30));
            double[] values = [centre, centre + random.Next(2) * Math.Pow(10, random.Next(-30, 30) + random.NextDouble())];
            var axis = Axis.Around([values, [double.NaN, double.PositiveInfinity]]);
            Assert.All(values, value => Assert.InRange(axis.Fraction(value), 0, 1));
            Assert.InRange(axis.Ticks(7).Count, 2, 8);
            Assert.Distinct(axis.Ticks(7).Select(tick => tick.Label));
        }
    }

    [Fact]
    public void A_line_passes_through_its_points_and_breaks_where_one_is_missing()
    {
        var svg = new Markup();
        new Line([0, 1, 2, 3, 4], [0, 1, double.NaN, 0.25, 0.255], "").Draw(svg, new Frame(new(0, 4), new(0, 1), 40, 100));
        Assert.Equal([[(0, 100), (10, 0)], [(30, 75), (40, 74.5)]], Loops(XElement.Parse(svg.ToString())));
    }

    [Theory]
    [InlineData(0.3, 0.8, 0.55 * Math.PI)]
    [InlineData(0.5, 9, 4 - 0.25 * Math.PI)]
    public void A_contour_encloses_the_area_of_its_region(double inner, double outer, double area)
    {
        var grid = new double[41, 61];
        for (int k = 0; k < grid.Length; k++)
        {
            double radius = double.Hypot(k / 61 / 20.0 - 1, k % 61 / 30.0 - 1);
            grid[k / 61, k % 61] = Math.Min(radius - inner, outer - radius);
        }
        var svg = new Markup().Add($"<path d=\"");
        new Contour(grid).Trace(svg, new Frame(new(-1, 1), new(-1, 1), 200, 200));
        var loops = Loops(XElement.Parse(svg.Add($"\"/>").ToString()));
        double shoelace = loops.Sum(loop => loop.Zip([.. loop.Skip(1), loop[0]], (a, b) => a.X * b.Y - a.Y * b.X).Sum()) / 2;
        Assert.Equal(2, loops.Count);
        Assert.Equal(area, Math.Abs(shoelace) / 1e4, 0.005);
    }

    [Fact]
    public void A_heat_map_is_warm_above_zero_and_cool_below_with_its_first_row_at_the_bottom()
    {
        var svg = new Markup().Add($"<g>");
        new HeatMap(new double[,] { { 1, 0 }, { 0, -1 } }, isSmooth: false).Draw(svg, new Frame(new(0, 1), new(0, 1), 20, 20));
        var layers = XElement.Parse(svg.Add($"</g>").ToString()).Elements();
        Assert.Equal(["cool M10 10H20V0H10", "warm M0 20H10V10H0"],
            layers.Select(layer => $"{layer.Attribute("class")!.Value} {layer.Attribute("d")!.Value}").Distinct());
    }

    /// <summary>The points of each part of a path of the form "M x y l dx dy …".</summary>
    internal static List<List<(double X, double Y)>> Loops(XElement path) =>
    [
        .. path.Attribute("d")!.Value.Split('M', StringSplitOptions.RemoveEmptyEntries).Select(part =>
        {
            var steps =
                Number().Matches(part.Split('h')[0]).Select(number => double.Parse(number.Value, CultureInfo.InvariantCulture));
            double x = 0, y = 0;
            return steps.Chunk(2).Select(step => (x += step[0], y += step[1])).ToList();
        }),
    ];

    private static string Labels(Axis axis) =>
        string.Join(' ', axis.Ticks(7).OrderBy(tick => tick.Value).Select(tick => tick.Label));

    [GeneratedRegex(@"-?[\d.]+")]
    private static partial Regex Number();
}
