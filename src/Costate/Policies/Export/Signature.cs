using System.Globalization;
using System.Text;

namespace Costate.Policies;

/// <summary>
/// The last line of an export: a comment with the checksum of the lines above it, which shows that no one has edited them. Line
/// ends and the encoding do not count, since git and Windows change them.
/// </summary>
internal sealed class Signature(TextWriter target) : TextWriter(CultureInfo.InvariantCulture)
{
    private const string Words = "Costate replaces this file only while its checksum is ";

    private uint sum;

    public override Encoding Encoding => target.Encoding;

    /// <summary>Whether a text is an export, exactly as it was written.</summary>
    public static bool Holds(TextReader text)
    {
        using var above = new Signature(Null);
        string? last = text.ReadLine();
        for (; text.ReadLine() is { } next; last = next)
            above.Write(last + "\n");
        return Enum.GetValues<ExportLanguage>().Any(language => last == above.Line(Dialect.Of(language)));
    }

    public override void Write(char value) => Write(value.ToString());

    public override void Write(string? value)
    {
        sum = Checksum.Extend(sum, Encoding.UTF8.GetBytes(value ?? ""));
        target.Write(value);
    }

    /// <summary>Ends the text that has passed through.</summary>
    public void Sign(Dialect dialect) => target.Write(Line(dialect) + "\n");

    private string Line(Dialect dialect) => string.Format(CultureInfo.InvariantCulture, dialect.Comment, $"{Words}{sum:x8}");
}
