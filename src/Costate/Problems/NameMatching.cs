using System.Text.RegularExpressions;
using Costate.Formulas;

namespace Costate.Problems;

/// <summary>Finds names among labels that may spell them otherwise: x[1] as X1, x_1, x(1) or "x[1] (m/s)".</summary>
internal static partial class NameMatching
{
    /// <summary>From strict to loose, so that x and X, or x1 and x_1, are told apart where both are there.</summary>
    private static readonly Func<string, string>[] Spellings =
    [
        label => label, Bare, label => Bare(WithoutUnits(label)), label => Bare(WithoutUnits(label)).ToLowerInvariant(),
    ];

    /// <summary>For each name, the place of the one label that spells it; −1 if none does, or several.</summary>
    public static int[] Find(IReadOnlyList<string> names, IReadOnlyList<string> labels)
    {
        int[] places = [.. names.Select(_ => -1)];
        foreach (var spelling in Spellings)
        {
            var free = Enumerable.Range(0, labels.Count).Except(places).ToLookup(j => spelling(labels[j]));
            foreach (var alike in Enumerable.Range(0, names.Count).Where(i => places[i] < 0).ToLookup(i => spelling(names[i])))
            {
                if (alike.Count() == 1 && free[alike.Key].Count() == 1)
                    places[alike.Single()] = free[alike.Key].Single();
            }
        }
        return places;
    }

    public static string Bare(string name) => string.Concat(Lexer.PlainName(name).Where(char.IsLetterOrDigit));

    private static string WithoutUnits(string label) => Units().Replace(label, "").Trim();

    /// <summary>
    /// Brackets at the end that hold more than an index, what R makes of them ("vel..m.s."), or a unit as in "pos / m" and
    /// "pos in m".
    /// </summary>
    [GeneratedRegex(@"(\((?!\d+\)).*\)|\[(?!\d+\]).*\]|\.\.\D.*\.|/(?!\s*dt$).+| in .+)$")]
    private static partial Regex Units();
}
