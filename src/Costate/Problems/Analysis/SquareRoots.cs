using System.Numerics;
using Costate.Formulas;

namespace Costate.Problems;

/// <summary>
/// In dv = … + σ√v dW the true process stays at or above zero, but a time step can pass it. Such a root is therefore read as
/// √max(v, 0) wherever it stands. Any other root keeps its domain, and leaving that is an error.
/// </summary>
internal static class SquareRoots
{
    /// <summary>
    /// The formulas, with each root truncated that stands in the noise of a state on which its radicand depends.
    /// </summary>
    public static Node[] Truncate(Node[] formulas, Node[] noise)
    {
        var tape = new Tape([.. formulas, .. noise]);
        if (!tape.Nodes.Any(IsRoot))
            return formulas;
        var truncated = Array.Exists(noise, term => term.DependsOn(Role.State))
            ? FindDiffusions(tape, tape.Outputs[formulas.Length..])
            : [];
        return Tape.Rewrite(tape.Outputs[..formulas.Length], (original, rebuilt) =>
            !IsRoot(rebuilt) || !(truncated.Contains(original) || IsLength(rebuilt)) ? rebuilt
            : rebuilt.Op == Op.Sqrt ? Node.Root(rebuilt.Left)
            : Node.Apply(Op.Power, Node.Max(rebuilt.Left, Node.Zero), rebuilt.Right));
    }

    private static bool IsRoot(Node node) =>
        (node.Op == Op.Sqrt || (node.Op == Op.Power && node.Right.Value > 0 && !double.IsInteger(node.Right.Value)))
        && !(node.Left.Op == Op.Max && node.Left.Right.Is(0));

    /// <summary>
    /// √(a² + b²) is a norm spelt out. Truncation changes no value, and makes its slope at zero 0 instead of NaN.
    /// </summary>
    private static bool IsLength(Node root) =>
        Simplifier.IsSumOfSquares(root.Left) && !(root.Left.Op == Op.Add && root.Left.Right.IsConstant);

    /// <summary>Sets of states are bit masks: those that a node depends on, and those whose noise depends on the node.</summary>
    private static HashSet<Node> FindDiffusions(Tape tape, Node[] noise)
    {
        var nodes = tape.Nodes;
        BigInteger[] sources = new BigInteger[nodes.Count], targets = new BigInteger[nodes.Count];
        for (int i = 0; i < nodes.Count; i++)
        {
            sources[i] = nodes[i] is { Op: Op.Variable, Uses: Role.State } ? BigInteger.One << nodes[i].Index : BigInteger.Zero;
            foreach (var operand in nodes[i].Operands)
                sources[i] |= sources[tape.PositionOf(operand)];
        }
        for (int state = 0; state < noise.Length; state++)
            targets[tape.PositionOf(noise[state])] |= BigInteger.One << state;
        for (int i = nodes.Count - 1; i >= 0; i--)
        {
            foreach (var operand in nodes[i].Operands)
                targets[tape.PositionOf(operand)] |= targets[i];
        }
        return [.. nodes.Where((node, i) => IsRoot(node) && !(sources[i] & targets[i]).IsZero)];
    }
}
