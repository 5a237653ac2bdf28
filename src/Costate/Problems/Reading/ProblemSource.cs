using Costate.Formulas;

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

    public Edition Edition { get; init; } = Edition.Current;

    /// <summary>The names of the overrides that were written under the first edition. Later ones may have joined them.</summary>
    public IReadOnlyList<string> FirstEditionOverrides { get; init; } = [];
}
