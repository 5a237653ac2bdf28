namespace Costate.Formulas;

/// <summary>Says what to write in place of the usual slips and of other languages' habits.</summary>
internal static class Hints
{
    public const string DecimalCommas = "these look like decimal commas; write points, or else a space after every comma";

    public static string ForCharacter(char c, string formula) => c switch
    {
        '=' or '<' or '>' or '≤' or '≥' =>
            $"a formula has no '{c}'; write only the right-hand side, and use min, max or sign for cases",
        '|' or '‖' or '∥' => "bars are not understood; write abs(x) or norm(x)",
        '{' or '}' => "braces are not understood; group with ( )",
        '%' => "'%' is not understood; write 5% as 0.05, and start a comment with #",
        '\\' => "'\\' is not understood; write names without it, and A\\b as inv(A)*b",
        '√' => "'√' is not understood; write sqrt(...)",
        '½' => "'½' is not understood; write 0.5",
        '∞' => "'∞' is not understood; write inf",
        '°' => "'°' is not understood; angles are in radians, so write 30*pi/180",
        '.' when Path.GetExtension(formula) is ".csv" or ".npy" or ".txt" or ".tsv" or ".dat" =>
            $"to read a file write {{ file = \"{FormulaText.Abridge(formula)}\" }}",
        '.' => "a '.' belongs in a number or in .* ./ .^",
        _ when char.IsControl(c) || char.IsSurrogate(c) => $"the character U+{(int)c:X4} cannot stand in a formula; remove it",
        _ => $"'{c}' (U+{(int)c:X4}) cannot stand in a formula; remove it",
    };

    /// <summary>Why the token at an index cannot follow a complete value.</summary>
    public static string ForStray(FormulaText formula, int index, string expected)
    {
        var tokens = formula.Tokens;
        Token before = tokens[index - 1], stray = tokens[index];
        if (IsDecimalComma(tokens, index))
            return ForDecimalComma(tokens, index);
        if (stray.Kind is TokenKind.Name or TokenKind.Number || stray.Is("(") || stray.Is("["))
        {
            string left = FormulaText.Abridge(before.Text), right = FormulaText.Abridge(stray.Text);
            return $"an operator is missing before '{right}'; for a product write {left}*{right}";
        }
        return stray.Kind == TokenKind.End ? $"the formula ends too soon; {expected} is missing"
            : stray.Text is ")" or "]" && expected.Length == 0 ? $"this '{stray.Text}' closes nothing; remove it or open it"
            : expected.Length == 0 ? $"'{stray.Text}' cannot stand here; a vector is written [a; b]"
            : $"expected {expected}, not '{stray.Text}'";
    }

    public static bool IsDecimalComma(List<Token> tokens, int index) =>
        tokens[index] is { Text: ",", Gap: Gap.None } && IsWhole(tokens[index - 1])
        && tokens[index + 1] is { Kind: TokenKind.Number, Gap: Gap.None } after && !after.Text.Contains('.');

    public static string ForDecimalComma(List<Token> tokens, int index) =>
        $"this looks like a decimal comma; write {FormulaText.Abridge($"{tokens[index - 1].Text}.{tokens[index + 1].Text}")}";

    /// <summary>Between brackets, "0,5, 1,25" is two numbers with decimal commas far more often than four without.</summary>
    public static bool IsListWithDecimalCommas(ReadOnlySpan<char> entries)
    {
        int count = 0;
        foreach (var range in entries.Split(", "))
        {
            var entry = entries[range].Trim().TrimStart('-');
            int comma = entry.IndexOf(',');
            if (comma < 0 || !IsWhole(entry[..comma]) || !IsWhole(entry[(comma + 1)..]))
                return false;
            count++;
        }
        return count > 1;
    }

    public static string ForFunction(string name) => $"unknown function '{FormulaText.Abridge(name)}'; " + name switch
    {
        "array" or "matrix" => "write the brackets alone, as in [[1, 2], [3, 4]] or [1; 2]",
        "pow" or "power" or "square" => "write a power as a^b, or a.^b entry by entry",
        "transpose" => "write a transpose as A'",
        "matmul" or "outer" => "write a product of matrices with *",
        "clip" or "clamp" or "sat" => "write min(max(x, low), high), or give a control its min and max",
        "relu" => "write max(x, 0)",
        "hypot" => "write norm([a; b])",
        "heaviside" or "step" or "where" or "if" => "write a switch at x = 0 as (1 + sign(x))/2, or smoothly with tanh",
        "mod" or "rem" or "wrapToPi" => "for an angle write atan2(sin(x), cos(x)), and give the state a period",
        "rand" or "randn" => "declare randomness under [noise], or as the std of a state",
        _ => Spelling.Suggest(name, Functions.Names),
    };

    public static string ForName(string name, Scope scope)
    {
        string quoted = FormulaText.Abridge(name), stem = name.TrimEnd("0123456789".ToCharArray());
        string? advice = name switch
        {
            "e" => "write exp(x) for e^x",
            "T" => "the final time is called horizon, and a transpose is written x'",
            "nan" or "NaN" => "every number must be finite",
            [.. var bare, '_', 't'] when scope.Find(bare) is not null => $"write {bare} without _t",
            _ when Functions.Exists(name) => $"it is a function, so write {name}(...)",
            _ when scope.Find("d" + name) is { Kind: SymbolKind.Noise } => $"a noise enters only through its increment d{name}",
            _ when stem != name && scope.Find(stem.TrimEnd('_')) is { Value.Count: > 1 } vector =>
                $"for an entry of {vector.Name} write {vector.Name}[{FormulaText.Abridge(name[stem.Length..])}]",
            _ when scope.Names.FirstOrDefault(known => known.Equals(name, StringComparison.OrdinalIgnoreCase)) is { } known =>
                $"names are case-sensitive, so did you mean '{known}'?",
            ['d', 'W' or 'B' or 'Z' or 'w', ..] when !scope.Has(SymbolKind.Noise) =>
                $"declare it under [noise] as {quoted[1..]} = {{}}",
            _ => AsProduct(name, scope) ?? (Spelling.Nearest(name, scope.Names) is { } near ? $"did you mean '{near}'?" : null),
        };
        return $"unknown name '{quoted}'; {advice ?? "define it under [parameters] or [definitions]"}";
    }

    private static string? AsProduct(string name, Scope scope) => Enumerable.Range(1, Math.Min(name.Length - 1, 32))
        .Where(cut => scope.Find(name[..cut]) is not null && scope.Find(name[cut..]) is not null)
        .Select(cut => $"for a product write {name[..cut]}*{name[cut..]}")
        .FirstOrDefault();

    private static bool IsWhole(Token token) => token.Kind == TokenKind.Number && IsWhole(token.Text);

    private static bool IsWhole(ReadOnlySpan<char> text) => text.Length > 0 && !text.ContainsAnyExceptInRange('0', '9');
}
