using System.Text.Json;
using Costate.Formulas;
using Costate.Numerics;

namespace Costate.Policies;

/// <summary>The outside of policy.json: its kind, its version, the problem and the checksum. See docs/policy-file.md.</summary>
internal static class PolicyFile
{
    public const int Format = 2;

    private const string Kind = "costate-policy";
    private const int LargestFile = 2000 << 20;
    private const string Remedy = "restore the original file, or solve again";

    public static void Write(Policy policy, Stream stream)
    {
        var checksum = new Checksum(stream);
        using (var json = new Utf8JsonWriter(checksum))
        {
            json.WriteStartObject();
            json.WriteString("kind", Kind);
            json.WriteNumber("format", Format);
            json.WritePropertyName("problem");
            policy.Problem.WriteJson(json);
            json.WriteNumbers("times", policy.Grid.Times);
            if (policy.Backoff is { } backoff)
            {
                json.WritePropertyName("backoff");
                FormulaJson.Write(json, backoff.Nodes);
            }
            new SliceWriter(json).Write(policy.Slices);
        }
        checksum.Close();
    }

    public static Policy Read(Stream stream, string name)
    {
        try
        {
            return Read(ReadAll(stream));
        }
        catch (InputException fault)
        {
            string reason = fault.Location is null ? fault.Reason : $"the stored problem does not load: {fault.Message}";
            throw new InputException(reason, new SourceLocation(name));
        }
        catch (OutOfMemoryException)
        {
            throw new InputException("the policy does not fit in the memory that is available", new SourceLocation(name));
        }
    }

    private static Policy Read(ReadOnlyMemory<byte> bytes)
    {
        bytes = bytes.Span.StartsWith("\uFEFF"u8) ? bytes[3..] : bytes;
        using var document = Parse(bytes);
        var root = document.RootElement;
        try
        {
            int format = ReadFormat(root);
            if (!Checksum.Holds(bytes.Span))
                throw new InputException($"the policy was edited, reformatted or damaged, as its checksum differs; {Remedy}");
            var problem = Problem.ReadJson(root.Field("problem"));
            var slices = new SliceReader(problem).Read(root);
            return format == 1
                ? new Policy(problem, slices)
                : new Policy(problem, ReadGrid(root, problem, slices.Length), slices).With(ReadBackoff(root, problem.StateCount));
        }
        catch (Exception fault) when (fault is FormatException or InvalidOperationException)
        {
            string detail = fault is FormatException ? fault.Message.TrimEnd('.') : "a value is of the wrong type";
            throw new InputException($"the policy is not valid ({detail}); {Remedy}");
        }
    }

    private static int ReadFormat(JsonElement root)
    {
        if (root.ValueKind != JsonValueKind.Object || !root.TryGetProperty("kind", out var kind) || kind.ToString() != Kind)
            throw NotAPolicy();
        int format = root.Field("format").Integer("format", 1, int.MaxValue);
        if (format > Format)
            throw new InputException($"the policy has format {format}, newer than this version reads ({Format}); update Costate");
        return format;
    }

    private static TimeGrid ReadGrid(JsonElement root, Problem problem, int count)
    {
        double[] times = root.Vector("times", count);
        bool fitsHorizon = problem.IsStationary ? count == 2 : times[^1] == problem.Horizon;
        return times[0] == 0 && fitsHorizon && times.Zip(times[1..]).All(pair => pair.First < pair.Second)
            ? new TimeGrid(times)
            : throw JsonFields.OutOfRange("times");
    }

    private static FeatureFormulas? ReadBackoff(JsonElement root, int states) =>
        !root.TryGetProperty("backoff", out var json) ? null
        : FormulaJson.Read(json, states) is var formulas && formulas.Length == states ? new FeatureFormulas(formulas, states)
        : throw JsonFields.OutOfRange("backoff");

    private static JsonDocument Parse(ReadOnlyMemory<byte> bytes)
    {
        try
        {
            return JsonDocument.Parse(bytes);
        }
        catch (JsonException)
        {
            throw bytes.Span.TrimStart(" \t\r\n"u8) is [] or [(byte)'{', ..]
                ? new InputException($"the policy is truncated or damaged, as it is not complete JSON; {Remedy}")
                : NotAPolicy();
        }
    }

    private static InputException NotAPolicy() => new("this is not a policy file; name the policy.json that a solve wrote");

    private static ReadOnlyMemory<byte> ReadAll(Stream stream)
    {
        long expected = stream.CanSeek ? stream.Length - stream.Position : 0;
        var bytes = new MemoryStream(expected <= LargestFile ? (int)expected : throw TooLarge());
        var buffer = new byte[1 << 16];
        for (int count; (count = stream.Read(buffer)) > 0;)
            bytes.Write(buffer, 0, bytes.Length + count <= LargestFile ? count : throw TooLarge());
        return bytes.GetBuffer().AsMemory(0, (int)bytes.Length);

        static InputException TooLarge() => new($"the file is over the limit of {LargestFile >> 20} MB for a policy");
    }
}
