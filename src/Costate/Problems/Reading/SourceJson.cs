using System.Text.Json;
using Costate.Formulas;
using Costate.Numerics;

namespace Costate.Problems;

/// <summary>The source of a problem as JSON, for the files that must stand alone. Numbers keep every bit.</summary>
internal static class SourceJson
{
    public static void Write(Utf8JsonWriter writer, ProblemSource source)
    {
        writer.WriteStartObject();
        writer.WriteString("file", Path.GetFileName(source.File));
        writer.WriteString("text", source.Text);
        writer.WriteNumber("edition", (int)source.Edition);
        if (source.Edition == Edition.First)
        {
            writer.WriteStartArray("set_in_edition_1");
            foreach (string name in source.FirstEditionOverrides)
                writer.WriteStringValue(name);
            writer.WriteEndArray();
        }
        writer.WriteStartObject("set");
        foreach (var (name, formula) in source.Overrides)
            writer.WriteString(name, formula);
        writer.WriteEndObject();
        writer.WriteStartObject("tables");
        foreach (var (name, table) in source.Tables)
        {
            writer.WriteStartObject(name);
            writer.WriteNumber("columns", table.Numbers.Width);
            writer.WriteStartArray("headings");
            Array.ForEach(table.Headings, writer.WriteStringValue);
            writer.WriteEndArray();
            writer.WriteStartArray("numbers");
            Array.ForEach(table.Numbers.Data, writer.WriteNumberValue);
            writer.WriteEndArray();
            writer.WriteEndObject();
        }
        writer.WriteEndObject();
        writer.WriteEndObject();
    }

    public static ProblemSource Read(JsonElement json)
    {
        try
        {
            var source = new ProblemSource(
                Text(json.GetProperty("file")),
                Text(json.GetProperty("text")),
                json.GetProperty("set").EnumerateObject().ToDictionary(pair => pair.Name, pair => Text(pair.Value)),
                json.GetProperty("tables").EnumerateObject().ToDictionary(pair => pair.Name, pair => ReadTable(pair.Value)));
            var edition = ReadEdition(json);
            return edition > Edition.First ? source : source with
            {
                Edition = edition,
                FirstEditionOverrides = json.TryGetProperty("set_in_edition_1", out var names)
                    ? [.. names.EnumerateArray().Select(Text)]
                    : [.. source.Overrides.Keys],
            };
        }
        catch (Exception fault)
            when (fault is KeyNotFoundException or InvalidOperationException or FormatException or ArgumentException)
        {
            throw new InputException("the stored problem is incomplete or was edited; solve again to write it anew");
        }
    }

    private static Edition ReadEdition(JsonElement json) =>
        (json.TryGetProperty("edition", out var edition) ? (Edition)edition.GetInt32() : Edition.First) switch
        {
            < Edition.First => throw new FormatException(),
            > Edition.Current => throw new InputException("the stored problem is newer than this version reads; update Costate"),
            var known => known,
        };

    private static string Text(JsonElement json) => json.GetString() ?? throw new FormatException();

    private static Table ReadTable(JsonElement json)
    {
        int width = json.GetProperty("columns").GetInt32();
        string[] headings = [.. json.GetProperty("headings").EnumerateArray().Select(Text)];
        double[] numbers = [.. json.GetProperty("numbers").EnumerateArray().Select(number => number.GetDouble())];
        bool isWhole =
            width > 0 && numbers.Length > 0 && numbers.Length % width == 0 && (headings.Length == 0 || headings.Length == width);
        return isWhole && Array.TrueForAll(numbers, double.IsFinite)
            ? new Table(new Matrix(numbers.Length / width, width, numbers), headings)
            : throw new FormatException();
    }
}
