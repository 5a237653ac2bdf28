using System.Text.RegularExpressions;
using Costate.Formulas;
using Costate.Numerics;

namespace Costate.Problems;

/// <summary>
/// Reads a table of numbers as spreadsheets, MATLAB and NumPy save it. Titles and headings may stand above the numbers,
/// labels before them, remarks after them and comments anywhere; any other text, gap or doubt is an error, so that no row is
/// ever dropped or misread in silence.
/// </summary>
internal sealed partial class TableReader(string file, string text)
{
    private readonly List<double> numbers = [];
    private readonly List<Row> preamble = [];
    private readonly NumberStyle style = new();

    public static Table Load(string path, SourceLocation namedAt) =>
        Read(SourceText.ReadBytes(path, Limits.TableBytes, namedAt), path);

    public static Table Read(byte[] bytes, string file) => bytes switch
    {
        [0x93, (byte)'N', (byte)'U', (byte)'M', (byte)'P', (byte)'Y', ..] => new Table(NpyReader.Read(bytes, file), []),
        [(byte)'P', (byte)'K', 3, 4, ..] =>
            throw new InputException(
                "this is a workbook or an .npz archive; save the one table as CSV, or with numpy.save", new(file)),
        _ => new TableReader(file, SourceText.Decode(bytes, file).Replace("\r\n", "\n").Replace('\r', '\n')).Read(),
    };

    private Table Read()
    {
        var model = FindModel() ?? throw NoNumbers();
        var rows = Rows(model.Separator).Where(row => !row.IsBlank);
        int lastText = FindLastText(rows, model);
        Row? first = null;
        Columns? columns = null;
        foreach (var row in rows)
        {
            if (first is null && (row.IsComment || row.Line <= lastText))
                Remember(row);
            else if (!row.IsComment)
                Append(row, columns ??= FindColumns(first = row, model.Line < row.Line ? row : model));
        }
        if (first is null || columns is null)
            throw NoNumbers();
        style.CheckUnambiguous(model.Separator);
        var table = new Matrix(numbers.Count / columns.Count, columns.Count, [.. numbers]);
        // The lowest line is the likeliest to be the headings, and a comment the least.
        string[][] lines = [.. Enumerable.Reverse(preamble).OrderBy(row => row.IsComment).Select(row => Headings(row, columns))];
        bool hasHeadings = preamble.Exists(row => !row.IsComment && row.End >= table.Width);
        bool isDoubtful = !hasHeadings && table.Height > 1 && first.Counts(columns.Start, from: 0);
        return new Table(table, lines.FirstOrDefault(line => line.Length == table.Width) ?? [])
        {
            Preamble = lines,
            DoubtfulRow = isDoubtful ? first.Locate(columns.Start) : null,
        };
    }

    /// <summary>Points to the first cell that spoils a row of numbers, if there is any such row.</summary>
    private InputException NoNumbers()
    {
        var row = Rows(',').Where(row => !row.IsComment).Take(Limits.TableTitleLines + 1)
            .Select(row => row.SplitAs(split => split.FirstNumber >= 0 && !split.IsProse(0, split.End)))
            .FirstOrDefault(row => row is not null);
        return row?.Cells.FindIndex(cell => cell.Number is null) is >= 0 and var column
            ? NumberStyle.Refusal(row!, column)
            : new("this table holds no numbers, or text in every row; leave out units and dates", new(file));
    }

    /// <summary>
    /// The row that shows the separator and the columns: the first with numbers alone, or else the last with a label or a remark.
    /// A word after a space in every row is more likely a unit, and the headings of pandas are no such row either.
    /// </summary>
    private Row? FindModel()
    {
        var top = Rows(',').Where(row => !row.IsComment).Take(Limits.TableTitleLines + 1);
        var plain = top.Select(row => row.SplitAs(split => split.IsNumeric)).OfType<Row>();
        var annotated = top.Select(row => row.SplitAs(split => split.IsAnnotated)).OfType<Row>();
        return plain.FirstOrDefault(row => !row.IsIndexHeading)
            ?? annotated.LastOrDefault(row => row.Separator != ' ' || row.End == row.EndOfNumbers);
    }

    /// <summary>The last line of titles and headings. No row that has numbers where the model has them is among these.</summary>
    private static int FindLastText(IEnumerable<Row> rows, Row model)
    {
        var (start, end) = (model.FirstNumber, model.EndOfNumbers);
        var above = rows.Where(row => !row.IsComment).TakeWhile(row => row.Line < model.Line).Take(Limits.TableTitleLines + 1)
            .TakeWhile(row => row.IsIndexHeading || !HoldsData(row));
        if (above.LastOrDefault(row => row.IsProse(start, end) || row.IsIndexHeading) is not { } last)
            return IsQuotedAboveBare(model, rows) ? model.Line : 0;
        // "5 kg" is no heading.
        return last.End == end && last.Cells[start..end].TrueForAll(cell => cell.StartsAsNumber && cell.IsWord)
            ? throw new InputException("this row starts with a number and goes on in words; "
                + "leave out the units, or if it is a title, start it with #", last.Locate(start))
            : last.Line;

        bool HoldsData(Row row) =>
            row.HasNumbers(start, end) || (row.IsAnnotated && row.EndOfNumbers - row.FirstNumber == end - start);
    }

