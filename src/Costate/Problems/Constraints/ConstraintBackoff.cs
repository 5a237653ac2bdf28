using Costate.Formulas;

namespace Costate.Problems;

/// <summary>
/// Shows a policy a state at which a margin g seems smaller by some amount, so that it keeps that much further from the border.
/// An optimal policy loses only to second order by this, while the chance of crossing changes to first order.
/// </summary>
/// <param name="Margin">g.</param>
/// <param name="Amount">How much smaller g seems, as a formula of t and x.</param>
/// <param name="Reach">The g from which on the state is shown as it is.</param>
internal sealed record ConstraintBackoff(Node Margin, Node Amount, double Reach)
{
    /// <summary>
    /// The cost of crossing jumps at the border, so the policy must see that where it is: a stop at all times, and a constraint
    /// at the horizon as the time runs out. The size is a part of the margin's range.
    /// </summary>
    public static ConstraintBackoff For(Constraint constraint, Problem problem, double size, double range) => new(
        constraint.Margin,
        size * (constraint.Stop >= 0 ? constraint.Margin : range * Node.Root(1 - Node.Time / problem.Horizon)),
        2 * range);

    /// <summary>The formulas of the state that is shown; null if that is the true one.</summary>
    public static FeatureFormulas? Of(Problem problem, params IEnumerable<ConstraintBackoff> backoffs)
    {
        ConstraintBackoff[] active = [.. backoffs.Where(backoff => !backoff.Amount.Is(0))];
        return active.Length == 0 ? null : new FeatureFormulas(
            active.Aggregate(problem.X, (seen, backoff) => [.. seen.Zip(backoff.Move(problem.X), (x, move) => x + move)]),
            problem.StateCount);
    }

    /// <summary>A Newton step along ∇g. Where g is too flat for that step to be right, there is none.</summary>
    private Node[] Move(Node[] x)
    {
        var normal = Derivatives.Gradient(Margin, x);
        var length = -Amount * Node.Clamp(1 - Node.Abs(Margin) / Reach, 0, 1) / Node.Dot(normal, normal);
        Node[] move = [.. normal.Select(slope => slope.Is(0) ? slope : length * slope)];
        var change = Tape.Substitute([Margin], x, [.. x.Zip(move, (a, b) => a + b)])[0] - Margin;
        return [.. move.Select(entry => Node.Gate(2 * Node.Abs(Amount) - Node.Abs(change), entry))];
    }
}
