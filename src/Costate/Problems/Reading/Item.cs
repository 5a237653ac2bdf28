using System.Globalization;
using Costate.Formulas;

namespace Costate.Problems;

/// <summary>A value in a TOML file, with its place. Exactly one of its contents is set.</summary>
internal sealed class Item(SourceLocation location)
{
    public SourceLocation Location => location;

    public double? Number { get; init; }

    public FormulaText? Text { get; init; }

    public List<Item>? List { get; init; }

    public OrderedDictionary<string, Field>? Fields { get; init; }

    /// <summary>An integer, a truth value or a date as text, which a double might not hold.</summary>
    public string? Word { get; init; }

    /// <summary>Every formula in this value.</summary>
    public IEnumerable<FormulaText> Formulas =>
        Text is not null ? [Text] : List?.SelectMany(item => item.Formulas) ?? [];

    public string? AsText => Word ?? Text?.Text ?? Number?.ToString("R", CultureInfo.InvariantCulture);

    public InputException Error(string reason) => new(reason, location);
}

/// <summary>A key of a table, where it stands, and its value.</summary>
internal sealed record Field(string Key, SourceLocation Location, Item Value)
{
    public InputException Error(string reason) => new(reason, Location);

    /// <summary>The fields of this table under the user's own names.</summary>
    public IEnumerable<Field> Members(string example) =>
        Value.Fields?.Values ?? throw Value.Error($"'{Key}' must be a table, as in {example}");

    /// <summary>The fields of this table by their keys in lower case, each of which must be known.</summary>
    public Dictionary<string, Field> Known(string example, params string[] keys)
    {
        var fields = new Dictionary<string, Field>();
        foreach (var field in Members(example))
        {
            string key = field.Key.ToLowerInvariant();
            if (keys.Length > 0 && !keys.Contains(key))
                throw field.Error($"unknown key '{FormulaText.Abridge(field.Key)}' in {Key}; {Advice(key, keys)}");
            if (!fields.TryAdd(key, field))
                throw field.Error($"'{key}' is given twice in {Key}; remove one");
        }
        return fields;
    }

    private static string Advice(string key, string[] keys)
    {
        string? synonym = key switch
        {
            "lower" or "lb" => "min",
            "upper" or "ub" => "max",
            "sigma" or "sd" => "std",
            "var" or "variance" => "cov",
            "rho" or "corr" or "cov" or "covariance" when keys.Contains("correlation") => "correlation",
            "dim" or "length" or "n" => "size",
            "initial" or "start" or "x0" or "value" => "mean",
            "final" => "terminal",
            "stage" => "running",
            "t" or "tf" => "horizon",
            "title" => "name",
            "objective" => "cost",
            "inputs" => "controls",
            "params" or "constants" => "parameters",
            _ => null,
        };
        return key is "horizon" or "name" ? "move it to the top of the file, above the first section"
            : Spelling.Suggest(keys.Contains(synonym) ? synonym! : key, keys);
    }
}
