namespace Costate.Formulas;

/// <summary>Says what to write in place of the usual slips and of other languages' habits.</summary>
internal static class Hints
{
    public const string DecimalCommas = "these look like decimal commas; write points, or else a space after every comma";

    public const string CommaAtLineEnd = "after a comma at the end of a line, MATLAB starts a new row and Python does not; "
        + "end the row with ';', or go on with '...'";

    public const string QuotedOption = "a function takes no options in quotes: interp1 and interp2 are linear and keep their "
        + "end values, the lower Cholesky factor is chol(A)', and the Frobenius norm is sqrt(sum(sum(A.^2)))";

    public const string Latex = "write names without a backslash, a product with * and a quotient with /";

    private const string Bars = "bars are not understood; write abs(x) or norm(x)";

    public static string ForCharacter(char c, string formula) => c switch
    {
        '=' => "a formula has no '='; write only the right-hand side, or == to compare",
        '‖' or '∥' => Bars,
        '?' => "'?' is not understood; write if(condition, a, b)",
        '\b' or '\e' => Backslashes.Escaped,
        '"' => QuotedOption,
        '{' or '}' => "braces are not understood; group with ( )",
        '%' => "'%' is not understood; write 5% as 0.05 and a remainder as mod(a, b), and start a comment with #",
        '√' => "'√' is not understood; write sqrt(...)",
        '∑' or '∏' => $"'{c}' is not understood; write sum(...) or prod(...)",
        '∫' => "'∫' is not understood; write only the integrand, as the running cost",
        '½' => "'½' is not understood; write 0.5",
        '∞' => "'∞' is not understood; write inf",
        '°' => "'°' is not understood; angles are in radians, so write 30*pi/180",
        '.' when Path.GetExtension(formula) is ".csv" or ".npy" or ".txt" or ".tsv" or ".dat" =>
            $"to read a file write {{ file = \"{FormulaText.Abridge(formula)}\" }}",
        '.' => "a '.' belongs in a number or in .* ./ .^, and a function stands alone before its bracket: sum(x), not x.sum()"
            + " or torch.sum(x)",
        _ when char.IsControl(c) || char.IsSurrogate(c) => $"the character U+{(int)c:X4} cannot stand in a formula; remove it",
        _ => $"'{c}' (U+{(int)c:X4}) cannot stand in a formula; write what it means with plain operators and functions",
    };

    /// <summary>Why the token at an index cannot follow a complete value.</summary>
    public static string ForStray(FormulaText formula, int index, string expected)
    {
        var tokens = formula.Tokens;
        Token before = tokens[index - 1], stray = tokens[index];
        if (IsDecimalComma(tokens, index))
            return ForDecimalComma(tokens, index);
        if (stray is { Kind: TokenKind.Name, Text: "and" or "or" or "if" or "mod" })
            return $"'{stray.Text}' is not an operator; {Instead(stray.Text)}";
        if (stray.Kind == TokenKind.Number && before.Kind == TokenKind.Number)
            return "two numbers stand side by side; write one without spaces, a product with *, and a vector as [a; b]";
        if (stray.Kind is TokenKind.Name or TokenKind.Number || stray.Is("(") || stray.Is("["))
        {
            string left = FormulaText.Abridge(before.Text), right = FormulaText.Abridge(stray.Text);
            return $"an operator is missing before '{right}'; for a product write {left}*{right}";
        }
        return stray.Kind == TokenKind.End ? $"the formula ends too soon; {expected} is missing"
            : stray.Text is ")" or "]" && expected.Length == 0 ? $"this '{stray.Text}' closes nothing; remove it or open it"
            : stray.Is(":") ? "a range stands only in an index, as in x[1:3]; for 1:n write cumsum(ones(1, n))"
            : stray.Is("~") ? "'~' and '!' stand before a condition, as in ~(x > 0)"
            : stray.Is(",") && expected == "')'"
                ? "round brackets hold one value; write a vector as [a; b], and a size as ones(2, 3)"
            : expected.Length == 0 ? $"'{stray.Text}' cannot stand here; a vector is written [a; b]"
            : $"expected {expected}, not '{stray.Text}'";
    }

    /// <summary>Why the token at an index cannot start a value.</summary>
    public static string ForMissingValue(List<Token> tokens, int index) => tokens[index] switch
    {
        { Kind: TokenKind.End } => $"the formula ends too soon; a value is missing after '{tokens[index - 1].Text}'",
        { Text: "|" } => Bars,
        { Text: "\\" } => $@"'\' solves a linear system, as in A\b; {Latex}",
        { Text: "]" } when index > 0 && tokens[index - 1].Is("[") =>
            "a matrix cannot be empty; for the largest of each row write max(A')'",
        { Text: "/" } when index > 0 && tokens[index - 1].Is("/") => "write a // b as floor(a/b), and start a comment with #",
        var token => $"expected a number, a name or a bracket, not '{token.Text}'",
    };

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

    public static string ForFunction(string name) => $"unknown function '{FormulaText.Abridge(name)}'; {Instead(name)}";

