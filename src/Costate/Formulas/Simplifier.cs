namespace Costate.Formulas;

/// <summary>
/// The rewrites that are made whenever a node is built. None narrows or widens the domain of a logarithm or root.
/// </summary>
internal static class Simplifier
{
    private const int LargestUnrolledPower = 64;

    public static Node Unary(Op op, Node a) => (op, a.Op) switch
    {
        (_, Op.Constant) => Interpreter.Apply(op, a.Value, 0),
        (Op.Negate, Op.Negate) => a.Left,
        (Op.Abs, Op.Abs or Op.Exp or Op.Sqrt) => a,
        _ => new Node(op, [a]),
    };

    public static Node Binary(Op op, Node a, Node b)
    {
        if (a.IsConstant && b.IsConstant)
            return Interpreter.Apply(op, a.Value, b.Value);
        if (a.Op == Op.Table && b.IsConstant)
            return Tables.Apply(op, a.Matrix!.Data, b.Value);
        // A constant goes first in a product and last elsewhere. Ties in min and max then go to the constant.
        if (op == Op.Multiply ? b.IsConstant : a.IsConstant && op is Op.Add or Op.Min or Op.Max or Op.And or Op.Or)
            (a, b) = (b, a);
        return op switch
        {
            Op.Add or Op.Subtract when b.Is(0) => a,
            Op.Add when b.Op == Op.Negate => a - b.Left,
            Op.Subtract when a.Is(0) => -b,
            Op.Subtract when a == b => Node.Zero,
            Op.Subtract when b.Op == Op.Negate => a + b.Left,
            Op.Multiply => Multiply(a, b),
            Op.Divide when a.Is(0) => a,
            Op.Divide when b.IsConstant && double.IsNormal(1 / b.Value) => 1 / b.Value * a,
            Op.Power when b.IsConstant && (b.Value == 0.5 || IsUnrolled(b.Value)) => Power(a, b.Value),
            Op.Gate when b.Is(0) => b,
            Op.Gate when a.IsConstant => a.Value > 0 ? b : Node.Zero,
            Op.Gate when b.Op == Op.Gate && b.Left == a => b,
            Op.And when b.IsConstant => b.Is(0) ? b : a,
            Op.Or when b.IsConstant => b.Is(0) ? a : b,
            _ => new Node(op, [a, b]),
        };
    }

    private static Node Multiply(Node a, Node b)
    {
        if (a.Is(0))
            return Node.Zero;
        if (a.Is(1))
            return b;
        if (a.Is(-1))
            return -b;
        if (a.IsConstant && b.Op == Op.Multiply && b.Left.IsConstant && double.IsNormal(a.Value * b.Left.Value))
            return a.Value * b.Left.Value * b.Right;
        return (a == b ? SmoothSquare(a) : null) ?? new Node(Op.Multiply, [a, b]);
    }

    private static bool IsUnrolled(double exponent) => double.IsInteger(exponent) && Math.Abs(exponent) <= LargestUnrolledPower;

    private static Node Power(Node a, double exponent)
    {
        if (exponent == 0.5)
            return Node.Apply(Op.Sqrt, a);
        if (exponent <= 1)
            return exponent == 1 ? a : exponent == 0 ? Node.One : 1 / Power(a, -exponent);
        return exponent % 2 == 0 ? Power(a * a, exponent / 2) : a * Power(a, exponent - 1);
    }

    /// <summary>|a|² and ‖a‖² without the kink at zero that their factors have.</summary>
    private static Node? SmoothSquare(Node a) => a switch
    {
        { Op: Op.Abs } => a.Left * a.Left,
        { Op: Op.Sqrt, Left: { Op: Op.Max } max } when max.Right.Is(0) => IsSumOfSquares(max.Left) ? max.Left : max,
        { Op: Op.Sqrt } when IsSumOfSquares(a.Left) => a.Left,
        _ => null,
    };

    public static bool IsSumOfSquares(Node a, int depth = 12) => a.Op switch
    {
        Op.Constant => a.Value >= 0,
        Op.Multiply when a.Left == a.Right => true,
        Op.Add or Op.Multiply => depth > 0 && IsSumOfSquares(a.Left, depth - 1) && IsSumOfSquares(a.Right, depth - 1),
        _ => false,
    };
}
