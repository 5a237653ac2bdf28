using Costate.Formulas;

namespace Costate.Solvers;

/// <summary>Offset + Σ Slopes[j] (v_j − centre_j): a formula that is affine in the variables v, taken apart exactly.</summary>
internal sealed record AffineForm(Node Offset, Dictionary<int, Node> Slopes)
{
    /// <summary>
    /// Expands formulas about a centre. The slopes are right only for those that are affine; the offsets, for all.
    /// </summary>
    public static AffineForm[] Of(Node[] formulas, Node[] variables, double[] centre)
    {
        var columns = new Dictionary<long, int>();
        for (int j = 0; j < variables.Length; j++)
            columns[Tape.Identity(variables[j])] = j;
        var tape = new Tape(formulas);
        var forms = new AffineForm[tape.Nodes.Count];
        var factors = new Dictionary<Node, AffineForm[]>();
        for (int i = 0; i < forms.Length; i++)
        {
            var node = tape.Nodes[i];
            if (node.Op == Op.Product)
                factors[node] = Array.ConvertAll(node.Operands, Known);
            else if (node.Op == Op.Entry)
                forms[i] = Combination(node.Left.Matrix!.Row(node.Index), factors[node.Left]);
            else if (node.Op == Op.Variable && columns.TryGetValue(Tape.Identity(node), out int column))
                forms[i] = new(centre[column], new() { [column] = Node.One });
            else
                forms[i] = node.Operands.Length == 0 ? new(node, []) : Apply(node, Known(node.Left), Known(node.Operands[^1]));
        }
        return Array.ConvertAll(tape.Outputs, Known);

        AffineForm Known(Node node) => forms[tape.PositionOf(node)];
    }

    /// <summary>The coefficients of (1, v − centre), as one row of a matrix.</summary>
    public IEnumerable<MatrixEntry> AsRow(int row) =>
        Slopes.Select(slope => new MatrixEntry(row, 1 + slope.Key, slope.Value)).Append(new MatrixEntry(row, 0, Offset));

    private static AffineForm Apply(Node node, AffineForm a, AffineForm b)
    {
        var offset = node.Operands.Length == 1 ? Node.Apply(node.Op, a.Offset) : Node.Apply(node.Op, a.Offset, b.Offset);
        var form = new AffineForm(offset, []);
        return node.Op switch
        {
            Op.Add => form.AddSlopes(1, a).AddSlopes(1, b),
            Op.Subtract => form.AddSlopes(1, a).AddSlopes(-1, b),
            Op.Negate => form.AddSlopes(-1, a),
            Op.Multiply => form.AddSlopes(b.Offset, a).AddSlopes(a.Offset, b),
            Op.Divide => form.AddSlopes(1 / b.Offset, a),
            _ => form,
        };
    }

    private static AffineForm Combination(ReadOnlySpan<double> weights, AffineForm[] terms)
    {
        var sum = new AffineForm(Node.Zero, []);
        var offset = Node.Zero;
        for (int j = 0; j < terms.Length; j++)
        {
            if (weights[j] == 0)
                continue;
            offset += weights[j] * terms[j].Offset;
            sum.AddSlopes(weights[j], terms[j]);
        }
        return sum with { Offset = offset };
    }

    private AffineForm AddSlopes(Node factor, AffineForm term)
    {
        foreach (var (column, slope) in term.Slopes)
            Slopes[column] = Slopes.GetValueOrDefault(column, Node.Zero) + factor * slope;
        return this;
    }
}
