using System.Text;

namespace Costate.Formulas;

/// <summary>A formula as the user wrote it.</summary>
/// <param name="Text">The characters, after any escapes of the file are undone.</param>
/// <param name="Locate">Where the character at an offset stands in the file.</param>
internal sealed record FormulaText(string Text, Func<int, SourceLocation?> Locate)
{
    private const int LongestQuote = 80;

    public Edition Edition { get; init; } = Edition.Current;

    /// <summary>The offsets of the characters that the file wrote as escapes, such as \t.</summary>
    public IReadOnlyList<int> Escapes { get; init; } = [];

    public List<Token> Tokens => field ??= Lexer.Split(this);

    /// <summary>A formula from outside a file, such as a flag's value, where every fault has the same place.</summary>
    public static FormulaText At(string text, SourceLocation? location) => new(text, _ => location);

    /// <summary>Text for a message: on one line, and cut short if it is long.</summary>
    public static string Abridge(string text)
    {
        string line = string.Join(' ', text.Split((char[]?)null, StringSplitOptions.RemoveEmptyEntries));
        line = line.Length <= LongestQuote ? line : line[..(LongestQuote - 3)] + "...";
        var printable = new StringBuilder();
        foreach (var rune in line.EnumerateRunes())
            printable.Append(Rune.IsControl(rune) ? "?" : rune.ToString());
        return printable.ToString();
    }

    /// <summary>The first character of a token as it was written, before it got its plain spelling.</summary>
    public char Written(Token token) => Text[token.Start];

    public string Quote(int start, int end) => Abridge(Text[start..end]);

    public InputException Error(int offset, string reason, bool isAboutValues = false) =>
        new(reason, Locate(offset)) { IsAboutValues = isAboutValues };
}
