namespace Costate.Formulas;

/// <summary>
/// A backslash is also TOML's escape and LaTeX's mark. Refuses the places where one would be taken for another.
/// </summary>
internal static class Backslashes
{
    public const string Escaped = @"in double quotes a backslash starts an escape; write it twice, as in ""A\\b""";

    private static readonly string[] Greek =
    [
        "alpha", "beta", "gamma", "delta", "epsilon", "varepsilon", "zeta", "eta", "theta", "vartheta", "iota", "kappa", "lambda",
        "mu", "nu", "xi", "pi", "rho", "sigma", "tau", "upsilon", "phi", "varphi", "chi", "psi", "omega",
    ];

    /// <summary>TOML reads "M\tau" as M, a tab and "au", and "M\f - g" as M − g.</summary>
    public static void CheckEscapes(FormulaText formula, Scope scope)
    {
        string text = formula.Text;
        foreach (int at in formula.Edition == Edition.First ? [] : formula.Escapes)
        {
            string letter = text[at] switch { '\t' => "t", '\n' => "n", '\r' => "r", '\f' => "f", _ => "" };
            if (letter == "" || !FollowsValue(text.AsSpan(0, at).TrimEnd(' ')) || text.AsSpan(at).StartsWith("\r\n"))
                continue;
            string word = letter + string.Concat(text[(at + 1)..Math.Min(text.Length, at + 100)].TakeWhile(IsInName));
            // A lone \n or \t is layout, even beside a size named n.
            bool isKnown = scope.Find(word) is { Kind: not SymbolKind.BuiltIn } symbol
                && (word != "n" || symbol.Kind != SymbolKind.Parameter);
            if (letter is "r" or "f" || isKnown || Functions.Exists(word))
                throw formula.Error(at, Escaped);
        }
    }

    /// <summary>MATLAB reads 2\pi as π/2.</summary>
    public static void CheckLatex(FormulaText formula, NodeMatrix left, Token next)
    {
        if (next is { Kind: TokenKind.Name, Gap: Gap.None, Text: var name } && (name is "cdot" or "times" or "frac" or "left"
            || (left.IsScalar && (Functions.Exists(name) || Greek.Contains(name.Split('_')[0].ToLowerInvariant())))))
        {
            throw formula.Error(next.Start - 1, $"'\\{FormulaText.Abridge(name)}' looks like LaTeX; {Hints.Latex}");
        }
    }

    private static bool FollowsValue(ReadOnlySpan<char> before) =>
        before is [.., var last] && (IsInName(last) || last is ')' or ']' or '\'');

    private static bool IsInName(char c) => char.IsLetterOrDigit(c) || c == '_';
}
