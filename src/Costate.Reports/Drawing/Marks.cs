namespace Costate.Reports;

/// <summary>A plot's area in pixels, with the origin at its top left.</summary>
internal sealed record Frame(Axis Across, Axis Up, double Width, double Height)
{
    public double X(double value) => Width * Across.Fraction(value);

    public double Y(double value) => Height * (1 - Up.Fraction(value));

    public double[] X(double[] values) => Map(values, X);

    public double[] Y(double[] values) => Map(values, Y);

    private static double[] Map(double[] values, Func<double, double> place)
    {
        var pixels = new double[values.Length];
        for (int i = 0; i < values.Length; i++)
            pixels[i] = place(values[i]);
        return pixels;
    }
}

/// <summary>Something drawn in a plot. Its style is a list of the classes of figure.css.</summary>
internal abstract class Mark
{
    public abstract void Draw(Markup svg, Frame frame);
}

internal sealed class Line(double[] x, double[] y, string style) : Mark
{
    /// <summary>The style of the first, second, … of some curves.</summary>
    public static string Series(int index) => $"line s{index + 1}";

    public override void Draw(Markup svg, Frame frame)
    {
        svg.Add($"<path class=\"{style}\" d=\"").AddPath(frame.X(x), frame.Y(y));
        svg.Add($"\"/>\n");
    }
}

/// <summary>A level, across the whole plot.</summary>
internal sealed class Rule(double y) : Mark
{
    public const string Style = "line dashed";

    public override void Draw(Markup svg, Frame frame) =>
        svg.Add($"<path class=\"{Style}\" d=\"M0 {frame.Y(y)}h{frame.Width}\"/>\n");
}

/// <summary>The area between two curves.</summary>
internal sealed class Band(double[] x, double[] low, double[] high, string style) : Mark
{
    public override void Draw(Markup svg, Frame frame)
    {
        double[] around = [.. x, .. x], edge = [.. low, .. high];
        Array.Reverse(around, x.Length, x.Length);
        Array.Reverse(edge, x.Length, x.Length);
        new Line(around, edge, style).Draw(svg, frame);
    }
}

/// <summary>Points, each drawn as the round end of a stroke of no length.</summary>
internal sealed class Dots(double[] x, double[] y, string style) : Mark
{
    public override void Draw(Markup svg, Frame frame)
    {
        svg.Add($"<path class=\"{style}\" d=\"");
        for (int i = 0; i < x.Length; i++)
        {
            if (double.IsFinite(frame.X(x[i]) + frame.Y(y[i])))
                svg.Add($"M{frame.X(x[i])} {frame.Y(y[i])}h.1");
        }
        svg.Add($"\"/>\n");
    }
}
