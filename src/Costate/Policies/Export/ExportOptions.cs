namespace Costate;

/// <summary>How a policy is written as C. The defaults give what <see cref="Policy.Export(ExportLanguage)"/> does.</summary>
public sealed class ExportOptions
{
    /// <summary>Whether the functions take <c>float</c>, and do no arithmetic in <c>double</c>.</summary>
    public bool SinglePrecision { get; init; }

    /// <summary>Whether the adjoint's function, and the tables that only it needs, are left out.</summary>
    public bool NoAdjoint { get; init; }

    /// <summary>
    /// The start of the functions' names: <c>cruise</c> gives <c>cruise_control</c>. It is <c>costate</c> by default.
    /// </summary>
    /// <exception cref="InputException">It cannot start a name in C.</exception>
    public string Prefix
    {
        get;
        init => field = value is [var first, ..] && char.IsAsciiLetter(first)
            && value.All(c => char.IsAsciiLetterOrDigit(c) || c == '_')
            ? value.TrimEnd('_')
            : throw new InputException(
                $"the prefix '{value}' cannot start a name in C; use a letter from a to z, then letters, digits or _");
    } = "costate";
}
