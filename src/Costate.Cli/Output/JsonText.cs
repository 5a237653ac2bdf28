using System.Buffers;
using System.Text;
using System.Text.Encodings.Web;
using System.Text.Json;

namespace Costate.Cli;

/// <summary>Writes JSON for people to read too, and without reflection, which is slow to start.</summary>
internal static class JsonText
{
    private static JsonWriterOptions Layout =>
        new() { Indented = true, NewLine = "\n", Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping };

    public static string Object(Action<Utf8JsonWriter> members)
    {
        var buffer = new ArrayBufferWriter<byte>();
        using (var json = new Utf8JsonWriter(buffer, Layout))
        {
            json.WriteStartObject();
            members(json);
            json.WriteEndObject();
        }
        return Encoding.UTF8.GetString(buffer.WrittenSpan);
    }

    public static void WriteObject(this Utf8JsonWriter json, string name, Action members)
    {
        json.WriteStartObject(name);
        members();
        json.WriteEndObject();
    }

    public static void WriteFinite(this Utf8JsonWriter json, string name, double value) =>
        json.WriteNumber(name, Finite.Check(value, name));

    public static void WriteStrings(this Utf8JsonWriter json, string name, IEnumerable<string> items)
    {
        json.WriteStartArray(name);
        foreach (string item in items)
            json.WriteStringValue(item);
        json.WriteEndArray();
    }
}

/// <summary>The last guard before an output: every number that is written passes here.</summary>
internal static class Finite
{
    public static double Check(double value, string what) => double.IsFinite(value)
        ? value
        : throw new SolveFailedException(
            $"'{what}' is not a finite number in the results; try more steps, or rescale the problem");
}
