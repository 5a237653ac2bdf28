namespace Costate.Reports;

/// <summary>
/// Values on a grid that fills the plot, with the first row at the bottom. Each level is a translucent layer, warm above zero and
/// cool below, so zero is the colour of the page in any theme, and the picture stays a small vector drawing.
/// </summary>
internal sealed class HeatMap : Mark
{
    private const int MostLevels = 8;

    private readonly double[,] values;
    private readonly bool isSmooth;
    private readonly double step;
    private readonly int below, above;
    private readonly string least, most;

    /// <param name="values">The grid.</param>
    /// <param name="isSmooth">Whether it samples a function, drawn by contours, or is a table, drawn by cells.</param>
    /// <param name="leastScale">The least value that gets the full colour, so that mere noise stays pale.</param>
    public HeatMap(double[,] values, bool isSmooth, double leastScale = 0)
    {
        (this.values, this.isSmooth) = (values, isSmooth);
        double low = 0, high = 0;
        foreach (double value in values)
            (low, high) = double.IsFinite(value) ? (Math.Min(low, value), Math.Max(high, value)) : (low, high);
        // A spike in one corner must not leave the rest of a map blank.
        double largest = Math.Max(-low, high);
        double scale = Math.Max(isSmooth ? Math.Min(largest, 2 * Bulk(values, largest)) : largest, leastScale);
        step = scale > 1e-300 ? Axis.RoundUp(scale / MostLevels / 1.25) : 1;
        below = (int)Math.Round(Math.Clamp(-low, leastScale, scale) / step);
        above = (int)Math.Round(Math.Clamp(high, leastScale, scale) / step);
        least = (low < -(below + 1) * step ? "≤ " : "") + Axis.Format(-below * step);
        most = (high > (above + 1) * step ? "≥ " : "") + Axis.Format(above * step);
    }

    public override void Draw(Markup svg, Frame frame)
    {
        for (int level = -below; level <= above; level++)
        {
            if (level == 0)
                continue;
            var excess = Excess(level);
            svg.Add($"<path class=\"{Style(level)}\" opacity=\"{Opacity(level):0.###}\" d=\"");
            if (isSmooth)
                new Contour(excess).Trace(svg, frame);
            else
                AddCells(svg, frame, excess);
            svg.Add($"\"/>\n");
        }
    }

    /// <summary>The colour scale, from a point to its right.</summary>
    public void DrawKey(Markup svg, double x, double y)
    {
        double start = x + Panel.TextWidth(least) + 7, width = 120.0 / (below + above + 1), zero = start + below * width;
        svg.Add($"<text x=\"{x}\" y=\"{y}\">{least}</text><text x=\"{start + 125}\" y=\"{y}\">{most}</text>\n");
        for (int level = -below; level <= above; level++)
        {
            double from = level < 0 ? start : zero + level * width, to = level < 0 ? zero + (level + 1) * width : start + 120;
            if (level != 0)
            {
                svg.Add(
                    $"<path class=\"{Style(level)}\" opacity=\"{Opacity(level):0.###}\" d=\"M{from} {y - 8}H{to}v8H{from}\"/>");
            }
        }
        svg.Add($"<path class=\"grid\" d=\"M{start} {y - 8}h120v8h-120z\"/>\n");
    }

    private static string Style(int level) => level < 0 ? "cool" : "warm";

    /// <summary>The magnitude that nineteen in twenty of the values stay within, zeros apart.</summary>
    private static double Bulk(double[,] values, double largest)
    {
        var sizes = new double[values.Length];
        int count = 0;
        foreach (double value in values)
        {
            if (Math.Abs(value) > 1e-6 * largest)
                sizes[count++] = Math.Abs(value);
        }
        Array.Sort(sizes, 0, count);
        return sizes[count * 19 / 20];
    }

    /// <summary>One rectangle for each run of cells in a row.</summary>
    private static void AddCells(Markup svg, Frame frame, double[,] excess)
    {
        int rows = excess.GetLength(0), columns = excess.GetLength(1);
        double width = frame.Width / columns, height = frame.Height / rows;
        for (int i = 0; i < rows; i++)
        {
            for (int j = 0; j < columns; j++)
            {
                int first = j;
                while (j < columns && excess[i, j] > 0)
                    j++;
                if (j > first)
                    svg.Add($"M{first * width} {(rows - i) * height}H{j * width}V{(rows - i - 1) * height}H{first * width}");
            }
        }
    }

    /// <summary>The opacity that makes the layers up to this one add up to a shade in proportion to the level.</summary>
    private double Opacity(int level)
    {
        double share = 0.92 / Math.Max(below, above);
        return share / (1 - share * (Math.Abs(level) - 1));
    }

    /// <summary>How far each value is past the edge of a level, away from zero.</summary>
    private double[,] Excess(int level)
    {
        var excess = new double[values.GetLength(0), values.GetLength(1)];
        for (int i = 0; i < excess.GetLength(0); i++)
        {
            for (int j = 0; j < excess.GetLength(1); j++)
            {
                excess[i, j] = double.IsFinite(values[i, j])
                    ? Math.Sign(level) * values[i, j] / step - Math.Abs(level) + 0.5
                    : -1;
            }
        }
        return excess;
    }
}
