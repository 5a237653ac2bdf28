namespace Costate.Formulas;

/// <summary>Finds what a misspelt name was meant to be.</summary>
internal static class Spelling
{
    private const int LongestName = 64;

    /// <summary>The known name that is fewest edits away, or null if none is close.</summary>
    public static string? Nearest(string name, IEnumerable<string> known)
    {
        if (name.Length > LongestName)
            return null;
        string? nearest = null;
        int fewest = (name.Length == 1 ? 0 : Math.Max(1, (name.Length + 1) / 3)) + 1;
        foreach (string candidate in known.Where(candidate => candidate.Length <= LongestName))
        {
            int edits = Edits(name.ToLowerInvariant(), candidate.ToLowerInvariant());
            if (edits < fewest)
                (nearest, fewest) = (candidate, edits);
        }
        return nearest ?? known.FirstOrDefault(candidate => Math.Min(name.Length, candidate.Length) >= 3
            && (name.StartsWith(candidate, StringComparison.OrdinalIgnoreCase)
                || candidate.StartsWith(name, StringComparison.OrdinalIgnoreCase)));
    }

    /// <summary>The end of a message: "did you mean 'steps'?", or else "use one of: …".</summary>
    public static string Suggest(string name, IEnumerable<string> known) =>
        Nearest(name, known) is { } nearest ? $"did you mean '{nearest}'?"
        : known.Any() ? $"use one of: {string.Join(", ", known.Take(20))}{(known.Skip(20).Any() ? ", ..." : "")}"
        : "remove it";

    /// <summary>Insertions, deletions, replacements and swaps of neighbours.</summary>
    private static int Edits(string a, string b)
    {
        var edits = new int[a.Length + 1, b.Length + 1];
        for (int i = 0; i <= a.Length; i++)
        {
            for (int j = 0; j <= b.Length; j++)
            {
                edits[i, j] = i == 0 || j == 0 ? i + j
                    : Math.Min(
                        Math.Min(edits[i - 1, j], edits[i, j - 1]) + 1, edits[i - 1, j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1));
                if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
                    edits[i, j] = Math.Min(edits[i, j], edits[i - 2, j - 2] + 1);
            }
        }
        return edits[a.Length, b.Length];
    }
}
