using Costate.Formulas;

namespace Costate.Problems;

/// <summary>Reads the cells of one table, and sees that a point or a comma means the same in all of them.</summary>
internal sealed class NumberStyle
{
    private (string Text, SourceLocation Location)? firstPoint;
    private (string Text, SourceLocation Location)? firstComma;
    private bool isCommaDecimal;

    public static InputException Refusal(Row row, int column) => new(row.Cells[column].Text is not "" and var text
        ? $"'{FormulaText.Abridge(text)}' is not a finite number; write plain numbers, without units or thousands marks, "
            + (row.Cells is [{ IsRemark: true }, _, _, ..] && column == 0 ? "write 0 in the corner of a map, " : "")
            + "and start a remark with #"
        : "this cell is empty; write 0 if that is meant", row.Locate(column));

    public double Read(Row row, int column)
    {
        var cell = row.Cells[column];
        double number = cell.Number ?? throw Refusal(row, column);
        if (cell.Text.Contains('.'))
            firstPoint ??= (cell.Text, row.Locate(column));
        if (cell.Text.Contains(','))
        {
            firstComma ??= (cell.Text, row.Locate(column));
            isCommaDecimal |= cell.Text.TrimStart('+', '-', '−')
                .Split(',') is not [[not '0', ..] and { Length: <= 3 }, [_, _, _]];
        }
        return number;
    }

    /// <summary>
    /// 1,234 is a decimal between semicolons, or if another cell shows it. Elsewhere it might be over a thousand.
    /// </summary>
    public void CheckUnambiguous(char separator)
    {
        if (firstComma is not var (comma, location))
            return;
        if (firstPoint is var (point, other))
        {
            throw new InputException($"'{comma}' has a comma, but '{point}' on line {other.Line} has a point; "
                + "use one decimal mark, and no thousands marks", location);
        }
        if (!isCommaDecimal && separator != ';')
        {
            throw new InputException(
                $"'{comma}' may have a decimal comma or a thousands mark; write decimals with a point", location);
        }
    }
}
