using Costate.Formulas;

namespace Costate.Problems;

/// <summary>
/// Writes, as formulas, the nearest control to u that lies in a box and keeps some conditions h(u) ≥ 0. Where it cannot keep
/// both, the box wins. The result is exact for affine conditions that hold one control each, or that share none.
/// </summary>
/// <param name="u">The variables of the control.</param>
/// <param name="mobility">How readily each control gives way: the distance is Σ Δu² / mobility.</param>
internal sealed class Projection(Node[] u, double[] mobility)
{
    /// <summary>Conditions that are curved, or that share controls, are visited this many times in turn.</summary>
    private const int Rounds = 6;

    /// <summary>Stands for an infinite bound, in sums that must stay finite, also in single precision.</summary>
    private const double Far = 1e15;

    public static int[] ControlsIn(Node formula) =>
        [.. Dependence.Variables(formula).Where(variable => variable.Uses == Role.Control).Select(variable => variable.Index)
            .Order()];

    public Node[] Onto(Node[] lower, Node[] upper, Node[] conditions)
    {
        Node[] low = [.. lower], high = [.. upper], moved = [.. u], joint = [.. conditions.Where(h => !IsBound(h))];
        foreach (var h in conditions.Where(IsBound))
        {
            int j = ControlsIn(h)[0];
            Node slope = Derivatives.Gradient(h, [u[j]])[0], level = -Tape.Substitute([h], [u[j]], [Node.Zero])[0] / slope;
            level = Clamp(level, lower[j], upper[j]);
            low[j] = Where(Conditions.Less(0, slope), Clamp(level, low[j], double.PositiveInfinity), low[j]);
            high[j] = Where(Conditions.Less(slope, 0), Clamp(level, double.NegativeInfinity, high[j]), high[j]);
        }
        for (int round = 0; round < (NeedRounds(joint) ? Rounds : 1); round++)
            Array.ForEach(joint, h => Push(moved, h, low, high));
        return Clamp(moved, low, high);
    }

    private static bool IsAffine(Node h) => Degrees.Highest([h], Role.Control) <= 1;

    private static bool IsBound(Node h) => IsAffine(h) && ControlsIn(h).Length == 1;

    private static Node Where(Node condition, Node then, Node otherwise) =>
        condition.IsConstant ? condition.Is(1) ? then : otherwise : Conditions.If(condition, then, Finite(otherwise));

    private static Node Finite(Node bound) => bound.IsConstant ? Math.Clamp(bound.Value, -Far, Far) : bound;

    private static Node Clamp(Node value, Node lower, Node upper)
    {
        var above = lower.Is(double.NegativeInfinity) ? value : Node.Max(value, lower);
        return upper.Is(double.PositiveInfinity) ? above : Node.Min(above, upper);
    }

    private static Node[] Clamp(Node[] values, Node[] lower, Node[] upper) =>
        [.. values.Select((v, j) => Clamp(v, lower[j], upper[j]))];

    /// <summary>The two bounds of one state share their controls, but never bind together.</summary>
    private bool NeedRounds(Node[] joint) => !Array.TrueForAll(joint, IsAffine) || joint.Where((h, i) => joint[..i].Any(other =>
        ControlsIn(h).Intersect(ControlsIn(other)).Any() && !Derivatives.Gradient(h + other, u).All(slope => slope.Is(0)))).Any();

    /// <summary>
    /// Adds λ · mobility · ∇h to the control, with the least λ ≥ 0 at which the tangent of h is not negative after clamping. That
    /// tangent f(λ) is piecewise linear, with a corner wherever a control meets a bound, so its root follows from the last corner
    /// below it.
    /// </summary>
    private void Push(Node[] moved, Node h, Node[] low, Node[] high)
    {
        int[] own = ControlsIn(h);
        Node[] from = Clamp(moved, low, high), tangent = Tape.Substitute([.. Derivatives.Gradient(h, u), h], u, from);
        Node Direction(int j) => mobility[j] * tangent[j];
        Node Corner(int j, Node bound) =>
            (Finite(bound) - moved[j]) * (Direction(j) / (Direction(j) * Direction(j) + 1 / (Far * Far)));
        Node F(Node lambda) => tangent[^1]
            + Node.Sum([.. own.Select(j => tangent[j] * (Clamp(moved[j] + lambda * Direction(j), low[j], high[j]) - from[j]))]);

        (Node Enters, Node Leaves)[] ranges = [.. own.Select(j => (Corner(j, low[j]), Corner(j, high[j])))
            .Select(corners => (Node.Min(corners.Item1, corners.Item2), Node.Max(corners.Item1, corners.Item2)))];
        var last = ranges.SelectMany(range => (Node[])[range.Enters, range.Leaves])
            .Aggregate(Node.Zero, (best, corner) => Node.Max(Node.Gate(-F(corner), corner), best));
        var slope = Node.Sum([.. own.Select((j, k) => Node.Gate(
            Conditions.AtMost(ranges[k].Enters, last) * Conditions.Less(last, ranges[k].Leaves), tangent[j] * Direction(j)))]);
        var root = last + Node.Gate(slope, Node.Max(-F(last), 0) / slope);
        foreach (int j in own)
            moved[j] += root * Direction(j);
    }
}
