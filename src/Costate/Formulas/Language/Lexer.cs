using System.Globalization;
using System.Text;

namespace Costate.Formulas;

internal enum TokenKind
{
    Number,
    Name,
    Symbol,
    End,
}

/// <summary>What stands between a token and the one before. Inside square brackets it separates entries and rows.</summary>
internal enum Gap
{
    None,
    Space,
    Line,
}

/// <summary>A word of a formula. Its text is the plain spelling, whatever characters stand from Start to End.</summary>
internal sealed record Token(TokenKind Kind, string Text, int Start, int End, Gap Gap)
{
    /// <summary>What stood before a name with a point: "np" for any of Python's modules, or "builtin".</summary>
    public string? Module { get; init; }

    /// <summary>Whether this is the power or transpose of x², xᵀ or x.T, which belongs to the one value before it.</summary>
    public bool IsPostfix { get; init; }

    public bool Is(string symbol) => Kind == TokenKind.Symbol && Text == symbol;
}

/// <summary>Splits a formula into tokens, and gives what was pasted from a PDF, Python or MATLAB its plain spelling.</summary>
internal sealed class Lexer(FormulaText formula)
{
    public const string Python = "np", BuiltIn = "builtin";

    private const string Superscripts = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻";

    private readonly string text = formula.Text;
    private readonly List<Token> tokens = [];
    private int at;
    private Gap gap;
    private string? module;
    private int moduleStart;

    public static List<Token> Split(FormulaText formula) => new Lexer(formula).ReadAll();

    public static bool IsName(string text) => text.Length > 0 && NameEnd(text, 0) == text.Length;

    public static string PlainName(string name) => Ascii.IsValid(name) || !IsName(name) ? name : Lookalikes.Fold(name);

    public static bool IsMinus(char c) => c is '-' or '−' or '–' or '—' or '‐' or '‑' or '‒' or '－';

    private static int NameEnd(string text, int start)
    {
        int end = start;
        while (end < text.Length && Rune.TryGetRuneAt(text, end, out var rune))
        {
            bool isLetter = rune.Value == '_' || (Rune.IsLetter(rune) && rune.Value is not ('ᵀ' or 'ʼ' or 'ˆ'));
            bool mayFollow = rune.Value is (>= '0' and <= '9') or (>= '₀' and <= '₉')
                || Rune.GetUnicodeCategory(rune) == UnicodeCategory.NonSpacingMark;
            if (!isLetter && !(mayFollow && end > start))
                break;
            end += rune.Utf16SequenceLength;
        }
        return end;
    }

    private char Peek(int ahead = 0) => at + ahead < text.Length ? text[at + ahead] : '\0';

    private List<Token> ReadAll()
    {
        while (SkipBlanks())
        {
            if (tokens.Count > Limits.FormulaTokens)
                throw formula.Error(at, $"the formula has over {Limits.FormulaTokens} symbols; put large matrices in files");
            if (char.IsAsciiDigit(Peek()) || (Peek() == '.' && char.IsAsciiDigit(Peek(1))))
                ReadNumber();
            else if (NameEnd(text, at) > at)
                ReadName();
            else if (Superscripts.Contains(Peek()))
                ReadSuperscript();
            else
                ReadSymbol();
        }
        Add(TokenKind.End, "", 0);
        return tokens;
    }

    private void Add(TokenKind kind, string spelling, int length, bool isPostfix = false)
    {
        var token = new Token(kind, spelling, module is null ? at : moduleStart, at + length, gap);
        tokens.Add(formula.Edition == Edition.First ? token : token with { Module = module, IsPostfix = isPostfix });
        (at, gap, module) = (at + length, Gap.None, null);
    }

    private bool SkipBlanks()
    {
        bool isContinued = false;
        for (; at < text.Length; at++)
        {
            char c = Peek();
            if (c == '#')
            {
                while (at + 1 < text.Length && !IsLineEnd(Peek(1)))
                    at++;
            }
            else if (c == '.' && Peek(1) == '.' && Peek(2) == '.' && EndsLine(at + 3))
            {
                (at, isContinued) = (at + 2, true);
            }
            else if (c == '\\' && EndsLine(at + 1))
            {
                isContinued = true;
            }
            else if (char.IsWhiteSpace(c))
            {
                gap = (IsLineEnd(c) && !isContinued) || gap == Gap.Line ? Gap.Line : Gap.Space;
            }
            else if (char.GetUnicodeCategory(c) != UnicodeCategory.Format)
            {
                return true;
            }
        }
        return false;
    }

