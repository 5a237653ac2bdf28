using System.Numerics;
using Costate.Formulas;

namespace Costate.Problems;

/// <summary>
/// In dv = … + σ√v dW, or dh = (u − √h) dt, the true state stays at or above zero, but a time step can pass it. A root that
/// stands in the equation of a state on which it depends is therefore read as √max(·, 0) wherever it stands. Any other root keeps
/// its domain, and leaving that is an error.
/// </summary>
internal static class SquareRoots
{
    /// <summary>The formulas, with each root truncated that feeds back on itself in the model.</summary>
    public static Node[] Truncate(Node[] formulas, Model model)
    {
        var tape = new Tape([.. formulas, .. model.Drift, .. model.Noise]);
        if (!tape.Nodes.Any(IsRoot))
            return formulas;
        var truncated = FindFeedback(tape, model.Drift.Length);
        return Tape.Rewrite(tape.Outputs[..formulas.Length], (original, rebuilt) =>
            !IsRoot(rebuilt) || !(truncated.Contains(original) || IsLength(rebuilt)) ? rebuilt
            : rebuilt.Op == Op.Sqrt ? Node.Root(rebuilt.Left)
            : Node.Apply(Op.Power, Node.Max(rebuilt.Left, Node.Zero), rebuilt.Right));
    }

    /// <summary>The arguments of the roots that are truncated, and that could be negative.</summary>
    public static Node[] Radicands(Model model) => Truncate(
        [.. FindFeedback(new Tape([.. model.Drift, .. model.Noise]), model.Drift.Length).Select(root => root.Left)
            .Where(radicand => !Simplifier.IsSumOfSquares(radicand))],
        model);

    private static bool IsRoot(Node node) =>
        (node.Op == Op.Sqrt || (node.Op == Op.Power && node.Right.Value > 0 && !double.IsInteger(node.Right.Value)))
        && node.Left.Op != Op.Abs && !(node.Left.Op == Op.Max && node.Left.Right.Is(0));

    /// <summary>
    /// √(a² + b²) is a norm spelt out. Truncation changes no value, and makes its slope at zero 0 instead of NaN.
    /// </summary>
    private static bool IsLength(Node root) =>
        Simplifier.IsSumOfSquares(root.Left) && !(root.Left.Op == Op.Add && root.Left.Right.IsConstant);

    /// <summary>
    /// The tape ends with the drift and the noise. Sets of states are bit masks: those that a node depends on, and those whose
    /// equation holds the node.
    /// </summary>
    private static HashSet<Node> FindFeedback(Tape tape, int states)
    {
        var nodes = tape.Nodes;
        BigInteger[] sources = new BigInteger[nodes.Count], targets = new BigInteger[nodes.Count];
        for (int i = 0; i < nodes.Count; i++)
        {
            sources[i] = nodes[i] is { Op: Op.Variable, Uses: Role.State } ? BigInteger.One << nodes[i].Index : BigInteger.Zero;
            foreach (var operand in nodes[i].Operands)
                sources[i] |= sources[tape.PositionOf(operand)];
        }
        foreach (var (place, term) in tape.Outputs[^(2 * states)..].Index())
            targets[tape.PositionOf(term)] |= BigInteger.One << place % states;
        for (int i = nodes.Count - 1; i >= 0; i--)
        {
            foreach (var operand in nodes[i].Operands)
                targets[tape.PositionOf(operand)] |= targets[i];
        }
        return [.. nodes.Where((node, i) => IsRoot(node) && !(sources[i] & targets[i]).IsZero)];
    }
}
