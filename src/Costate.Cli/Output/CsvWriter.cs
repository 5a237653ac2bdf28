using System.Buffers.Text;
using System.Text;

namespace Costate.Cli;

/// <summary>Writes comma-separated UTF-8, with numbers in full precision.</summary>
internal sealed class CsvWriter(Stream stream)
{
    private readonly List<string> headings = [];
    private int column;

    public CsvWriter Headings(params IEnumerable<string> names)
    {
        foreach (string name in names)
        {
            headings.Add(name);
            Text(name);
        }
        EndRow();
        return this;
    }

    public CsvWriter Number(double value)
    {
        Span<byte> digits = stackalloc byte[32];
        // Adding zero turns −0 into 0.
        Utf8Formatter.TryFormat(Finite.Check(value, headings[column]) + 0.0, digits, out int length);
        return Cell(digits[..length]);
    }

    public CsvWriter Numbers(ReadOnlySpan<double> values)
    {
        foreach (double value in values)
            Number(value);
        return this;
    }

    public CsvWriter Numbers(double[,] matrix)
    {
        foreach (double value in matrix)
            Number(value);
        return this;
    }

    /// <summary>A spreadsheet runs a cell that starts like a formula, so an apostrophe goes before such text.</summary>
    public CsvWriter Text(string text)
    {
        if (text.TrimStart() is ['=' or '+' or '-' or '@', ..])
            text = "'" + text;
        if (text.Any(letter => letter is ',' or ';' or '"' || char.IsControl(letter)))
            text = $"\"{text.Replace("\"", "\"\"")}\"";
        return Cell(Encoding.UTF8.GetBytes(text));
    }

    public void EndRow()
    {
        stream.WriteByte((byte)'\n');
        column = 0;
    }

    private CsvWriter Cell(ReadOnlySpan<byte> content)
    {
        if (column++ > 0)
            stream.WriteByte((byte)',');
        stream.Write(content);
        return this;
    }
}
