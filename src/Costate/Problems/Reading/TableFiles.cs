using Costate.Formulas;

namespace Costate.Problems;

/// <summary>The tables of one reading of a problem.</summary>
/// <param name="source">The problem's source.</param>
/// <param name="loaded">The files that any reading has opened, by their paths as written.</param>
/// <param name="labelled">The paths of those whose doubtful first row this reading takes for labels.</param>
internal sealed class TableFiles(ProblemSource source, Dictionary<string, Table> loaded, IReadOnlyList<string> labelled)
{
    private long entries;

    /// <summary>The tables that were used, as they are to be stored.</summary>
    public Dictionary<string, Table> Used { get; } = [];

    /// <summary>The paths of the tables with a doubtful first row, in the order in which they were met.</summary>
    public List<string> Doubtful { get; } = [];

    public Table Read(Item name)
    {
        string path = name.Text?.Text ?? throw name.Error("a file's name goes in quotes, as in \"A.csv\"");
        if (Used.TryGetValue(path, out var table))
            return table;
        table = source.Tables.GetValueOrDefault(path) ?? Load(path, name);
        if ((entries += table.Numbers.Data.Length) > Limits.TableEntries)
            throw name.Error($"the tables hold over {Limits.TableEntries} numbers in all");
        return Used[path] = table;
    }

    private Table Load(string path, Item name)
    {
        string folder =
            source.Folder ?? throw name.Error($"the table '{FormulaText.Abridge(path)}' is not stored with the problem");
        if (!loaded.TryGetValue(path, out var table))
            loaded[path] = table = TableReader.Load(Path.Combine(folder, path.Replace('\\', '/')), name.Location);
        if (table.DoubtfulRow is not null)
            Doubtful.Add(path);
        return labelled.Contains(path) ? table.WithoutFirstRow() : table;
    }
}
