using System.Globalization;
using System.Runtime.CompilerServices;
using System.Text;

namespace Costate.Reports;

/// <summary>
/// HTML or SVG in the making. Only the literal parts of a template are markup: whatever fills a hole stays text.
/// </summary>
internal sealed class Markup(int capacity = 1 << 14)
{
    private readonly StringBuilder text = new(capacity);

    public Markup Add(Template template)
    {
        text.Append(template.Content.text);
        return this;
    }

    /// <summary>Adds one of the style sheets that are built into this assembly.</summary>
    public Markup AddStyle(string name)
    {
        using var sheet = new StreamReader(typeof(Markup).Assembly.GetManifestResourceStream(name)!);
        text.Append("<style>\n").Append(sheet.ReadToEnd()).Append("</style>\n");
        return this;
    }

    /// <summary>
    /// Adds the data of a path through some points. Steps between rounded points are short, and add up exactly.
    /// </summary>
    public void AddPath(ReadOnlySpan<double> x, ReadOnlySpan<double> y)
    {
        long lastX = 0, lastY = 0;
        for (int i = 0, drawn = 0; i < x.Length; i++)
        {
            if (!double.IsFinite(x[i] + y[i]))
            {
                drawn = 0;
                continue;
            }
            long nextX = Tenths(x[i]), nextY = Tenths(y[i]);
            (lastX, lastY) = drawn == 0 ? (0, 0) : (lastX, lastY);
            text.Append(drawn++ switch { 0 => "M", 1 => "l", _ => nextX < lastX ? "" : " " });
            AddTenths(nextX - lastX);
            text.Append(nextY < lastY ? "" : " ");
            AddTenths(nextY - lastY);
            (lastX, lastY) = (nextX, nextY);
        }
    }

    public override string ToString() => text.ToString();

    private static long Tenths(double pixels) => (long)Math.Round(10 * Math.Clamp(pixels, -1e5, 1e5));

    private void AddTenths(long tenths)
    {
        long whole = Math.Abs(tenths) / 10, rest = Math.Abs(tenths) % 10;
        text.Append(tenths < 0 ? "-" : "");
        if (whole > 0 || rest == 0)
            text.Append(whole);
        if (rest > 0)
            text.Append('.').Append(rest);
    }

    private void AddText(string content)
    {
        foreach (var rune in content.EnumerateRunes())
        {
            text.Append(rune.Value switch
            {
                '&' => "&amp;",
                '<' => "&lt;",
                '>' => "&gt;",
                '"' => "&quot;",
                // XML has no way to hold these.
                (< ' ' and not ('\n' or '\r' or '\t')) or 0xFFFE or 0xFFFF => "\uFFFD",
                _ => rune.ToString(),
            });
        }
    }

    [InterpolatedStringHandler]
    internal readonly struct Template(int literalLength, int holes)
    {
        public Markup Content { get; } = new(literalLength + 8 * holes);

        public void AppendLiteral(string markup) => Content.text.Append(markup);

        public void AppendFormatted(string content) => Content.AddText(content);

        /// <summary>A length, to a tenth of a pixel.</summary>
        public void AppendFormatted(double pixels) => Content.AddTenths(Tenths(pixels));

        public void AppendFormatted(double number, string format) =>
            Content.text.Append(number.ToString(format, CultureInfo.InvariantCulture));
    }
}
