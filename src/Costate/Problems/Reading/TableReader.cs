using Costate.Formulas;
using Costate.Numerics;

namespace Costate.Problems;

/// <summary>
/// Reads a table of numbers as spreadsheets, MATLAB and NumPy save it. Titles and headings may stand above the numbers and
/// comments anywhere; any other text, gap or doubt is an error, so that no row is ever dropped or misread in silence.
/// </summary>
internal sealed class TableReader(string file, string text)
{
    private readonly List<double> numbers = [];
    private readonly List<Row> preamble = [];
    private readonly NumberStyle style = new();
    private bool hasLabels;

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
        var first =
            Rows(',').Take(Limits.TableTitleLines + 1).Select(row => row.AsNumbers()).FirstOrDefault(row => row is not null);
        char separator = first?.Separator ?? ',';
        var rows = Rows(separator).Where(row => !row.IsBlank);
        int width = first?.Cells.Count(cell => cell.Text.Length > 0) ?? 1;
        int lastText = rows.TakeWhile(row => row.Line != first?.Line).Take(Limits.TableTitleLines + 1)
            .LastOrDefault(row => !row.IsComment && row.IsProse(width))?.Line ?? 0;
        (int Start, int End)? columns = null;
        foreach (var row in rows)
        {
            if (columns is null && (row.IsComment || row.Line <= lastText || row.IsIndexHeading))
                Remember(row);
            else if (!row.IsComment)
                Append(row, columns ??= FindColumns(row));
        }
        var (start, end) = columns ?? throw new InputException(
            "this table holds no numbers, or text in every row; leave out labels and units", new(file));
        style.CheckUnambiguous(separator);
        var table = new Matrix(numbers.Count / (end - start), end - start, [.. numbers]);
        if (preamble.Count == 0)
            CheckFirstRow(rows.First(), table);
        return new Table(table, Headings(start, end));
    }

    private IEnumerable<Row> Rows(char separator)
    {
        for (int start = 0, line = 1; start < text.Length; line++)
        {
            int end = text.IndexOf('\n', start) is >= 0 and var found ? found : text.Length;
            if (!text.AsSpan(start, end - start).IsWhiteSpace())
                yield return new Row(text[start..end], separator, file, line);
            start = end + 1;
        }
    }

    private void Remember(Row row)
    {
        preamble.Add(row);
        if (preamble.Count > Limits.TableTitleLines)
        {
            throw new InputException(
                $"over {Limits.TableTitleLines} lines of text stand above the first row of numbers", row.Locate(0));
        }
    }

    /// <summary>Empty columns at either side are left out, and so is one of row labels, which has an empty heading.</summary>
    private (int Start, int End) FindColumns(Row row)
    {
        int start = row.Cells.FindIndex(cell => cell.Text.Length > 0);
        int end = row.Cells.FindLastIndex(cell => cell.Text.Length > 0) + 1;
        if (preamble is not [.., { IsComment: false } heading] || heading.Cells.Count < end)
            return (start, end);
        if (start > 0 && heading.Cells[..end].TrueForAll(cell => cell.Text.Length > 0))
            throw new InputException("this cell is empty; write 0 if that is meant", row.Locate(0));
        if (end - start < 2)
            return (start, end);
        hasLabels = heading.Cells[start].Text is "" or "Unnamed: 0"
            && heading.Cells[(start + 1)..end].TrueForAll(cell => cell.Text.Length > 0);
        return (hasLabels ? start + 1 : start, end);
    }

    private void Append(Row row, (int Start, int End) columns)
    {
        int start = row.Cells.FindIndex(cell => cell.Text.Length > 0);
        int end = row.Cells.FindLastIndex(cell => cell.Text.Length > 0) + 1;
        if (end != columns.End || start < columns.Start - (hasLabels ? 1 : 0))
        {
            throw new InputException(
                $"this row has {end - start} entries where the first has {columns.End - columns.Start}; fill every cell"
                + (row.Separator == ',' ? ", and write decimals with a point" : ""), row.Locate(0));
        }
        if (numbers.Count > Limits.TableEntries - (end - columns.Start))
            throw new InputException($"the table has over {Limits.TableEntries} numbers", row.Locate(0));
        for (int j = columns.Start; j < end; j++)
            numbers.Add(style.Read(row, j));
    }

    /// <summary>pandas heads unnamed columns 0, 1, 2, and writes every number below them with a point.</summary>
    private void CheckFirstRow(Row row, Matrix table)
    {
        if (row.CountsFromZero(0) && table.Height > 2 && table.Height != table.Width
            && Rows(row.Separator).Skip(1).All(below => below.Cells.TrueForAll(cell => cell.Text.Contains('.'))))
        {
            throw new InputException(
                "this row may be the headings 0, 1, ... of pandas; remove it, or write 0.0 if it is data", row.Locate(0));
        }
    }

    private string[] Headings(int start, int end)
    {
        if (preamble is not [.., var last])
            return [];
        string[] cells = [.. (last.IsComment ? last.Uncommented() : last).Cells.Select(cell => cell.Text)];
        return Array.FindLastIndex(cells, cell => cell.Length > 0) == end - 1 ? cells[start..end] : [];
    }
}
