using Costate.Numerics;

namespace Costate.Problems;

/// <summary>All that a problem is read from, so that it can be read again without its files.</summary>
/// <param name="File">The name that messages give the text.</param>
/// <param name="Text">The TOML.</param>
/// <param name="Overrides">Formulas that replace those of parameters or of the horizon.</param>
/// <param name="Tables">The tables that the text names, by their paths as written.</param>
internal sealed record ProblemSource(
    string File, string Text, IReadOnlyDictionary<string, string> Overrides, IReadOnlyDictionary<string, Table> Tables)
{
    /// <summary>Where other tables are looked for; null if they may not be, as when the text came from a policy file.</summary>
    public string? Folder { get; init; }
}

/// <summary>The numbers of a matrix or sample file, and the headings of its columns if it has any.</summary>
internal sealed record Table(Matrix Numbers, string[] Headings);
