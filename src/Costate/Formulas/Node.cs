using Costate.Numerics;

namespace Costate.Formulas;

/// <summary>
/// A scalar in the expression graph. Nodes are immutable and simplify as they are made (see <see cref="Simplifier"/>);
/// a <see cref="Tape"/> orders them and merges those that are equal.
/// </summary>
internal sealed class Node
{
    /// <summary>A matrix with more nonzero entries than this stays one node, and runs as a matrix kernel.</summary>
    private const int LargeProduct = 200;

    public Node(Op op, Node[] operands, double value = 0, int index = 0, Role role = Role.None, Matrix? matrix = null)
    {
        (Op, Operands, Value, Index, Uses, Matrix) = (op, operands, value, index, role, matrix);
        foreach (var operand in operands)
            Uses |= operand.Uses;
    }

    public static Node Zero { get; } = new(Op.Constant, [], 0);

    public static Node One { get; } = new(Op.Constant, [], 1);

    /// <summary>t.</summary>
    public static Node Time { get; } = Variable(Role.Time, 0);

    /// <summary>dt.</summary>
    public static Node TimeStep { get; } = Variable(Role.TimeStep, 0);

    public Op Op { get; }

    public Node[] Operands { get; }

    /// <summary>The number of a constant.</summary>
    public double Value { get; }

    /// <summary>The position, from 0, of a variable in its vector or of an entry in its product.</summary>
    public int Index { get; }

    /// <summary>The roles of the variables below this node; for a variable, its own.</summary>
    public Role Uses { get; }

    /// <summary>The matrix of a product, or the numbers of a table.</summary>
    public Matrix? Matrix { get; }

    public Node Left => Operands[0];

    public Node Right => Operands[1];

    public bool IsConstant => Op == Op.Constant;

    public static implicit operator Node(double value) => new(Op.Constant, [], value);

    public static Node operator +(Node a, Node b) => Apply(Op.Add, a, b);

    public static Node operator -(Node a, Node b) => Apply(Op.Subtract, a, b);

    public static Node operator *(Node a, Node b) => Apply(Op.Multiply, a, b);

    public static Node operator /(Node a, Node b) => Apply(Op.Divide, a, b);

    public static Node operator -(Node a) => Apply(Op.Negate, a);

    public static Node Variable(Role role, int index) => new(Op.Variable, [], index: index, role: role);

    public static Node[] Variables(Role role, int count, int first = 0)
    {
        var variables = new Node[count];
        for (int i = 0; i < count; i++)
            variables[i] = Variable(role, first + i);
        return variables;
    }

    public static Node Apply(Op op, Node a) => Simplifier.Unary(op, a);

    public static Node Apply(Op op, Node a, Node b) => Simplifier.Binary(op, a, b);

    public static Node Min(Node a, Node b) => Apply(Op.Min, a, b);

    public static Node Max(Node a, Node b) => Apply(Op.Max, a, b);

    public static Node Gate(Node positive, Node value) => Apply(Op.Gate, positive, value);

    public static Node Abs(Node a) => Apply(Op.Abs, a);

    public static Node Table(double[] numbers) => new(Op.Table, [], matrix: Matrix.Column(numbers));

    /// <summary>√max(a, 0), whose derivative is 0 and not NaN where a ≤ 0.</summary>
    public static Node Root(Node a) => Apply(Op.Sqrt, Max(a, Zero));

    /// <summary>The value held within bounds, either of which may be infinite.</summary>
    public static Node Clamp(Node a, double lower, double upper)
    {
        var above = double.IsFinite(lower) ? Max(a, lower) : a;
        return double.IsFinite(upper) ? Min(above, upper) : above;
    }

    /// <summary>Adds in pairs, which keeps the graph shallow and the rounding error small.</summary>
    public static Node Sum(ReadOnlySpan<Node> terms) => terms.Length switch
    {
        0 => Zero,
        1 => terms[0],
        _ => Sum(terms[..(terms.Length / 2)]) + Sum(terms[(terms.Length / 2)..]),
    };

    public static Node Dot(Node[] a, Node[] b) => Sum([.. a.Zip(b, (p, q) => p * q)]);

    /// <summary>A x for a constant matrix A, which must not change afterwards.</summary>
    public static Node[] Product(Matrix a, Node[] x)
    {
        int[] columns = [.. Enumerable.Range(0, x.Length).Where(j => !x[j].Is(0))];
        int terms = 0;
        for (int i = 0; i < a.Height; i++)
            terms += columns.Count(j => a[i, j] != 0);
        bool isLarge = terms > LargeProduct && terms > 4 * Math.Max(a.Height, a.Width) && x.Any(entry => !entry.IsConstant);
        var product = isLarge ? new Node(Op.Product, x, matrix: a) : null;
        return [.. Enumerable.Range(0, a.Height).Select(i => product is not null
            ? new Node(Op.Entry, [product], index: i)
            : Sum([.. columns.Where(j => a[i, j] != 0).Select(j => a[i, j] * x[j])]))];
    }

    public bool Is(double value) => IsConstant && Value == value;

    public bool DependsOn(Role roles) => (Uses & roles) != 0;
}
