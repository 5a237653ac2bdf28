namespace Costate.Formulas;

/// <summary>
/// A condition is a node that is 1 where it holds and 0 elsewhere. It keeps its comparisons and connectives as operations of
/// their own, so that its margin can be read off it.
/// </summary>
internal static class Conditions
{
    public static bool IsCondition(this Node node) =>
        node.Op is Op.Less or Op.AtMost or Op.Equal or Op.And or Op.Or or Op.Not || node.Is(0) || node.Is(1);

    public static Node Less(Node a, Node b) => Node.Apply(Op.Less, a, b);

    public static Node AtMost(Node a, Node b) => Node.Apply(Op.AtMost, a, b);

    public static Node Equal(Node a, Node b) => Node.Apply(Op.Equal, a, b);

    public static Node Not(Node condition) => Node.Apply(Op.Not, condition);

    /// <summary>The branch that is not taken has no effect on the value or on any derivative, even where it is NaN.</summary>
    public static Node If(Node condition, Node then, Node otherwise) =>
        then == otherwise ? then : Node.Gate(condition, then) + Node.Gate(Not(condition), otherwise);

    /// <summary>
    /// A formula that is positive where the condition holds with room to spare, negative where it fails, and zero on the border:
    /// b − a for a &lt; b and a ≤ b, −|a − b| for a = b, the minimum for "and", the maximum for "or", and ±∞ for a constant.
    /// </summary>
    public static Node Margin(Node condition)
    {
        var tape = new Tape(condition);
        var margins = new Dictionary<Node, Node>();
        foreach (var node in tape.Nodes.Where(IsCondition))
        {
            margins[node] = node.Op switch
            {
                Op.Constant => node.Is(0) ? double.NegativeInfinity : double.PositiveInfinity,
                Op.Less or Op.AtMost => node.Right - node.Left,
                Op.Equal => -Node.Abs(node.Left - node.Right),
                Op.And => Node.Min(margins[node.Left], margins[node.Right]),
                Op.Or => Node.Max(margins[node.Left], margins[node.Right]),
                _ => -margins[node.Left],
            };
        }
        return margins.GetValueOrDefault(tape.Outputs[0]) ?? throw new ArgumentException("Not a condition.", nameof(condition));
    }
}
