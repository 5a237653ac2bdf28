using System.Globalization;
using System.Text;
using Costate.Numerics;

namespace Costate.Problems;

/// <summary>One line of a problem file: a key and a formula, or a key and an inline table of formulas.</summary>
internal sealed record Statement(string Section, string Key, Expr? Value, params (string Key, Expr? Value)[] Options);

/// <summary>
/// Writes what was stated in C# as a problem file. Reading that file back gives the problem, so both ways in share every check,
/// and a built problem can be saved and shown like any other.
/// </summary>
internal sealed class ProblemWriter(ProblemBuilder builder, List<Statement> statements)
{
    /// <summary>A larger array is stored as a table.</summary>
    private const int LargestInlineArray = 400;

    /// <summary>
    /// A formula that would nest deeper than this, or repeat more characters, is given a name under [definitions].
    /// </summary>
    private const int Deepest = 30, LongestRepeat = 24;

    private readonly OrderedDictionary<string, StringBuilder> sections = [];
    private readonly Dictionary<string, Table> tables = [];
    private readonly Dictionary<Expr, (string Text, Binding Binding, int Depth)> written = [];
    private readonly HashSet<string> names =
        [.. statements.Where(statement => statement.Section is not ("stop" or "constraints")).Select(statement => statement.Key)];
    private int helpers;

    public ProblemSource Write(string name, double horizon)
    {
        string[] order =
        [
            "parameters", "states", "initial", "controls", "noise", "definitions", "dynamics", "cost", "reward", "stop",
            "constraints",
        ];
        foreach (string section in order)
            sections[section] = new StringBuilder();
        WriteFormulas(
            [.. statements.SelectMany(line => line.Options.Select(option => option.Value).Prepend(line.Value)).OfType<Expr>()]);
        foreach (var (section, key, value, options) in statements)
        {
            var given = options.Where(option => option.Value is not null)
                .Select(option => $" {option.Key} = {(option.Key == "in_mean" ? "true" : Literal(option.Value!))}");
            string text = value is null ? $"{{{string.Join(',', given)} }}".Replace("{ }", "{}")
                : section == "initial" ? Store(value.Value.Numbers!)
                : Literal(value);
            Add(section, key, text);
        }
        string head = $"name = {Quote(name)}\nhorizon = {Expr.Spell(horizon)}\n";
        string body = string.Concat(
            sections.Where(section => section.Value.Length > 0).Select(section => $"\n[{section.Key}]\n{section.Value}"));
        return new ProblemSource("problem", head + body, new Dictionary<string, string>(), tables);
    }

    private static string Quote(string text) => '"' + string.Concat(text.Select(c =>
        c is '"' or '\\' ? $"\\{c}"
        : char.IsControl(c) ? @"\u" + ((int)c).ToString("X4", CultureInfo.InvariantCulture)
        : c.ToString())) + '"';

    private static bool IsConstant(Expr formula) => formula is { Operands: [], Owner: null, Value.Numbers: not null };

    private void Add(string section, string key, string value) =>
        sections[section].Append(Ascii.IsValid(key) ? key : Quote(key)).Append(" = ").Append(value).Append('\n');

    /// <summary>A noise named W declares dW.</summary>
    private bool IsDeclared(string name) => names.Contains(name) || (name[0] == 'd' && names.Contains(name[1..]));

    private string Literal(Expr formula) => IsConstant(formula) ? Literal(formula.Value.Numbers!) : Quote(written[formula].Text);

    private string Literal(Matrix numbers)
    {
        if (numbers.Data.Length > LargestInlineArray && numbers.IsFinite)
            return $"{{ file = {Store(numbers)} }}";
        return numbers.Data is [var scalar] ? Expr.Spell(scalar)
            : numbers.Width == 1 ? List(numbers.Data.Select(Expr.Spell))
            : List(numbers.Data.Chunk(numbers.Width).Select(row => List(row.Select(Expr.Spell))));

        static string List(IEnumerable<string> items) => $"[{string.Join(", ", items)}]";
    }

    private string Store(Matrix numbers)
    {
        string file = $"table{tables.Count + 1}.csv";
        tables[file] = new Table(numbers, []);
        return Quote(file);
    }

    private string Name(string section, string value)
    {
        string name;
        while (!names.Add(name = $"_{++helpers}")) { }
        Add(section, name, value);
        return name;
    }

    /// <summary>Writes operands before what uses them, by a loop, since a sum built in a loop can be very deep.</summary>
    private void WriteFormulas(List<Expr> roots)
    {
        var uses = new Dictionary<Expr, int>();
        var pending = new Stack<Expr>(roots);
        while (pending.TryPop(out var formula))
        {
            if ((uses[formula] = uses.GetValueOrDefault(formula) + 1) == 1)
                Array.ForEach(formula.Operands, pending.Push);
        }
        pending = new Stack<Expr>(roots.Where(root => !IsConstant(root)).Reverse());
        while (pending.TryPeek(out var formula))
        {
            var missing = formula.Operands.Where(operand => !written.ContainsKey(operand)).Reverse().ToList();
            missing.ForEach(pending.Push);
            if (missing.Count == 0 && !written.ContainsKey(pending.Pop()))
                written[formula] = WriteOne(formula, uses[formula] > 1);
        }
    }

    private (string, Binding, int) WriteOne(Expr formula, bool isShared)
    {
        if (formula.Owner is { } owner && owner != builder)
            throw new InputException($"{formula.Notation.Before} belongs to another builder; declare it in this one");
        var notation = formula.Notation;
        if (ReferenceEquals(notation, Notation.Array))
            return (Name("parameters", Literal(formula)), Binding.Atom, 0);
        var operands = formula.Operands.Select((operand, k) =>
        {
            var (inner, binding, _) = written[operand];
            // Bare, [[a, b], [c, d]] would be read as two rows.
            bool isListed = notation is { Before: "[", Between: ", " } && inner[0] == '[';
            return isListed || binding < (k == 0 ? notation.First : notation.Later) ? $"({inner})" : inner;
        });
        bool isHidden = notation.Function is { } function && IsDeclared(function);
        string text = (isHidden ? $"{Formulas.Lexer.BuiltIn}." : "")
            + notation.Before + string.Join(notation.Between, operands) + notation.After;
        int depth = 1 + formula.Operands.Select(operand => written[operand].Depth).DefaultIfEmpty().Max();
        return depth > Deepest || (isShared && formula.Operands.Length > 0 && text.Length > LongestRepeat)
            ? (Name(formula.Value.Numbers is { IsFinite: false } ? "parameters" : "definitions", Quote(text)), Binding.Atom, 0)
            : (text, notation.Binding, depth);
    }
}