    /// <summary>R and pandas put quotes around headings that are numbers, and none around the data.</summary>
    private static bool IsQuotedAboveBare(Row row, IEnumerable<Row> rows) =>
        row.Cells.TrueForAll(cell => cell.IsQuoted && !cell.Text.Contains(','))
        && rows.FirstOrDefault(below => below.Line > row.Line && !below.IsComment) is { } next
        && next.Cells.Exists(cell => cell is { IsQuoted: false, Number: not null });

    /// <summary>The lines that are not empty. A spreadsheet's cell in quotes may run over several.</summary>
    private IEnumerable<Row> Rows(char separator)
    {
        for (int start = 0, line = 1; start < text.Length;)
        {
            int end = Record().Match(text, start).Length + start;
            if (!text.AsSpan(start, end - start).IsWhiteSpace())
                yield return new Row(text[start..end], separator, file, line);
            line += 1 + text.AsSpan(start, end - start).Count('\n');
            start = end + 1;
        }
    }

    [GeneratedRegex(@"\G(?>[^""\n]+|(?<=^|[\n,;\t])""(?>[^""]{0,200})""(?=[\n,;\t]|\z)|"")*")]
    private static partial Regex Record();

    private void Remember(Row row)
    {
        preamble.Add(row);
        if (preamble.Count > Limits.TableTitleLines)
        {
            throw new InputException(
                $"over {Limits.TableTitleLines} lines of text stand above the first row of numbers", row.Locate(0));
        }
    }

    /// <summary>
    /// Empty columns at either side are left out, and so is one of row labels. Labels that are numbers have an empty heading, or
    /// none at all in R's write.table.
    /// </summary>
    private Columns FindColumns(Row first, Row model)
    {
        var (start, end) = (model.FirstNumber, model.EndOfNumbers);
        if (start < 0 || start >= end)
            (start, end) = (first.Start, first.End);
        if (preamble.FindLast(row => !row.IsComment) is not { } heading)
            return new(start, end);
        if (start > 0 && model.Start == start && heading.Cells.Count >= end && first.Start == start
            && heading.Cells[..end].TrueForAll(cell => cell.Text.Length > 0))
        {
            throw new InputException("this cell is empty; write 0 if that is meant", first.Locate(0));
        }
        if (end - start < 2)
            return new(start, end);
        if (heading.End == end - 1 && first.Cells[0].IsQuoted && heading.Cells[0].IsQuoted && !model.Cells[end - 1].IsQuoted)
            return new(1, end) { HasNumberedRows = true, HeadingShift = 1 };
        bool hasLabels = heading.Cells.Count >= end && heading.Cells[start].Text is "" or "Unnamed: 0"
            && heading.Cells[(start + 1)..end].TrueForAll(cell => cell.Text.Length > 0);
        return new(hasLabels ? start + 1 : start, end) { HasNumberedRows = hasLabels };
    }

    private void Append(Row row, Columns columns)
    {
        bool hasLabel = row.Start < columns.Start && (columns.HasNumberedRows || row.Cells[row.Start].IsRemark);
        bool hasRemark = row.End > columns.End && row.Cells[columns.End].Text != "%";
        int start = hasLabel ? row.Start + 1 : row.Start, end = hasRemark ? Math.Max(columns.End, row.EndOfNumbers) : row.End;
        if (end != columns.End || start < columns.Start)
        {
            throw new InputException(
                $"this row has {end - start} entries where another has {columns.Count}; fill every cell"
                + (start < columns.Start ? ", write 0 in an empty corner" : "")
                + (row.Separator == ',' ? ", write decimals with a point," : "") + " and start a remark with #", row.Locate(0));
        }
        if (numbers.Count > Limits.TableEntries - columns.Count)
            throw new InputException($"the table has over {Limits.TableEntries} numbers", row.Locate(0));
        for (int j = columns.Start; j < end; j++)
            numbers.Add(style.Read(row, j));
    }

    /// <summary>The cells of a line that stand above the columns, or else all its cells.</summary>
    private static string[] Headings(Row row, Columns columns)
    {
        var (start, end) = (columns.Start - columns.HeadingShift, columns.End - columns.HeadingShift);
        var line = row.AsHeadings(end);
        string[] cells = [.. line.Cells[..line.End].Select(cell => cell.Text)];
        // A sentence has more words than the table has columns, and the heading of a remark is one more cell.
        return cells.Length == end || (cells.Length > end && line.Separator != ' ') ? cells[start..end] : cells;
    }

    /// <summary>The cells of a row, from Start to before End, that hold its numbers.</summary>
    private sealed record Columns(int Start, int End)
    {
        public int Count => End - Start;

        public bool HasNumberedRows { get; init; }

        /// <summary>How many cells to the left of its column a heading stands.</summary>
        public int HeadingShift { get; init; }
    }
}
