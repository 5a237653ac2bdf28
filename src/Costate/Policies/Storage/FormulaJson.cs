using System.Text.Json;
using Costate.Formulas;

namespace Costate.Policies;

/// <summary>
/// Formulas of t and x as a list of nodes, each of which names its operands by their earlier places in the list.
/// </summary>
internal static class FormulaJson
{
    public static void Write(Utf8JsonWriter json, Node[] formulas)
    {
        var tape = new Tape(formulas);
        json.WriteStartObject();
        json.WriteStartArray("nodes");
        foreach (var node in tape.Nodes)
        {
            json.WriteStartObject();
            json.WriteString(
                "op", node.Op != Op.Variable ? node.Op.ToString().ToLowerInvariant() : node.Uses == Role.Time ? "t" : "x");
            if (node.Operands.Length > 0)
                WritePlaces("of", node.Operands);
            if (node.Op == Op.Entry || (node.Op == Op.Variable && node.Uses == Role.State))
                json.WriteNumber("index", node.Index);
            if (node.Op is Op.Constant or Op.Product or Op.Table)
                json.WriteNumbers("value", node.Matrix?.Data ?? [node.Value]);
            json.WriteEndObject();
        }
        json.WriteEndArray();
        WritePlaces("outputs", tape.Outputs);
        json.WriteEndObject();

        void WritePlaces(string name, Node[] nodes)
        {
            json.WriteStartArray(name);
            foreach (var node in nodes)
                json.WriteNumberValue(tape.PositionOf(node));
            json.WriteEndArray();
        }
    }

    public static Node[] Read(JsonElement json, int stateCount)
    {
        var nodes = new List<Node>();
        foreach (var item in json.Field("nodes").EnumerateArray())
            nodes.Add(ReadNode(item, item.TryGetProperty("of", out _) ? ReadPlaces(item, "of") : [], stateCount));
        var outputs = ReadPlaces(json, "outputs");
        return Array.TrueForAll(outputs, IsScalar) ? outputs : throw JsonFields.OutOfRange("outputs");

        Node[] ReadPlaces(JsonElement owner, string name) =>
            [.. owner.Field(name).EnumerateArray().Select(place => nodes[place.Integer(name, 0, nodes.Count - 1)])];
    }

    private static Node ReadNode(JsonElement json, Node[] operands, int stateCount)
    {
        string name = json.Field("op").GetString() ?? "";
        switch (name, operands)
        {
            case ("t", []):
                return Node.Time;
            case ("x", []):
                return Node.Variable(Role.State, json.Field("index").Integer("index", 0, stateCount - 1));
            case ("constant", []) when json.Numbers("value") is [double value]:
                return value;
            case ("entry", [{ Op: Op.Product, Matrix: { } matrix }]):
                return new Node(Op.Entry, operands, index: json.Field("index").Integer("index", 0, matrix.Height - 1));
            case ("table", []) when json.Numbers("value").Length is > 1 and var count:
                return Node.Table(json.Vector("value", count));
            case ("locate" or "lookup", [{ Op: Op.Table }, var place]) when IsScalar(place):
                return new Node(name == "locate" ? Op.Locate : Op.Lookup, operands);
            case ("product", [_, ..]) when Array.TrueForAll(operands, IsScalar):
                int height = json.Numbers("value").Length / operands.Length;
                return new Node(Op.Product, operands, matrix: json.Matrix("value", height, operands.Length));
        }
        bool isFunction = name.All(char.IsAsciiLetterOrDigit) & Enum.TryParse(name, ignoreCase: true, out Op op);
        return isFunction && op is >= Op.Add and < Op.Product && operands.Length == (op < Op.Negate ? 2 : 1)
            && operands.All(IsScalar)
            ? new Node(op, operands)
            : throw new FormatException("a formula has an unknown operation, or the wrong operands");
    }

    private static bool IsScalar(Node node) => node.Op is not (Op.Product or Op.Table);
}
