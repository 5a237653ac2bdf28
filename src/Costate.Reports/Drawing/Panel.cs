namespace Costate.Reports;

/// <summary>Marks against one vertical axis.</summary>
internal sealed record Plot(Axis Up, List<Mark> Marks);

/// <summary>An entry of a legend.</summary>
internal sealed record Key(string Label, string Style);

/// <summary>One chart: a title, a legend, and one or more plots above a shared axis. It is as wide as a phone.</summary>
internal sealed record Panel(string Title, Axis Across, params Plot[] Plots)
{
    public const int Width = 340;
    private const int PlotHeight = 190, LineHeight = 16, Footer = 36, Gap = 8, RightMargin = 12, Swatch = 18;

    /// <summary>The room for a title, in the narrower type that <see cref="TextWidth"/> measures.</summary>
    private const int TitleWidth = 268;

    public List<Key> Legend { get; init; } = [];

    /// <summary>The height that the title and the legend need.</summary>
    public int HeaderHeight => 26 + LineHeight * (Heat is null ? LegendRows().Count : 1);

    private HeatMap? Heat => Plots[0].Marks.Find(mark => mark is HeatMap) as HeatMap;

    public static int Height(int header) => header + PlotHeight + Footer;

    /// <summary>A generous guess, as the font is the reader's own.</summary>
    public static double TextWidth(string text)
    {
        double width = 0;
        foreach (char c in text)
        {
            width += c switch
            {
                ' ' or '.' or ',' or '[' or ']' or 'f' or 'i' or 'j' or 'l' or 'r' or 't' or (>= '₀' and <= '₉') => 4.4,
                '−' or '=' or '≤' or '≥' or (>= 'A' and <= 'Z') => 9.7,
                'm' or 'w' or '…' or >= '\u2E80' => 11.5,
                _ => 7.4,
            };
        }
        return width;
    }

    /// <summary>Leaves out the middle of a text that is too wide, as the end often holds an index.</summary>
    public static string Abridge(string text, int width)
    {
        string shorter = text;
        for (int length = Math.Min(text.Length - 1, width / 4); TextWidth(shorter) > width; length--)
            shorter = $"{text[..(length - length / 3)]}…{text[^(length / 3)..]}";
        return shorter;
    }

    /// <summary>Draws the panel below a header of a given height, which lines it up with its neighbours.</summary>
    public void Draw(Markup svg, int header)
    {
        double height = (PlotHeight + Gap) / (double)Plots.Length - Gap, bottom = header + PlotHeight;
        var ticks = Array.ConvertAll(Plots, plot => plot.Up.Ticks(Plots.Length == 1 ? 7 : 4));
        double left = Math.Max(22, Widest(ticks.SelectMany(some => some))) + (Plots[0].Up.Label.Length > 0 ? 24 : 8);
        double width = Width - left - RightMargin;
        svg.Add($"<title>{Title}</title><text class=\"title\" y=\"14\">{Abridge(Title, TitleWidth)}</text>\n");
        DrawLegend(svg);
        for (int k = 0; k < Plots.Length; k++)
            DrawPlot(svg, Plots[k], ticks[k], new Frame(Across, Plots[k].Up, width, height), left, header + k * (height + Gap));
        foreach (var (value, text) in Across.Ticks(Widest(Across.Ticks(7)) > width / 7 - 3 ? 4 : 7))
        {
            double x = left + width * Across.Fraction(value), centre = Math.Min(x, Width - TextWidth(text) / 2 - 1);
            svg.Add($"<path class=\"axis\" d=\"M{x} {bottom}v4\"/>");
            svg.Add($"<text class=\"centre\" x=\"{centre}\" y=\"{bottom + 16}\">{text}</text>\n");
        }
        svg.Add(
            $"<text class=\"centre\" x=\"{left + width / 2}\" y=\"{bottom + 31}\">{Abridge(Across.Label, (int)width)}</text>\n");
    }

    private static double Widest(IEnumerable<Tick> ticks) =>
        ticks.Aggregate(0.0, (most, tick) => Math.Max(most, TextWidth(tick.Label)));

    private void DrawPlot(Markup svg, Plot plot, List<Tick> ticks, Frame frame, double left, double top)
    {
        foreach (var (value, text) in ticks)
        {
            double y = top + frame.Y(value);
            svg.Add($"<text class=\"end\" x=\"{left - 6}\" y=\"{y + 4}\">{text}</text>");
            svg.Add(
                $"<path class=\"{(Heat is null ? "grid" : "axis")}\" d=\"M{left} {y}h{(Heat is null ? frame.Width : -4)}\"/>\n");
        }
        if (plot.Up.Label.Length > 0)
        {
            svg.Add($"<text class=\"centre\" transform=\"translate(11 {top + frame.Height / 2}) rotate(-90)\">");
            svg.Add($"{Abridge(plot.Up.Label, PlotHeight)}</text>\n");
        }
        // An inner drawing clips its content.
        svg.Add($"<svg x=\"{left}\" y=\"{top}\" width=\"{frame.Width}\" height=\"{frame.Height}\">\n");
        foreach (var mark in plot.Marks)
            mark.Draw(svg, frame);
        svg.Add($"</svg><path class=\"axis\" d=\"M{left} {top + frame.Height}h{frame.Width}");
        if (Heat is not null)
            svg.Add($"V{top}H{left}z");
        svg.Add($"\"/>\n");
    }

    private void DrawLegend(Markup svg)
    {
        double y = 16 + LineHeight;
        Heat?.DrawKey(svg, 0, y);
        foreach (var row in LegendRows())
        {
            double x = 0;
            foreach (var key in row)
            {
                svg.Add($"<path class=\"{key.Style}\" d=\"M{x + 1} {y - 4}h{Swatch - 5}\"/>");
                svg.Add($"<text x=\"{x + Swatch}\" y=\"{y}\">{key.Label}</text>\n");
                x += KeyWidth(key);
            }
            y += LineHeight;
        }
    }

    private static double KeyWidth(Key key) => Swatch + TextWidth(key.Label) + 9;

    private List<List<Key>> LegendRows()
    {
        List<List<Key>> rows = [];
        double used = Width;
        foreach (var key in Legend.ConvertAll(key => key with { Label = Abridge(key.Label, Width / 2) }))
        {
            if ((used += KeyWidth(key)) > Width)
            {
                rows.Add([]);
                used = KeyWidth(key);
            }
            rows[^1].Add(key);
        }
        return rows;
    }
}
