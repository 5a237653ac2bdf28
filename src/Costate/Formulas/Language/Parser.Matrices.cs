namespace Costate.Formulas;

// Matrix literals and subscripts.
internal sealed partial class Parser
{
    /// <summary>The value of <c>end</c> in the subscript being read; 0 outside one.</summary>
    private int lastIndex;

    private bool EndsRow => Next.Is(";") || Next.Is("]") || Next.Kind == TokenKind.End;

    /// <summary>Whether the next bracket is (t).</summary>
    private bool IsOfTime => tokens[at + 1].Text == "t" && tokens[at + 2].Is(")");

    private NodeMatrix Rows()
    {
        var opener = tokens[at - 1];
        var rows = new List<NodeMatrix>();
        do
        {
            rows.Add(Row());
            if (Next.Is(";"))
                at++;
        }
        while (!EndsRow);
        return Located(opener, () => algebra.Above(rows));
    }

    private NodeMatrix Row()
    {
        var first = Next;
        var entries = new List<NodeMatrix>();
        bool isListOfRows = true, hasSpaces = false;
        int? tightComma = null;
        long width = 0;
        var wraps = new List<(Token Comma, long Width)>();
        while (true)
        {
            isListOfRows &= Next.Is("[");
            entries.Add(Expression());
            width += entries[^1].Width;
            isListOfRows &= tokens[at - 1].Is("]") && entries[^1].Height == 1;
            bool hasComma = Next.Is(",");
            if (hasComma)
            {
                tightComma ??= Hints.IsDecimalComma(tokens, at) ? at : null;
                at++;
            }
            if (hasComma && IsOnNewRow && !EndsRow && !(isListOfRows && Next.Is("[")))
                wraps.Add((tokens[at - 1], width));
            if (EndsRow || (Next.Gap == Gap.Line && !hasComma))
                break;
            if (!hasComma && Next.Gap == Gap.None)
                throw Stray("']'");
            hasSpaces |= !hasComma;
        }
        CheckWraps(wraps, width);
        if (tightComma is { } comma)
            CheckDecimalComma(comma, first, hasSpaces);
        if (!isListOfRows && !hasSpaces)
            CheckPythonList(first, entries);
        // [[1, 2], [3, 4]] is a matrix by rows, as in TOML and Python.
        return Located(first, () => isListOfRows ? algebra.Above(entries) : algebra.Beside(entries));
    }

    /// <summary>[0,5 1,5] has two entries for its writer and four for MATLAB.</summary>
    private void CheckDecimalComma(int comma, Token first, bool hasSpaces)
    {
        if (hasSpaces)
            throw formula.Error(tokens[comma].Start, Hints.ForDecimalComma(tokens, comma));
        if (Hints.IsListWithDecimalCommas(formula.Text.AsSpan(first.Start..Next.Start)))
            throw formula.Error(tokens[comma].Start, Hints.DecimalCommas);
    }

    /// <summary>
    /// After a comma at the end of a line, Python goes on with the row and MATLAB starts another, which it can do only if the
    /// lines are equally wide. Each such comma comes with the width of the row up to it.
    /// </summary>
    private void CheckWraps(List<(Token Comma, long Width)> wraps, long total)
    {
        if (wraps is [var (comma, width), ..] && total == (wraps.Count + 1L) * width
            && wraps.Index().All(wrap => wrap.Item.Width == (wrap.Index + 1L) * width))
        {
            throw formula.Error(comma.Start, Hints.CommaAtLineEnd);
        }
    }

    private NodeMatrix Subscripts(NodeMatrix value, int start)
    {
        while (Next.Is("[") && !IsDetached)
        {
            if (tokens[at - 1].Kind == TokenKind.Number || Next.Gap != Gap.None)
                throw Stray("");
            NotePythonSubscript();
            value = Subscript(value, start, "]");
        }
        return value;
    }

    /// <summary>MATLAB's x(1). After a scalar, or around what varies, the brackets are a product without its sign.</summary>
    private NodeMatrix RoundSubscript(Token name, NodeMatrix value)
    {
        if (IsOfTime)
        {
            throw formula.Error(Next.Start, $"write {name.Text} without (t); for a product write {name.Text}*t"
                + (value is { IsScalar: false, Numbers: not null } ? $", and for a table interp1(times, {name.Text}, t)" : ""));
        }
        bool isFirstEntry = tokens[at + 1].Text == "1" && tokens[at + 2].Is(")");
        if (Next.Gap != Gap.None || (value.IsScalar && !isFirstEntry))
            throw formula.Error(Next.Start, $"'{name.Text}' is not a function; for a product write {name.Text}*(...)");
        return Subscript(value, name.Start, ")");
    }

