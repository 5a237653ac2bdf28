using System.Globalization;
using System.Text;
using Costate.Formulas;

namespace Costate.Policies;

/// <summary>The formulas of a policy's features as straight-line code, which reads t and x, works in v and fills psi.</summary>
internal sealed class FormulaCode
{
    private readonly StringBuilder code = new();
    private readonly PolicyTables tables;
    private readonly Dialect dialect;

    public FormulaCode(PolicyTables tables, Dialect dialect)
    {
        (this.tables, this.dialect) = (tables, dialect);
        for (int set = 0; set < tables.Formulas.Count; set++)
        {
            code.AppendFormat(CultureInfo.InvariantCulture, dialect.Branch, set);
            Add(Expansions.Of(new Tape(tables.Formulas[set].Nodes)));
            code.Append(dialect.BranchEnd);
        }
    }

    /// <summary>The length of v.</summary>
    public int Slots { get; private set; } = 1;

    public string Text => code.ToString().TrimEnd('\n');

    private void Add(Tape tape)
    {
        var slotOf = new Dictionary<Node, int>();
        int next = 0;
        foreach (var node in tape.Nodes.Where(node => node.Op != Op.Table))
        {
            // A product stands for its operands, copied side by side.
            slotOf[node] = next;
            foreach (string value in node.Op == Op.Product ? node.Operands.Select(Name) : [Value(node)])
                Line($"v[{next++}] = {value}");
        }
        for (int j = 0; j < tape.Outputs.Length; j++)
            Line($"psi[{j}] = {Name(tape.Outputs[j])}");
        Slots = Math.Max(Slots, next);

        string Name(Node node) => $"v[{slotOf[node]}]";

        string Value(Node node) => node.Op switch
        {
            Op.Constant => dialect.Literal(node.Value),
            Op.Variable => node.Uses == Role.Time ? "t" : $"x[{node.Index}]",
            Op.Add => $"{Name(node.Left)} + {Name(node.Right)}",
            Op.Subtract => $"{Name(node.Left)} - {Name(node.Right)}",
            Op.Multiply => $"{Name(node.Left)} * {Name(node.Right)}",
            Op.Divide => $"{Name(node.Left)} / {Name(node.Right)}",
            Op.Negate => $"-{Name(node.Left)}",
            Op.Entry => string.Format(
                CultureInfo.InvariantCulture, dialect.Dot,
                tables.Place(node.Left.Matrix!.Row(node.Index).ToArray()), node.Left.Operands.Length, slotOf[node.Left]),
            Op.Locate or Op.Lookup => $"{dialect.Function(node.Op)}({Table(node.Left)}, {Name(node.Right)})",
            _ => $"{dialect.Function(node.Op)}({string.Join(", ", node.Operands.Select(Name))})",
        };
    }

    /// <summary>Where a table starts among the numbers, and its length.</summary>
    private string Table(Node table)
    {
        tables.Kinds.Add("table");
        return FormattableString.Invariant($"{tables.Place(table.Matrix!.Data)}, {table.Matrix.Data.Length}");
    }

    private void Line(string statement) => code.AppendFormat(CultureInfo.InvariantCulture, dialect.Statement, statement);
}
