using System.Globalization;
using System.Text.RegularExpressions;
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
    public bool IsWord => !IsMissingValue && Number is null && Text.Any(char.IsLetter) && (Text.Contains(' ') || !StartsAsNumber);

    public bool StartsAsNumber =>
        char.IsAsciiDigit(Text.FirstOrDefault(c => !Lexer.IsMinus(c) && !"+.[($€£".Contains(c)));

    /// <summary>Text that may stand beside the numbers of a row.</summary>
    public bool IsRemark => Text is not ("" or "%") && !StartsAsNumber && !IsMissingValue;

    public bool IsQuoted { get; init; }
}

/// <summary>A line of a table, split at a separator. The separator ' ' stands for any run of white space.</summary>
internal sealed partial class Row(string text, char separator, string file, int line)
{
    private const string Separators = ";\t|, ";

    public char Separator => separator;

    public int Line => line;

    public List<Cell> Cells => field ??= Split();

    /// <summary>The first cell that is not empty.</summary>
    public int Start => Cells.FindIndex(cell => cell.Text.Length > 0);

    /// <summary>One past the last cell that is not empty.</summary>
    public int End => Cells.FindLastIndex(cell => cell.Text.Length > 0) + 1;

    /// <summary>The first cell that holds a number, or −1.</summary>
    public int FirstNumber => Cells.FindIndex(cell => cell.Number is not null);

    /// <summary>One past the last cell that holds a number, or tries to.</summary>
    public int EndOfNumbers => Cells.FindLastIndex(cell => cell.StartsAsNumber) + 1;

    public bool IsBlank => End == 0;

    public bool IsNumeric => !IsBlank && Cells.TrueForAll(cell => cell.Text.Length == 0 || cell.Number is not null);

    /// <summary>Whether this is a run of numbers with a remark after it, or a label before it.</summary>
    public bool IsAnnotated => FirstNumber is >= 0 and var first
        && (first == Start || (first == Start + 1 && Cells[Start].IsRemark))
        && HasNumbers(first, EndOfNumbers) && (End == EndOfNumbers || Cells[EndOfNumbers..].Exists(cell => cell.IsRemark));

    /// <summary>A spreadsheet's #DIV/0!, or its ##### before numbers, starts no comment.</summary>
    public bool IsComment => text.AsSpan().TrimStart() is ['#' or '%', ..] && !Cells[0].IsMissingValue
        && !(Cells is [{ Text: ['#', '#', '#', ..] }, { Number: not null }, ..]);

    /// <summary>The line ",0,1,2" that pandas writes above a table with its index.</summary>
    public bool IsIndexHeading => Cells is [{ Text: "" }, _, ..] && Counts(1, from: 0);

    /// <summary>Whether the cells from one on are successive whole numbers.</summary>
    public bool Counts(int first, int from) =>
        End > first && Cells[first..End].Index().All(cell => cell.Item.Text == $"{from + cell.Index}");

    public bool HasNumbers(int start, int end) =>
        start < end && end <= Cells.Count && Cells[start..end].TrueForAll(cell => cell.Number is not null);

    /// <summary>
    /// A title or headings, and not a row with a slip in it: where the numbers would be, it has words and no number, or it stops
    /// short. Between spaces, a sentence that starts with a word is a title too.
    /// </summary>
    public bool IsProse(int start, int end)
    {
        int words = Cells.Count(cell => cell.IsWord), others = Cells.Count(cell => cell.Text.Length > 0) - words;
        return End < end ? words > 0
            : (Cells[start..end].Exists(cell => cell.IsWord) && Cells[start..end].TrueForAll(cell => cell.Number is null))
                || (separator == ' ' && Cells[0].IsWord && words > others);
    }

    /// <summary>
    /// This line split at the first separator that gives it a form, if one does. A lone number suggests commas.
    /// </summary>
    public Row? SplitAs(Func<Row, bool> hasForm) => Splittings().FirstOrDefault(hasForm) switch
    {
        { Cells.Count: 1 } => new Row(text, ',', file, line),
        var row => row,
    };

    /// <summary>
    /// This line as so many headings, if any separator makes it that: the comment above NumPy's numbers may have another than
    /// they.
    /// </summary>
    public Row AsHeadings(int count)
    {
        var bare = IsComment ? new Row(text.TrimStart().TrimStart('#', '%').TrimStart(' '), separator, file, line) : this;
        return bare.End >= count ? bare : bare.Splittings().FirstOrDefault(row => row.End == count) ?? bare;
    }

    public SourceLocation Locate(int cell) => new(file, line, Cells[cell].Column);

    /// <summary>A comment after other text. A spreadsheet's #N/A and the sign in "5 %" start none.</summary>
    [GeneratedRegex(@"(?<=\S\s+)(#(\s|$|\p{Ll})|%\s*\p{L})")]
    private static partial Regex Comment();

    private IEnumerable<Row> Splittings() => Separators.Where(candidate => candidate == ' ' || text.Trim().Contains(candidate))
        .Select(candidate => new Row(text, candidate, file, line));

    private List<Cell> Split()
    {
        var cells = new List<Cell>();
        var content = text.AsSpan().ContainsAny('#', '%') && Comment().Match(text) is { Success: true, Index: var cut }
            ? text.AsSpan(0, cut)
            : text;
        content = separator is ' ' or ',' ? content.TrimEnd().TrimEnd(';') : content;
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
            Add(cells, content[start..at].Trim(), start + 1);
            start = at + 1;
        }
        return cells;
    }

    /// <summary>Between spaces, the unit in "vel (m/s)" belongs to its name.</summary>
    private void Add(List<Cell> cells, ReadOnlySpan<char> written, int column)
    {
        if (separator == ' ' && written is ['(' or '[', .., ')' or ']'] && cells is [.., { IsRemark: true } name])
            cells[^1] = name with { Text = $"{name.Text} {written}" };
        else if (separator != ' ' || written.Length > 0)
            cells.Add(new Cell(written.Trim('"').Trim().ToString(), column) { IsQuoted = written is ['"', ..] });
    }
}
