namespace Costate;

/// <summary>A place in a file, counted from 1.</summary>
/// <param name="File">The path as the user gave it, or a label such as <c>--set</c>.</param>
/// <param name="Line">The line, or 0 if the whole file is meant.</param>
/// <param name="Column">The column.</param>
public sealed record SourceLocation(string File, int Line = 0, int Column = 0)
{
    /// <summary>Formats the place as <c>file:line:column</c>.</summary>
    public override string ToString() => Line == 0 ? File : FormattableString.Invariant($"{File}:{Line}:{Column}");
}

/// <summary>A problem, setting or policy that cannot be used as given. The message says what is wrong and what to do.</summary>
/// <param name="reason">What is wrong, and what to do.</param>
/// <param name="location">Where, if the input came from text.</param>
public sealed class InputException(string reason, SourceLocation? location = null)
    : Exception(location is null ? reason : $"{location}: {reason}")
{
    /// <summary>The message without its location.</summary>
    public string Reason { get; } = reason;

    /// <summary>Where the fault is, if the input came from text.</summary>
    public SourceLocation? Location { get; } = location;

    /// <summary>Whether the numbers in a formula are at fault, as opposed to its sizes or its text.</summary>
    internal bool IsAboutValues { get; init; }
}
