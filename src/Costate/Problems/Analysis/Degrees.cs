using Costate.Formulas;

namespace Costate.Problems;

/// <summary>
/// The degrees of formulas as polynomials in some variables. Terms that cancel still count, so each is an upper bound.
/// </summary>
internal static class Degrees
{
    /// <summary>Stands for every degree over two, and for what is no polynomial.</summary>
    public const int Higher = 3;

    public static int Highest(Node[] formulas, Role roles) =>
        Array.Exists(formulas, formula => formula.DependsOn(roles)) ? Of(formulas, roles).Max() : 0;

    public static int[] Of(Node[] formulas, Role roles)
    {
        var tape = new Tape(formulas);
        int[] degrees = Along(tape, roles);
        return Array.ConvertAll(tape.Outputs, output => degrees[tape.PositionOf(output)]);
    }

    /// <summary>The degree of each node of a tape.</summary>
    public static int[] Along(Tape tape, Role roles)
    {
        var degrees = new int[tape.Nodes.Count];
        var factors = new Dictionary<Node, int[]>();
        for (int i = 0; i < degrees.Length; i++)
        {
            var node = tape.Nodes[i];
            if (node.Op == Op.Product)
                factors[node] = Array.ConvertAll(node.Operands, Known);
            degrees[i] = !node.DependsOn(roles) ? 0 : node.Op switch
            {
                Op.Variable => 1,
                Op.Negate => Known(node.Left),
                Op.Add or Op.Subtract => Math.Max(Known(node.Left), Known(node.Right)),
                Op.Multiply => Math.Min(Known(node.Left) + Known(node.Right), Higher),
                Op.Divide when Known(node.Right) == 0 => Known(node.Left),
                // Riccati's equations take their coefficients from sums and products alone, so a branch in x is no polynomial.
                Op.Gate when Known(node.Left) == 0 && !roles.HasFlag(Role.State) => Known(node.Right),
                Op.Entry => OfEntry(node, factors[node.Left]),
                _ => Higher,
            };
        }
        return degrees;

        int Known(Node node) => degrees[tape.PositionOf(node)];
    }

    private static int OfEntry(Node entry, int[] factors)
    {
        var row = entry.Left.Matrix!.Row(entry.Index);
        int degree = 0;
        for (int j = 0; j < row.Length; j++)
            degree = row[j] == 0 ? degree : Math.Max(degree, factors[j]);
        return degree;
    }
}
