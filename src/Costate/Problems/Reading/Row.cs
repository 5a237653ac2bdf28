using System.Globalization;
using Costate.Formulas;

namespace Costate.Problems;

/// <summary>A cell of a table: its text without quotes or padding, and the column of the line where it starts.</summary>
internal sealed record Cell(string Text, int Column)
{
    /// <summary>The finite number in the cell, with a point or a comma as its decimal mark.</summary>
    public double? Number
    {
        get
        {
            if (Text.Length > 400)
                return null;
            Span<char> plain = stackalloc char[Text.Length];
            for (int i = 0; i < plain.Length; i++)
                plain[i] = Text[i] switch { ',' => '.', 'D' or 'd' => 'e', var c => Lexer.IsMinus(c) ? '-' : c };
            bool isNumber = double.TryParse(plain, NumberStyles.Float, CultureInfo.InvariantCulture, out double value);
            return isNumber && double.IsFinite(value) ? value : null;
        }
    }

    /// <summary>What programs write where they have no number.</summary>
    public bool IsMissingValue => Text.TrimStart('+', '-').ToLowerInvariant()
        is "nan" or "inf" or "infinity" or "na" or "n/a" or "null" or "none" or "true" or "false"
        or "#n/a" or "#div/0!" or "#value!" or "#ref!" or "#num!" or "#name?" or "#null!";

    /// <summary>Text that no one meant as a number, unlike 1.2.3, 5kg or NaN.</summary>
    public bool IsWord => !IsMissingValue && Number is null && Text.Any(char.IsLetter)
        && (Text.Contains(' ') || !char.IsAsciiDigit(Text.TrimStart('+', '-', '.', '[', '(', '$').FirstOrDefault()));
}

/// <summary>A line of a table, split at a separator. The separator ' ' stands for any run of white space.</summary>
internal sealed class Row(string text, char separator, string file, int line)
{
    private const string Separators = ";\t|, ";

    public char Separator => separator;

    public int Line => line;

    public List<Cell> Cells => field ??= Split();

    public bool IsBlank => Cells.TrueForAll(cell => cell.Text.Length == 0);

    private bool IsNumeric => !IsBlank && Cells.TrueForAll(cell => cell.Text.Length == 0 || cell.Number is not null);

    /// <summary>A spreadsheet's #DIV/0!, or its ##### before numbers, starts no comment.</summary>
    public bool IsComment => text.AsSpan().TrimStart() is ['#' or '%', ..] && !Cells[0].IsMissingValue
        && !(Cells is [{ Text: ['#', '#', '#', ..] }, { Number: not null }, ..]);

    /// <summary>The line ",0,1,2" that pandas writes above a table with its index.</summary>
    public bool IsIndexHeading => Cells is [{ Text: "" }, _, ..] && CountsFromZero(1);

    public bool CountsFromZero(int first) =>
        Cells[first..].Select((cell, j) => cell.Text == j.ToString(CultureInfo.InvariantCulture)).All(isEqual => isEqual);

    /// <summary>A title or headings, and not a row of so many numbers with a slip in it.</summary>
    public bool IsProse(int width)
    {
        int words = Cells.Count(cell => cell.IsWord), others = Cells.Count(cell => cell.Text.Length > 0) - words;
        return words > others || (words > 0 && words + others != width);
    }

    /// <summary>
    /// This line split at the separator that makes it a row of numbers, if one does. A lone number suggests commas.
    /// </summary>
    public Row? AsNumbers() => Separators.Where(candidate => candidate == ' ' || text.Trim().Contains(candidate))
        .Select(candidate => new Row(text, candidate, file, line))
        .FirstOrDefault(row => row.IsNumeric) switch
    {
        { Cells.Count: 1 } => new Row(text, ',', file, line),
        var row => row,
    };

    public Row Uncommented() => new(text.TrimStart('#', '%', ' '), separator, file, line);

    public SourceLocation Locate(int cell) => new(file, line, Cells[cell].Column);

    private List<Cell> Split()
    {
        var cells = new List<Cell>();
        var content = separator is ' ' or ',' ? text.AsSpan().TrimEnd().TrimEnd(';') : text;
        bool isQuoted = false;
        for (int start = 0, at = 0; at <= content.Length; at++)
        {
            if (at < content.Length)
            {
                isQuoted ^= content[at] == '"';
                if (isQuoted || !(separator == ' ' ? char.IsWhiteSpace(content[at]) : content[at] == separator))
                    continue;
            }
            if (cells.Count >= Limits.TableColumns)
                throw new InputException($"this row has over {Limits.TableColumns} entries", new(file, line, at));
            if (separator != ' ' || at > start)
                cells.Add(new Cell(content[start..at].Trim().Trim('"').Trim().ToString(), start + 1));
            start = at + 1;
        }
        return cells;
    }
}
