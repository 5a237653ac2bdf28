using Costate.Formulas;
using Costate.Numerics;

namespace Costate.Solvers;

/// <summary>
/// Minimises Q over each particle's control, by one secant step along −R⁻¹ Q_u. The control that minimises H is right for a
/// continuous feedback, but held over a step it overshoots, and the cost to go of a control that overshoots asks for more still.
/// </summary>
internal sealed class SecantSearch
{
    private readonly Kernel trial, minimum;
    private readonly int n, m;

    /// <param name="problem">One whose cost is ½ uᵀRu plus terms that are affine in u.</param>
    /// <param name="r">R.</param>
    public SecantSearch(Problem problem, Matrix r)
    {
        (n, m) = (problem.StateCount, problem.ControlCount);
        Node[] u = Node.Variables(Role.Auxiliary, m), other = Node.Variables(Role.Auxiliary, m, m);
        Node[] q = Node.Variables(Role.Auxiliary, n + m + 1, 2 * m),
            otherQ = Node.Variables(Role.Auxiliary, n + m + 1, 3 * m + n + 1);
        var step = Node.Product(new Cholesky(r).Inverse(), q[n..^1]);
        trial = new Kernel(
            [.. u.Select((each, j) => Node.Clamp(each - step[j] / Node.TimeStep, problem.Lower[j], problem.Upper[j]))], u, q);

        Node[] direction = [.. other.Zip(u, (a, b) => a - b)];
        Node slope = Node.Min(Node.Dot(q[n..^1], direction), 0), otherSlope = Node.Dot(otherQ[n..^1], direction);
        var length = Conditions.If(Conditions.Less(0, otherSlope), slope / (slope - otherSlope), 1);
        var value = q[^1] + length * (slope + length * (otherSlope - slope) / 2);
        // Across a ridge Q is no parabola, and the lower of the two values is all that is known.
        value = Conditions.If(Conditions.Less(0, otherSlope), value, Node.Min(q[^1], otherQ[^1]));
        minimum = new Kernel([.. q[..^1].Zip(otherQ, (a, b) => a + length * (b - a)), value], u, other, q, otherQ);
    }

    /// <summary>Borrows (Q_x, Q_u, Q) at the minimum, given those at u and a way to find them elsewhere.</summary>
    public Rows Minimise(TimeStep interval, Rows u, Rows q, Func<Rows, Rows> evaluate, Block block)
    {
        var other = trial.Run(block, new Point(0) { TimeStep = interval.Length }, block.Borrow(m), u, q);
        return minimum.Run(block, default, block.Borrow(n + m + 1), u, other, q, evaluate(other));
    }
}
