using Costate.Formulas;
using Costate.Numerics;

namespace Costate.Tests.Formulas;

/// <summary>Seeded formulas that use every operation, and are finite and of moderate size for variables in [−2, 2].</summary>
internal sealed class RandomFormulas(int seed, params Node[] variables)
{
    private readonly Random random = new(seed);
    private readonly List<Node> earlier = [];

    public double[] Numbers(int count) => [.. Enumerable.Range(0, count).Select(_ => Number())];

    /// <summary>A formula, which may share parts with those made before.</summary>
    public Node Next(int depth = 4)
    {
        if (depth == 0)
            return random.Next(5) == 0 ? Number() : variables[random.Next(variables.Length)];
        if (earlier.Count > 0 && random.Next(8) == 0)
            return Squash(earlier[random.Next(earlier.Count)]);
        var formula = random.Next(2) == 0 ? Binary(Next(depth - 1), Next(random.Next(depth))) : Unary(Next(depth - 1));
        earlier.Add(formula);
        return formula;
    }

    /// <summary>The entries of a matrix product that is large enough to stay one node.</summary>
    public Node[] NextProduct(int height = 17, int width = 19) =>
        Node.Product(new Matrix(height, width, Numbers(height * width)), [.. Enumerable.Range(0, width).Select(_ => Next(1))]);

    private static Node Squash(Node a) => Node.Apply(Op.Tanh, a);

    private static Node Positive(Node a) => 0.5 + Squash(a) * Squash(a);

    private double Number() => 4 * random.NextDouble() - 2;

    private Node Binary(Node a, Node b) => random.Next(15) switch
    {
        0 or 1 => a + b,
        2 => a - b,
        3 or 4 => a * b,
        5 => a / Positive(b),
        6 => Node.Apply(Op.Power, Positive(a), 2 * Squash(b)),
        7 => Node.Apply(Op.Atan2, a, Positive(b)),
        8 => Node.Min(a, b + 0.1),
        9 => Node.Max(a, b - 0.1),
        10 => Node.Gate(a + 0.1, b),
        11 => Node.Apply(Op.LogAddExp, a, b),
        // Each branch is NaN where it is not taken.
        12 => Conditions.If(Conditions.Less(0.1, a), b * Node.Apply(Op.Sqrt, a), Node.Apply(Op.Log, 0.2 - a)),
        13 => Conditions.If(Condition(a, b), a, b),
        _ => Interpolated(a, b),
    };

    private Node Condition(Node a, Node b) => Node.Apply(
        random.Next(2) == 0 ? Op.And : Op.Or, Conditions.AtMost(a, 0.1), Conditions.Not(Conditions.Equal(Floor(b), 0)));

    private static Node Floor(Node a) => Node.Apply(Op.Floor, a + 0.1);

    private Node Interpolated(Node a, Node b)
    {
        var x = Tables.Cell.Of(Node.Table([-1.1, -0.3, 0.4, 1.3]), a);
        var y = Tables.Cell.Of(Node.Table([-0.9, 0.2, 1.2]), b);
        return random.Next(2) == 0
            ? Tables.Interpolate(Node.Table(Numbers(4)), x)
            : Tables.Interpolate(Node.Table(Numbers(12)), 4, x, y);
    }

    private Node Unary(Node a) => random.Next(14) switch
    {
        0 => -a,
        1 => Node.Apply(random.Next(2) == 0 ? Op.Abs : Op.Sign, a + 0.1),
        2 => Node.Apply(random.Next(2) == 0 ? Op.Sqrt : Op.Log, Positive(a)),
        3 => Node.Apply(random.GetItems([Op.Exp, Op.Sinh, Op.Cosh, Op.Tan], 1)[0], Squash(a)),
        4 => Node.Apply(random.Next(2) == 0 ? Op.Asin : Op.Acos, 0.9 * Squash(a)),
        5 => Node.Apply(Op.Power, 1.5 * Squash(a), random.Next(2, 6)),
        6 => Node.Apply(Op.Power, Positive(a), random.Next(2) == 0 ? Number() : -random.Next(1, 4)),
        7 => Node.Root(a + 0.1),
        8 => Node.Apply(random.Next(2) == 0 ? Op.Erf : Op.Erfc, a),
        9 => Node.Apply(random.Next(2) == 0 ? Op.Log1p : Op.Expm1, 0.9 * Squash(a)),
        _ => Node.Apply(random.GetItems([Op.Sin, Op.Cos, Op.Atan, Op.Tanh, Op.Asinh], 1)[0], a),
    };
}
