namespace Costate.Problems;

/// <summary>
/// A table's first row 0, 1, 2, … may be data, or the labels that pandas writes. The problem is read both ways for each such
/// table. Where the sizes fit one reading only, that is the problem; where they fit several, it is refused.
/// </summary>
internal sealed class Readings(ProblemSource source)
{
    private const int MostTries = 256;

    private readonly Dictionary<string, Table> loaded = [];
    private readonly List<Reading> valid = [];
    private readonly List<(InputException Fault, string[] Labelled)> failed = [];

    public static Problem Choose(ProblemSource source) => new Readings(source).Choose();

    private Problem Choose()
    {
        Try([], decided: 0);
        // A scalar fits any size, so a reading that needs more of that to drop a row is not told by the sizes.
        var best = valid.FindAll(reading => !valid.Exists(other =>
            other.Stretches < reading.Stretches && other.Labelled.All(reading.Labelled.Contains)));
        return best switch
        {
            [var only] => Unproved(only) is { } path ? throw Doubt(path) : only.Problem,
            // Sizes that do not fit end a reading early, so the fault that comes latest is the one left when they do.
            [] => throw failed.Select(reading => reading.Fault).MaxBy(fault => (fault.Location?.Line, fault.Location?.Column))!,
            [var first, var second, ..] =>
                throw Doubt(second.Labelled.Except(first.Labelled).Concat(first.Labelled.Except(second.Labelled)).First()),
        };
    }

    /// <summary>Reads with every undecided table as data, and then once more for each of those as the next with labels.</summary>
    private void Try(string[] labelled, int decided)
    {
        if (valid.Count + failed.Count == MostTries)
            throw Doubt(labelled[0]);
        var tables = new TableFiles(source, loaded, labelled);
        try
        {
            var problem = new ProblemReader(source, tables).Read();
            valid.Add(new Reading(problem, labelled, problem.Scope.Algebra.Stretches));
        }
        catch (InputException fault) when (tables.Doubtful.Count > 0)
        {
            failed.Add((fault, labelled));
        }
        for (int next = decided; next < tables.Doubtful.Count; next++)
            Try([.. labelled, tables.Doubtful[next]], next + 1);
    }

    /// <summary>A table whose first row was ruled out as data by its values alone, as by a repeated point.</summary>
    private string? Unproved(Reading chosen) => failed
        .Where(other => other.Fault.IsAboutValues && other.Labelled.All(chosen.Labelled.Contains))
        .SelectMany(other => chosen.Labelled.Except(other.Labelled))
        .FirstOrDefault();

    private InputException Doubt(string path) => new(
        "this row may be data or the labels 0, 1, ... of pandas, and the sizes do not tell; "
        + "if it is labels, remove it or save with header=False, and if it is data, write 0.0 for its 0",
        loaded[path].DoubtfulRow);

    private sealed record Reading(Problem Problem, string[] Labelled, int Stretches);
}
