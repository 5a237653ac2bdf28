using System.Globalization;
using System.Text;
using Costate.Formulas;
using Tomlyn;
using Tomlyn.Parsing;
using Tomlyn.Syntax;

namespace Costate.Problems;

/// <summary>Turns TOML into <see cref="Item"/>s, in which every character of a string knows its place in the file.</summary>
internal sealed class TomlReader(SourceText source, Edition edition)
{
    private const int DeepestValue = 32;

    private readonly string text = source.Text;

    public Item Read()
    {
        var document = Parse();
        var root = NewTable(0);
        foreach (var pair in document.KeyValues)
            Add(root, pair);
        foreach (var section in document.Tables)
        {
            if (section is TableArraySyntax)
                throw new InputException("a section has single brackets, as in [states]", source.Locate(section.Span.Offset));
            var table = Descend(root, Parts(section.Name!));
            foreach (var pair in section.Items)
                Add(table, pair);
        }
        return root;
    }

    private DocumentSyntax Parse()
    {
        string masked = Mask();
        try
        {
            var document = SyntaxParser.Parse(masked, source.File, validate: false);
            var faults = document.Diagnostics.Where(fault => fault.Kind == DiagnosticMessageKind.Error);
            return document.HasErrors && faults.MinBy(fault => fault.Span.Offset) is { } first
                ? throw Malformed(first.Span.Offset, first.Message)
                : document;
        }
        catch (TomlException fault)
        {
            // The parser throws only for its limit on depth, and does not say where.
            for (int at = 0, depth = 0; at < text.Length; at++)
            {
                depth += text[at] switch { '[' or '{' => 1, ']' or '}' when depth > 0 => -1, _ => 0 };
                if (depth > DeepestValue)
                    throw new InputException("brackets nest too deep; a matrix is a list of rows, two deep", source.Locate(at));
            }
            throw Malformed(fault.Span?.Offset ?? 0, fault.Message);
        }
    }

    /// <summary>
    /// TOML wants θ in quotes and knows only the plain minus, but people write both bare. The parser therefore sees ASCII
    /// stand-ins, and keys and strings are then taken from the true text at the same offsets.
    /// </summary>
    private string Mask()
    {
        var masked = text.ToCharArray();
        int values = 0;
        for (int i = 0; i < masked.Length; i++)
        {
            char c = masked[i];
            if (c is ',' or '\n' or '=' or '[' && ++values > Limits.ProblemValues)
            {
                throw new InputException(
                    $"the file has over {Limits.ProblemValues} values and lines; put large matrices in files", source.Locate(i));
            }
            masked[i] = char.IsAscii(c) ? c : Lexer.IsMinus(c) ? '-' : char.IsWhiteSpace(c) ? ' ' : 'q';
        }
        return new string(masked);
    }

    private InputException Malformed(int offset, string message)
    {
        // The parser's own words would name the stand-in of a character.
        string fault = offset >= 0 && offset < text.Length && text[offset] is > '~' and var c && !char.IsSurrogate(c)
            ? $"'{c}' stands outside quotes; a formula or word goes in double quotes"
            : $"this is not valid TOML: {FormulaText.Abridge(message)}";
        return new(TomlHints.For(source.LineAt(offset)) ?? fault, source.Locate(offset));
    }

    private Item NewTable(int offset) => new(source.Locate(offset)) { Fields = [] };

    private List<BareKeyOrStringValueSyntax> Parts(KeySyntax key) => key.DotKeys.ChildrenCount < Limits.Nesting
        ? [key.Key!, .. key.DotKeys.Select(part => part.Key!)]
        : throw new InputException($"keys nest over {Limits.Nesting} deep", source.Locate(key.Span.Offset));

    private string Spell(BareKeyOrStringValueSyntax key) => Lexer.PlainName(key is StringValueSyntax quoted
        ? Unquote(quoted).Text
        : text.Substring(((BareKeySyntax)key).Key!.Span.Offset, ((BareKeySyntax)key).Key!.Text!.Length));