    /// <summary>Word processors and PDF viewers have line ends of their own.</summary>
    private bool IsLineEnd(char c) =>
        c == '\n' || (formula.Edition > Edition.First && c is '\r' or '\v' or '\u0085' or '\u2028' or '\u2029');

    private bool EndsLine(int from) => text.AsSpan(from).TrimStart(" \t\r") is ['\n', ..];

    private void ReadNumber()
    {
        int length = Digits(0);
        if (Peek(length) == '.' && Peek(length + 1) is not ('*' or '/' or '^' or '\'' or '.'))
            length = Digits(length + 1);
        int exponent = length + (Peek(length + 1) == '+' || IsMinus(Peek(length + 1)) ? 2 : 1);
        if (Peek(length) is 'e' or 'E' && char.IsAsciiDigit(Peek(exponent)))
            length = Digits(exponent);
        if (Peek(length) == '.' && char.IsAsciiDigit(Peek(length + 1)))
            throw formula.Error(at + length, "a number has one decimal point at most, and none in its exponent");
        var plain = text.ToCharArray(at, length);
        for (int i = 0; i < length; i++)
            plain[i] = IsMinus(plain[i]) ? '-' : plain[i];
        Add(TokenKind.Number, new string(plain), length);
    }

    private int Digits(int from)
    {
        while (char.IsAsciiDigit(Peek(from)))
            from++;
        return from;
    }

    private void ReadName()
    {
        int end = NameEnd(text, at);
        string name = PlainName(text[at..end]);
        if (name is "np" or "numpy" or "math" or "linalg" or BuiltIn && Peek(end - at) == '.' && NameEnd(text, end + 1) > end + 1)
            (moduleStart, module, at) = (module is null ? at : moduleStart, name == BuiltIn ? BuiltIn : Python, end + 1);
        else
            Add(TokenKind.Name, name, end - at);
    }

    private void ReadSuperscript()
    {
        Add(TokenKind.Symbol, "^", 0, isPostfix: true);
        if (Peek() == '⁻')
            Add(TokenKind.Symbol, "-", 1);
        var digits = new StringBuilder();
        while (Superscripts.IndexOf(Peek(digits.Length)) is >= 0 and < 10 and var digit)
            digits.Append((char)('0' + digit));
        if (digits.Length == 0)
            throw formula.Error(at, "a digit must follow the raised minus sign");
        Add(TokenKind.Number, digits.ToString(), digits.Length);
    }

    private void ReadSymbol()
    {
        string? first = Plain(Peek()), second = Plain(Peek(1));
        if ((Peek() == '.' && second is "*" or "/" or "^") || (Peek() == '*' && Peek(1) == '*'))
            Add(TokenKind.Symbol, Peek() + second, 2);
        else if ((Peek() == '.' && (second == "'" || (Peek(1) == 'T' && NameEnd(text, at + 1) == at + 2)))
            || (first, Peek(1)) is ("^", '⊤'))
            Add(TokenKind.Symbol, "'", 2, isPostfix: second != "'" || first == "^");
        else if (Pair(Peek(), Peek(1)) is { } pair)
            Add(TokenKind.Symbol, pair, 2);
        else
            Add(TokenKind.Symbol, first ?? throw formula.Error(at, Hints.ForCharacter(Peek(), text)), 1, Peek() is 'ᵀ' or '⊤');
    }

    private static string? Pair(char first, char second) => (first, second) switch
    {
        ('<' or '>' or '=', '=') => first + "=",
        ('~' or '!', '=') => "~=",
        ('&', '&') or ('|', '|') => first.ToString(),
        _ => null,
    };

    private static string? Plain(char c) => c switch
    {
        '+' or '*' or '/' or '^' or '(' or ')' or '[' or ']' or ',' or ';' or ':' => c.ToString(),
        '\\' or '<' or '>' or '&' or '|' or '~' => c.ToString(),
        '≤' or '⩽' => "<=",
        '≥' or '⩾' => ">=",
        '≠' => "~=",
        '∧' => "&",
        '∨' => "|",
        '!' or '¬' => "~",
        '×' or '·' or '⋅' or '∗' or '∙' or '@' => "*",
        '÷' or '∕' or '⁄' => "/",
        '\'' or '’' or '‘' or '′' or '´' or 'ʼ' or 'ᵀ' or '⊤' => "'",
        'ˆ' => "^",
        '⊙' => ".*",
        _ => IsMinus(c) ? "-" : null,
    };
}
