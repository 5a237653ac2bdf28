using System.Text.Json;
using static Costate.Cli.Wording;

namespace Costate.Cli;

/// <summary>How constraints were kept, for the terminal, the report and the JSON files.</summary>
internal static class ConstraintOutput
{
    /// <summary>A row for each constraint. Of many, those that are broken or that bind are shown.</summary>
    public static IEnumerable<(string Label, string Value, string Note)> Rows(IReadOnlyList<ConstraintStatistics> constraints)
    {
        const int Most = 12;
        var ranked = constraints.OrderBy(constraint => constraint.IsMet).ThenByDescending(c => Math.Abs(c.Multiplier ?? 0));
        foreach (var constraint in constraints.Count <= Most ? constraints : ranked.Take(Most))
        {
            string worth = constraint.Multiplier switch
            {
                null => "",
                0 => "; it does not bind",
                { } price when constraint.MaxProbability is not null =>
                    $"; multiplier {Number(price, 3)}: a percentage point more saves about {Number(price / 100, 2)}",
                { } price => $"; multiplier {Number(price, 3)}, the saving per unit of loosening",
            };
            yield return ($"Constraint {constraint.Name}", constraint.IsMet ? "met" : "NOT MET", constraint.Description + worth);
        }
        if (constraints.Count > Most)
            yield return ($"{constraints.Count - Most} more", ranked.Skip(Most).All(c => c.IsMet)
                ? "met"
                : "NOT MET", "listed in the JSON");
    }

    public static void Write(Utf8JsonWriter json, IReadOnlyList<ConstraintStatistics> constraints)
    {
        if (constraints.Count == 0)
            return;
        json.WriteStartArray("constraints");
        foreach (var constraint in constraints)
        {
            json.WriteStartObject();
            json.WriteString("name", constraint.Name);
            json.WriteBoolean("met", constraint.IsMet);
            json.WriteFinite("probability", constraint.Probability.Mean);
            json.WriteFinite("std_error", constraint.Probability.StandardError);
            json.WriteFinite("worst", constraint.Worst);
            foreach (var (key, value) in new[] { ("max_probability", constraint.MaxProbability),
                ("multiplier", constraint.Multiplier) })
            {
                if (value is { } number)
                    json.WriteFinite(key, number);
                else
                    json.WriteNull(key);
            }
            json.WriteString("description", constraint.Description);
            json.WriteEndObject();
        }
        json.WriteEndArray();
    }
}