    private NodeMatrix Subscript(NodeMatrix value, int start, string closer)
    {
        var opener = Next;
        int outerLastIndex = lastIndex;
        var indices = Bracketed(closer, () => Separated(axis =>
        {
            lastIndex = axis > 0 ? value.Width : Encloses(",", at) ? value.Height : value.Count;
            return Indices(start, opener);
        }));
        lastIndex = outerLastIndex;
        return Located(opener, () => indices switch
        {
            [var rows, var columns] =>
                value.Gather(rows.Length, columns.Length, (i, j) => rows[i] * value.Width + columns[j], algebra.Budget),
            [var entries] when value.Width == 1 || (value.IsVector && tokens[at - 2].Is(":")) =>
                value.Gather(entries.Length, 1, (i, _) => entries[i], algebra.Budget),
            [var entries] when value.Height == 1 => value.Gather(1, entries.Length, (_, j) => entries[j], algebra.Budget),
            _ => throw new InputException(
                $"{value.Shape} takes {(value.IsVector ? "one index" : "two indices, as in A[1, 2] or A[1, :]")}"),
        });
    }

    /// <summary>Whether a symbol stands in the rest of the bracket that holds a token, outside any inner one.</summary>
    private bool Encloses(string symbol, int from)
    {
        for (int i = from, open = 0; i < tokens.Count && open >= 0; i++)
        {
            if (open == 0 && tokens[i].Is(symbol))
                return true;
            open += tokens[i].Text switch { "(" or "[" => 1, ")" or "]" => -1, _ => 0 };
        }
        return false;
    }

    /// <summary>The positions, from 0, that i, [i, j], first:last, first:step:last or a lone colon stands for.</summary>
    private int[] Indices(int start, Token opener)
    {
        var first = Next;
        if (Next.Is(":") && tokens[at + 1].Text is "," or "]" or ")")
        {
            at++;
            return [.. Enumerable.Range(0, lastIndex)];
        }
        List<double[]> parts = [IndexPart()];
        for (; Next.Is(":"); parts.Add(IndexPart()))
            at++;
        countsFromOne |= parts is [[var only]] && only == lastIndex;
        return parts switch
        {
            [var list] => Array.ConvertAll(list, Position),
            [[var from], [var to]] => Range(Position(from), 1, Position(to)),
            [[var from], [var step], [var to]] when step != 0 && Math.Abs(step) <= int.MaxValue =>
                Range(Position(from), (int)step, Position(to)),
            _ => throw formula.Error(first.Start, "a range is written first:last or first:step:last"),
        };

        int Position(double index) => index >= 1 && index <= lastIndex ? (int)index - 1 : throw Outside(index);

        InputException Outside(double index) => formula.Error(first.Start, index < 1
            ? $"indices start at 1, so the first entry is {formula.Quote(start, opener.Start)}[1] and the last is at 'end'"
            : FormattableString.Invariant(
                $"index {index} is past the end of '{formula.Quote(start, opener.Start)}', which is {lastIndex}"));

        int[] Range(int from, int step, int to) => (long)(to - from) * step >= 0
            ? [.. Enumerable.Range(0, (to - from) / step + 1).Select(k => from + k * step)]
            : throw formula.Error(first.Start, "this range is empty; it includes both its ends, as in x[1:3]");
    }

    private double[] IndexPart()
    {
        var first = Next;
        if (first.Text is ":" or "]")
            throw formula.Error(first.Start, "an index is missing; a range has both its ends, as in x[1:3] or x[2:end]");
        var index = Expression();
        if (index.IsLogical)
            throw formula.Error(first.Start, "a condition cannot be an index; to keep some entries write x.*(x > 0)");
        return index.Numbers is { } numbers && Array.TrueForAll(numbers.Data, double.IsInteger)
            ? numbers.Data
            : throw formula.Error(
                first.Start, "an index must be a constant whole number; "
                    + "for a product put * before the bracket, and for a table write interp1(xs, ys, x)");
    }
}
