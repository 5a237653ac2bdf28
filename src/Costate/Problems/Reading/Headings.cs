using System.Globalization;
using Costate.Formulas;

namespace Costate.Problems;

/// <summary>Finds which column of a table of samples belongs to which state, from the lines of text above its numbers.</summary>
internal sealed class Headings(Table table, string[] states)
{
    private const string Remedy = "head each column with the name of its state";

    /// <summary>The lines that have a cell for each column.</summary>
    private IEnumerable<string[]> Lines => table.Preamble.Where(line => line.Length == table.Numbers.Width);

    /// <summary>
    /// The first line that names every state, and the column of each state; no columns if there is no such line.
    /// </summary>
    public (string[] Line, int[]? Columns) Match() =>
        Lines.FirstOrDefault(line => !Find(line).Contains(-1)) is { } found ? (found, Find(found)) : ([], null);

    public (string[] Line, int[]? Columns) MatchAsInFirstEdition()
    {
        string[] headings = Array.ConvertAll(table.Headings, NameMatching.Bare);
        int[] columns = Array.ConvertAll(states, state => Array.IndexOf(headings, NameMatching.Bare(state)));
        return (table.Headings, !columns.Contains(-1) && columns.Distinct().Count() == states.Length ? columns : null);
    }

    /// <summary>
    /// Before columns are taken by position, refuses any sign of another order. Returns a warning, if one is due.
    /// </summary>
    public string? CheckOrder(Item name)
    {
        if (states.Length == 1)
            return null;
        foreach (string[] line in Lines)
        {
            int[] columns = Find(line);
            if (columns.Any(column => column >= 0))
            {
                string[] missing = [.. states.Where((_, i) => columns[i] < 0)];
                throw name.Error($"the headings {Quote(line)} name some states, but not {Description.List(missing)}; {Remedy}");
            }
        }
        if (table.Preamble.FirstOrDefault(SuggestsAnotherOrder) is { } odd)
            throw name.Error($"the line {Quote(odd)} above the samples suggests another order than that of [states]; {Remedy}");
        return Lines.FirstOrDefault() is { } headings && !IsNumbering(headings)
            ? $"the headings {Quote(headings)} of the samples name no state, so the columns are taken as "
                + $"{Description.List(states)}; to be sure of the order, {Remedy}"
            : null;
    }

    private static string Quote(string[] line) => $"'{FormulaText.Abridge(string.Join(", ", line))}'";

    /// <summary>V1, V2, … or 0, 1, …, as programs head columns that have no names.</summary>
    private static bool IsNumbering(string[] line) => ((int[])[0, 1]).Any(first => line.Index().All(cell =>
        NameMatching.Bare(cell.Item) == Stem(line[0]) + (cell.Index + first).ToString(CultureInfo.InvariantCulture)));

    private static string Stem(string label) => NameMatching.Bare(label).TrimEnd("0123456789".ToCharArray());

    /// <summary>A vector whose headings include x0 is counted from 0.</summary>
    private int[] Find(string[] line)
    {
        string[] vectors =
            [.. states.Where(state => state.EndsWith("[1]", StringComparison.Ordinal)).Select(state => state[..^3])];
        int[] zeroth = NameMatching.Find([.. vectors.Select(vector => vector + "[0]")], line);
        var fromZero = vectors.Where((vector, k) => zeroth[k] >= 0 && !states.Contains(vector + "0")).ToHashSet();
        return NameMatching.Find([.. states.Select(state => state.Split('[', ']') is [var vector, var index, _]
            && fromZero.Contains(vector) ? $"{vector}[{int.Parse(index, CultureInfo.InvariantCulture) - 1}]" : state)], line);
    }

    /// <summary>
    /// Whether words that resemble states, as "velocity" does vel, stand in the wrong columns or the wrong sequence.
    /// </summary>
    private bool SuggestsAnotherOrder(string[] line)
    {
        if (line.Length == states.Length)
        {
            return !IsNumbering(line) && line.Index().Any(cell =>
                !Resembles(cell.Item, states[cell.Index]) && states.Any(state => Resembles(cell.Item, state)));
        }
        int[] places = [.. NameMatching.Find(states, [.. line.SelectMany(Words)]).Where(place => place >= 0)];
        return !places.SequenceEqual(places.Order());
    }

    private static bool Resembles(string heading, string state)
    {
        string name = NameMatching.Bare(state);
        return heading.Split(' ', '_', '.', '-', ':', '=').Prepend(heading).Select(NameMatching.Bare).Any(word =>
            word.StartsWith(name, StringComparison.OrdinalIgnoreCase)
            || (name.Length >= 3 && word.Contains(name, StringComparison.OrdinalIgnoreCase))
            || (word.Length >= 3 && name.StartsWith(word, StringComparison.OrdinalIgnoreCase)));
    }

    private static string[] Words(string text) => text.Split(" \t,;:=|".ToCharArray(), StringSplitOptions.RemoveEmptyEntries);
}
