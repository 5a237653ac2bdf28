namespace Costate.Problems;

/// <summary>An entry of the <c>[solver]</c> table.</summary>
/// <param name="Key">The key in lower case.</param>
/// <param name="Values">The value as text in the invariant culture; an array gives one item for each element.</param>
/// <param name="Location">Where the key stands.</param>
internal sealed record Setting(string Key, IReadOnlyList<string> Values, SourceLocation Location);