    private Item Descend(Item table, List<BareKeyOrStringValueSyntax> path)
    {
        foreach (var part in path)
        {
            string key = Spell(part);
            var inner = NewTable(part.Span.Offset);
            table.Fields!.TryAdd(key, new Field(key, inner.Location, inner));
            table = table.Fields[key].Value.Fields is null
                ? throw Twice(table.Fields[key], inner.Location)
                : table.Fields[key].Value;
        }
        return table;
    }

    private void Add(Item table, KeyValueSyntax pair)
    {
        var path = Parts(pair.Key!);
        var fields = Descend(table, path[..^1]).Fields!;
        var field = new Field(Spell(path[^1]), source.Locate(path[^1].Span.Offset), Convert(pair.Value!));
        if (!fields.TryAdd(field.Key, field))
            throw Twice(fields[field.Key], field.Location);
    }

    private static InputException Twice(Field first, SourceLocation again) =>
        new($"'{FormulaText.Abridge(first.Key)}' is already given on line {first.Location.Line}; remove one", again);

    private Item Convert(ValueSyntax value)
    {
        var location = source.Locate(value.Span.Offset);
        if (value is InlineTableSyntax inline)
        {
            var table = NewTable(value.Span.Offset);
            foreach (var item in inline.Items)
                Add(table, item.KeyValue!);
            return table;
        }
        return value switch
        {
            IntegerValueSyntax whole =>
                new(location) { Number = whole.Value, Word = whole.Value.ToString(CultureInfo.InvariantCulture) },
            FloatValueSyntax number when double.IsInfinity(number.Value) && !number.Token!.Text!.EndsWith('f') =>
                throw new InputException("this number is too large", location),
            FloatValueSyntax number => new(location) { Number = number.Value },
            StringValueSyntax quoted => new(location) { Text = Unquote(quoted) },
            ArraySyntax array when Hints.IsListWithDecimalCommas(Inside(array)) =>
                throw new InputException(Hints.DecimalCommas, location),
            ArraySyntax array => new(location) { List = [.. array.Items.Select(item => Convert(item.Value!))] },
            BooleanValueSyntax truth => new(location) { Word = truth.Value ? "true" : "false" },
            _ => throw new InputException("a date or time has no meaning here; write a number", location),
        };
    }

    private ReadOnlySpan<char> Inside(ArraySyntax array) =>
        text.AsSpan((array.OpenBracket!.Span.Offset + 1)..array.CloseBracket!.Span.Offset);

    /// <summary>The content of a string that the parser has accepted, with the offset that each character came from.</summary>
    private FormulaText Unquote(StringValueSyntax value)
    {
        var token = value.Token!;
        int quotes = token.TokenKind is Tomlyn.Syntax.TokenKind.StringMulti or Tomlyn.Syntax.TokenKind.StringLiteralMulti ? 3 : 1;
        int at = token.Span.Offset + quotes, end = token.Span.Offset + token.Text!.Length - quotes;
        bool hasEscapes = text[token.Span.Offset] == '"';
        var content = new StringBuilder();
        List<int> offsets = [], escapes = [];
        for (at += text[at] == '\n' ? 1 : 0; at < end;)
        {
            int from = at++;
            if (hasEscapes && text[from] == '\\')
                content.Append(Unescape(ref at));
            else
                content.Append(text[from]);
            if (at == from + 2 && content.Length > offsets.Count)
                escapes.Add(offsets.Count);
            while (offsets.Count < content.Length)
                offsets.Add(from);
        }
        offsets.Add(end);
        return new(content.ToString(), offset => source.Locate(offsets[offset])) { Edition = edition, Escapes = escapes };
    }

    private string Unescape(ref int at)
    {
        char code = text[at++];
        if (code is 'x' or 'u' or 'U')
        {
            int digits = code == 'x' ? 2 : code == 'u' ? 4 : 8;
            int point = int.Parse(text.AsSpan(at, digits), NumberStyles.HexNumber, CultureInfo.InvariantCulture);
            at += digits;
            return Rune.IsValid(point) ? char.ConvertFromUtf32(point) : "\uFFFD";
        }
        if (!char.IsWhiteSpace(code))
        {
            return (code switch { 'b' => '\b', 't' => '\t', 'n' => '\n', 'f' => '\f', 'r' => '\r', 'e' => '\e', _ => code })
                .ToString();
        }
        while (char.IsWhiteSpace(text[at]))
            at++;
        return "";
    }
}
