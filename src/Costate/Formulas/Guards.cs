namespace Costate.Formulas;

/// <summary>
/// The derivative of the outputs with respect to a node: the value where the guard is positive, and 0 elsewhere.
/// </summary>
/// <param name="Value">A formula that may be anything, even NaN, where the guard is not positive.</param>
/// <param name="Guard">Positive where some open gate leads from the outputs to the node; null if it is always reached.</param>
internal sealed record Adjoint(Node Value, Node? Guard)
{
    /// <summary>Whether the value is already 0 where the guard is not positive.</summary>
    public bool IsGated { get; init; }

    public Node Gated => Guard is null || IsGated ? Value : Node.Gate(Guard, Value);
}

/// <summary>
/// Combines the guards of one reverse sweep. Closing a gate on the way in would give 0·NaN further on, as in the derivative of
/// if(x > 0, √x, 0) at x = −1. So the gate travels with the adjoint, and closes last, where it joins one that is guarded
/// otherwise.
/// </summary>
internal sealed class Guards
{
    // Equal guards are kept as one object, so that most sums need no gate.
    private readonly Dictionary<(Node, Node), Node> intersections = [];
    private readonly Dictionary<(Node, Node), Node> unions = [];

    public Adjoint Add(Adjoint a, Adjoint b) => a.Guard == b.Guard
        ? new(a.Value + b.Value, a.Guard)
        : new(a.Gated + b.Gated, Either(a.Guard, b.Guard)) { IsGated = true };

    public Node Both(Node? a, Node b) =>
        a is null || a == b ? b : intersections[(a, b)] = intersections.GetValueOrDefault((a, b)) ?? Node.Gate(a, b);

    private Node? Either(Node? a, Node? b) => a is null || b is null
        ? null
        : unions[(a, b)] = unions.GetValueOrDefault((a, b)) ?? Node.Gate(a, 1) + Node.Gate(b, 1);
}