    /// <summary>What to write for a function or word of another language.</summary>
    public static string Instead(string name) => name switch
    {
        "array" or "matrix" => "write the brackets alone: a matrix as [[1, 2], [3, 4]], and a flat array as the column [1; 2]",
        "pow" or "power" or "square" => "write a power as a^b, or a.^b entry by entry",
        "transpose" => "write a transpose as A'",
        "matmul" => "write a product of matrices with *",
        "outer" => "write the outer product of two columns as a*b'",
        "clip" or "sat" or "saturate" => "write clamp(x, low, high), or give a control its min and max",
        "relu" => "write max(x, 0)",
        "sigmoid" or "expit" or "logistic" => "write (1 + tanh(x/2))/2",
        "hypot" => "write norm([a; b])",
        "heaviside" or "step" => "write if(x > 0, 1, 0), or a smooth step with tanh",
        "if" or "where" or "ifelse" or "iif" or "piecewise" => "write if(condition, a, b)",
        "and" or "or" or "not" => "write & for and, | for or, and ~(...) for not",
        "any" or "all" => "write sum(x > 0) > 0 for any, and prod(x > 0) == 1 for all",
        "mod" => "write mod(a, b)",
        "rem" or "fmod" => "write sign(a)*mod(abs(a), abs(b)), which has the sign of a",
        "fix" or "trunc" or "int" => "write sign(x)*floor(abs(x))",
        "wrapToPi" => "write mod(x + pi, 2*pi) - pi, and give the state a period",
        "erfc" => "write 2*normcdf(-sqrt(2)*x)",
        "logit" => "write log(x./(1 - x))",
        "cot" or "sec" or "csc" => "write 1/tan(x) for cot, 1/cos(x) for sec, and 1/sin(x) for csc",
        "log2" => "write log(x)/log(2)",
        "exp2" => "write 2.^x",
        "acosh" or "arccosh" => "write log(x + sqrt(x.^2 - 1))",
        "atanh" or "arctanh" => "write (log1p(x) - log1p(-x))/2",
        "sind" or "cosd" or "tand" => $"angles are in radians, so write {name[..3]}(x*pi/180)",
        "sinc" => "write if(x == 0, 1, sin(pi*x)/(pi*x))",
        "logdet" or "slogdet" => "write 2*sum(log(diag(chol(A)))) for a positive definite A",
        "expm" or "logm" or "sqrtm" => "work out a function of a whole matrix beforehand; for S with S*S' = A write chol(A)'",
        "mean" => "write sum(x)/n for a vector of n entries",
        "solve" or "linsolve" or "mldivide" or "lstsq" => @"write A\b",
        "pinv" => @"write A\b for a tall A, and A'*((A*A')\b) for a wide one",
        "cholesky" => "write chol(A)' for the lower factor",
        "interp" or "interp1d" => "write interp1(xs, ys, x), with what varies last",
        "rand" or "randn" or "normrnd" => "declare randomness under [noise], or as the std of a state",
        // A name that only starts like a function's is another function, as cumprod and normalize are.
        _ => Spelling.Nearest(name, Functions.Names) is { } near && Math.Abs(near.Length - name.Length) <= 1
            ? $"did you mean '{near}'?"
            : $"the functions are {string.Join(' ', Functions.Names)}",
    };

    /// <summary>How a function is called.</summary>
    public static string ForArguments(string name, string plain, int count) => plain switch
    {
        "if" when count == 3 => "the first argument of if must be a condition, such as x > 0 or x ~= 0",
        "if" => "write if(condition, a, b); for more cases put another if in the place of b",
        "atan2" or "dot" or "cross" or "mod" or "kron" => $"{name} takes two arguments, not {count}",
        "min" or "max" => $"{name} takes one or two arguments; for more write {name}([a, b, c])",
        "sum" or "prod" or "cumsum" or "logsumexp" =>
            $"{name} takes one argument; write {name}([a, b]) for several values, and {name}(A')' along the rows of a matrix",
        "norm" => "write norm(x) or norm(x, 1)",
        "eye" or "zeros" or "ones" => $"write {name}(n) or {name}(rows, columns)",
        "diag" => "diag takes one argument; write diag([a, b])",
        "clamp" => "write clamp(x, low, high)",
        "normcdf" or "normpdf" => $"write {name}(x) or {name}(x, mean, std)",
        "interp1" => "write interp1(xs, ys, x)",
        "interp2" => "write interp2(xs, ys, Z, x, y)",
        "atan" when count == 2 => $"{name} takes one argument; for the angle of a point write atan2(y, x)",
        "log" when count == 2 => $"{name} takes one argument; for the base b write log(x)/log(b), and decimals with a point",
        "round" when count == 2 => "round takes one argument; for two decimals write round(100*x)/100",
        _ => $"{name} takes one argument, not {count} (decimals are written with a point)",
    };

    public static string ForHiddenFunction(string name) =>
        $"the declared name '{name}' hides the function; to call that, write {Lexer.BuiltIn}.{name}(...) or choose another name";

    public static string ForModuleMember(string name) => Functions.Exists(name)
        ? $"'{name}' is a function, so write {name}(...)"
        : $"'{FormulaText.Abridge(name)}' is no constant of that module; write a name of your own without it";

    public static string ForName(string name, Scope scope)
    {
        string quoted = FormulaText.Abridge(name), stem = name.TrimEnd("0123456789".ToCharArray());
        string? advice = name switch
        {
            "e" => "write exp(x) for e^x",
            "true" or "True" or "false" or "False" => "write 1 for true and 0 for false",
            "not" => Instead(name),
            "T" => "the final time is called horizon, and a transpose is written x'",
            "nan" or "NaN" => "every number must be finite",
            [.. var bare, '_', 't'] when scope.Find(bare) is not null => $"write {bare} without _t",
            _ when Functions.Exists(name) => $"it is a function, so write {name}(...)",
            _ when scope.Find("d" + name) is { Kind: SymbolKind.Noise } => $"a noise enters only through its increment d{name}",
            _ when name == stem + "0" && scope.Find(stem.TrimEnd('_')) is { Value.Count: > 1 } vector =>
                $"the first entry of {vector.Name} is {vector.Name}[1]; a starting value needs a name under [parameters]",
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
