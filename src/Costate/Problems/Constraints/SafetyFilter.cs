using Costate.Formulas;
using Costate.Numerics;

namespace Costate.Problems;

/// <summary>
/// The last part of a policy: it moves the control to the nearest one that the bounds and the constraints allow at (t, x). A
/// constraint on the state becomes a condition on the control through a <see cref="Barrier"/>, which looks ahead by a time τ.
/// </summary>
internal sealed class SafetyFilter
{
    /// <summary>
    /// The horizon in units of τ. The cost of braking over τ is of order τ², and every simulation must take steps as short as τ.
    /// </summary>
    private const int ResponsesInHorizon = 400;

    private readonly Problem problem;

    private SafetyFilter(Problem problem, Barrier[] barriers)
    {
        (this.problem, Barriers) = (problem, barriers);
        ResponseTime = problem.IsStationary ? 0 : problem.Horizon / ResponsesInHorizon;
        var tau = Node.Max(Node.TimeStep, ResponseTime);
        Node[] conditions = [.. barriers.SelectMany(barrier => barrier.Conditions(problem, tau))];
        Shared = [.. conditions.Select(Projection.ControlsIn).Where(own => own.Length > 1).SelectMany(own => own).Distinct()];
        Mobility = MobilityOf(problem, Shared);
        var (lower, upper) = problem.Bounds;
        Formulas = new Projection(problem.U, Mobility).Onto(lower, upper, conditions);
        var room = problem.U.SelectMany((u, j) =>
            (Node[])[lower[j].IsConstant ? 0 : u - lower[j], upper[j].IsConstant ? 0 : upper[j] - u]);
        Conditions = [.. conditions, .. room.Where(h => !h.IsConstant)];
    }

    /// <summary>The constraints that the filter keeps.</summary>
    public Barrier[] Barriers { get; }

    /// <summary>The least τ, which is 0 if there is no horizon. Over a longer step dt, the filter uses dt in its place.</summary>
    public double ResponseTime { get; }

    /// <summary>All that the control must keep beside its constant bounds, as formulas h(t, x, u, dt) ≥ 0.</summary>
    public Node[] Conditions { get; }

    /// <summary>The filtered control, as formulas of t, x, u and the time dt for which it is held.</summary>
    public Node[] Formulas { get; }

    /// <summary>The controls that stand in a condition together with another.</summary>
    public int[] Shared { get; }

    /// <summary>See <see cref="Projection"/>.</summary>
    public double[] Mobility { get; }

    /// <summary>(x, u) → the filtered control.</summary>
    public Kernel Kernel => field ??= new Kernel(Formulas, problem.X, problem.U);

    /// <summary>(x, u, v) → the gradient in (x, u) of v · the filtered control.</summary>
    public Kernel Pullback => field ??= Node.Variables(Role.Auxiliary, Formulas.Length) is var v
        ? new Kernel(Derivatives.Pullback(Formulas, v, [.. problem.X, .. problem.U]), problem.X, problem.U, v)
        : null!;

    /// <summary>(x, u) → the control within its own bounds alone, which is all that a plant does to another's policy.</summary>
    public Kernel Saturate => field ??=
        new Kernel(new Projection(problem.U, Mobility).Onto(problem.Bounds.Lower, problem.Bounds.Upper, []), problem.X,
            problem.U);

    private Kernel Mover => field ??= MoverOf(Node.Variables(Role.Auxiliary, problem.StateCount));

    /// <summary>Null if the constant bounds are all that the control has to keep.</summary>
    public static SafetyFilter? Of(Problem problem) =>
        Of(problem, [.. problem.Constraints.SelectMany((constraint, index) => Barrier.Of(constraint, index, problem))]);

    public static SafetyFilter? Of(Problem problem, Barrier[] barriers) =>
        barriers.Length > 0 || problem.Bounds.Vary ? new SafetyFilter(problem, barriers) : null;

    /// <summary>The filter at a fixed τ, as formulas of t and of x followed by u, all of which count as states.</summary>
    public FeatureFormulas Continuous(double tau) => new(
        Tape.Substitute(Formulas, [Node.TimeStep, .. problem.U],
            [tau, .. Node.Variables(Role.State, Formulas.Length, problem.StateCount)]),
        problem.StateCount + Formulas.Length);

    /// <summary>Filters the controls of a block in place.</summary>
    public void Apply(Point at, Rows x, Rows u, Block block)
    {
        using var scope = block.Scope();
        u.CopyFrom(Kernel.Run(block, at, block.Borrow(u.Height), x, u));
    }

    /// <summary>
    /// x += size · direction, or the opposite where that would cross a barrier, or nothing where both would. Beyond a barrier the
    /// filter asks for controls that no path has, and a fit would follow their cost.
    /// </summary>
    public void MoveInside(double t, Rows x, Rows size, Rows direction, Block block)
    {
        using var scope = block.Scope();
        var move = block.Borrow(x.Height);
        Elementwise.Multiply(move, size, direction);
        x.CopyFrom(Mover.Run(block, new Point(t), block.Borrow(x.Height), x, move));
    }

    /// <summary>The same for a move that has been made already, from one state to another.</summary>
    public void KeepInside(double t, Rows to, Rows from, Block block)
    {
        using var scope = block.Scope();
        Mover.Run(block, new Point(t), to, from, block.Borrow(to.Height).CopyFrom(to).Add(-1, from));
    }

    /// <summary>A control gives way as readily as its cost allows, or else in proportion to its range.</summary>
    private static double[] MobilityOf(Problem problem, int[] shared)
    {
        double[] u = [.. problem.Lower.Zip(problem.Upper, (lower, upper) => Domains.Inside(lower, upper, 0.5))];
        double Flatness(int j) =>
            1 / new Interpreter(Derivatives.Gradient(Derivatives.Gradient(problem.Running, [problem.U[j]])[0], [problem.U[j]]))
            .Evaluate(new Point(0, problem.Start.Mean, u))[0];
        Func<int, double>[] rules = [Flatness, j => Math.Pow(problem.Upper[j] - problem.Lower[j], 2), _ => 1];
        var rule = rules.First(rule => shared.All(j => rule(j) is > 0 and < double.MaxValue));
        return [.. u.Select((_, j) => shared.Contains(j) ? rule(j) : 1)];
    }

    private Kernel MoverOf(Node[] move)
    {
        Node[] x = problem.X, margins = [.. Barriers.Where(barrier => barrier.Order > 0).Select(barrier => barrier.Margin)];
        Node[] Moved(Node factor) => [.. x.Zip(move, (entry, step) => entry + factor * step)];
        Node IsAllowed(int sign) => Tape.Substitute(margins, x, Moved(sign))
            .Zip(margins, (after, before) => Node.Apply(Op.AtMost, Node.Min(before, 0), after))
                .Aggregate(Node.One, (a, b) => a * b);
        return new Kernel(Moved(IsAllowed(1) - (1 - IsAllowed(1)) * IsAllowed(-1)), x, move);
    }
}

/// <summary>The bounds of the controls, as formulas of t and x; infinite where there is none.</summary>
internal sealed record ControlBounds(Node[] Lower, Node[] Upper)
{
    public bool Vary => !Lower.Concat(Upper).All(bound => bound.IsConstant);
}
