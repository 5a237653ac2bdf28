using Costate.Formulas;
using Costate.Numerics;
using Costate.Regression;

namespace Costate.Problems;

/// <summary>
/// The last part of a policy: it moves the control to the nearest one that the bounds and the constraints allow at (t, x). A
/// constraint g(t, x) ≥ 0 whose rate holds the control becomes the condition ġ ≥ −g/τ (a control barrier function). Under it g can
/// fall to zero but not through it, also if the control is held for as long as τ.
/// </summary>
internal sealed class SafetyFilter
{
    /// <summary>
    /// The horizon in units of τ. The cost of braking over τ is of order τ², and every simulation must take steps as short as τ.
    /// </summary>
    private const int ResponsesInHorizon = 400;

    /// <summary>The formulas of a projection grow with the square of the number of controls in a condition.</summary>
    private const int MostControlsInCondition = 12;

    private readonly Problem problem;
    private readonly Node[] slacks;
    private readonly Node[] loosened;

    private SafetyFilter(Problem problem, Barrier[] barriers)
    {
        (this.problem, Barriers) = (problem, barriers);
        ResponseTime = problem.Horizon / ResponsesInHorizon;
        var rate = 1 / Node.Max(Node.TimeStep, ResponseTime);
        Node[] conditions = [.. barriers.Select(b => b.IsOnState ? Rates.Drift(b.Margin, problem) + rate * b.Margin : b.Margin)];
        Shared = [.. conditions.Select(Projection.ControlsIn).Where(own => own.Length > 1).SelectMany(own => own).Distinct()];
        Mobility = MobilityOf(problem, Shared);
        var (lower, upper) = problem.Bounds;
        slacks = Node.Variables(Role.Coefficient, conditions.Length);
        loosened = new Projection(problem.U, Mobility).Onto(lower, upper, [.. conditions.Zip(slacks, (h, slack) => h + slack)]);
        Formulas = WithoutSlacks(loosened);
        Node[] room = [.. problem.U.SelectMany((u, j) => (Node[])[lower[j].IsConstant ? 0 : u - lower[j], upper[j].IsConstant ? 0 : upper[j] - u])];
        Conditions = [.. conditions, .. room.Where(h => !h.IsConstant)];
    }

    /// <summary>The constraints that the filter keeps.</summary>
    public Barrier[] Barriers { get; }

    /// <summary>τ. Over a longer step dt, the filter uses dt in its place.</summary>
    public double ResponseTime { get; }

    /// <summary>The longest time for which a policy's control may be held.</summary>
    public double LongestStep => Array.Exists(Barriers, barrier => barrier.IsOnState) ? ResponseTime : double.PositiveInfinity;

    /// <summary>All that the control must keep beside its constant bounds, as formulas h(t, x, u, dt) ≥ 0.</summary>
    public Node[] Conditions { get; }

    /// <summary>The filtered control, as formulas of t, x, u and the time dt for which it is held.</summary>
    public Node[] Formulas { get; }

    /// <summary>The controls that stand in a condition together with another.</summary>
    public int[] Shared { get; }

    /// <summary>See <see cref="Projection"/>.</summary>
    public double[] Mobility { get; }

    /// <summary>The filter of the continuous policy, as formulas of t and of x followed by u, all of which count as states.</summary>
    public FeatureFormulas Continuous => field ??= new FeatureFormulas(
        Tape.Substitute(Formulas, [Node.TimeStep, .. problem.U], [0, .. Node.Variables(Role.State, Formulas.Length, problem.StateCount)]),
        problem.StateCount + Formulas.Length);

    /// <summary>(x, u) → the filtered control.</summary>
    public Kernel Apply => field ??= new Kernel(Formulas, problem.X, problem.U);

    /// <summary>(x, u, v) → the gradient in (x, u) of v · the filtered control.</summary>
    public Kernel Pullback => field ??= Node.Variables(Role.Auxiliary, Formulas.Length) is var v
        ? new Kernel(Derivatives.Pullback(Formulas, v, [.. problem.X, .. problem.U]), problem.X, problem.U, v)
        : null!;

    /// <summary>(x, u) → the control within its own bounds alone, which is all that a plant does to another's policy.</summary>
    public Kernel Saturate => field ??=
        new Kernel(new Projection(problem.U, Mobility).Onto(problem.Bounds.Lower, problem.Bounds.Upper, []), problem.X, problem.U);

    private Kernel Mover => field ??= MoverOf(Node.Variables(Role.Auxiliary, problem.StateCount));

    /// <summary>Null if the constant bounds are all that the control has to keep.</summary>
    public static SafetyFilter? Of(Problem problem)
    {
        Barrier[] barriers = [.. problem.Constraints.SelectMany((constraint, index) => BarriersOf(constraint, index, problem))
            .Where(barrier => Projection.ControlsIn(barrier.IsOnState ? Rates.Drift(barrier.Margin, problem) : barrier.Margin)
                .Length is > 0 and <= MostControlsInCondition)];
        return barriers.Length > 0 || problem.Bounds.Vary ? new SafetyFilter(problem, barriers) : null;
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

    /// <summary>How v · the filtered control changes as the condition of each barrier is loosened.</summary>
    public Node[] SlackSlopes(Node[] v) => WithoutSlacks(Derivatives.Pullback(loosened, v, slacks));

    /// <summary>
    /// A constraint at the horizon gives a barrier if its margin can rise at a known rate r: g + r (T − t) ≥ 0 says that it can still
    /// be met. Without noise one route is enough to meet it, and no barrier is needed.
    /// </summary>
    private static IEnumerable<Barrier> BarriersOf(Constraint constraint, int index, Problem problem)
    {
        var g = constraint.Margin;
        if (constraint.Demand == Demand.Always && !Rates.HasDirectNoise(g, problem))
            yield return new Barrier(index, g, 1);
        if (constraint.Demand != Demand.Finally || !problem.IsRandom)
            yield break;
        foreach (int sign in constraint.IsEquation ? [1, -1] : (int[])[1])
        {
            if (Rates.Fastest(sign * g, problem) is { } rate)
                yield return new Barrier(index, sign * g + Math.Max(rate, 0) * (problem.Horizon - Node.Time), sign);
        }
    }

    /// <summary>A control gives way as readily as its cost allows, or else in proportion to its range.</summary>
    private static double[] MobilityOf(Problem problem, int[] shared)
    {
        double[] u = [.. problem.Lower.Zip(problem.Upper, (lower, upper) => Domains.Inside(lower, upper, 0.5))];
        double Flatness(int j) => 1 / new Interpreter(Derivatives.Gradient(Derivatives.Gradient(problem.Running, [problem.U[j]])[0], [problem.U[j]]))
            .Evaluate(new Point(0, problem.Start.Mean, u))[0];
        Func<int, double>[] rules = [Flatness, j => Math.Pow(problem.Upper[j] - problem.Lower[j], 2), _ => 1];
        var rule = rules.First(rule => shared.All(j => rule(j) is > 0 and < double.MaxValue));
        return [.. u.Select((_, j) => shared.Contains(j) ? rule(j) : 1)];
    }

    private Kernel MoverOf(Node[] move)
    {
        Node[] x = problem.X, margins = [.. Barriers.Where(barrier => barrier.IsOnState).Select(barrier => barrier.Margin)];
        Node[] Moved(Node factor) => [.. x.Zip(move, (entry, step) => entry + factor * step)];
        Node IsAllowed(int sign) => Tape.Substitute(margins, x, Moved(sign))
            .Zip(margins, (after, before) => Node.Apply(Op.AtMost, Node.Min(before, 0), after)).Aggregate(Node.One, (a, b) => a * b);
        return new Kernel(Moved(IsAllowed(1) - (1 - IsAllowed(1)) * IsAllowed(-1)), x, move);
    }

    private Node[] WithoutSlacks(Node[] formulas) => Tape.Substitute(formulas, slacks, [.. slacks.Select(_ => Node.Zero)]);
}

/// <summary>A margin that the <see cref="SafetyFilter"/> keeps from falling below zero.</summary>
/// <param name="Constraint">The place of its constraint in the problem's list.</param>
/// <param name="Margin">The margin.</param>
/// <param name="Sign">The factor on the constraint's own margin in it.</param>
internal sealed record Barrier(int Constraint, Node Margin, int Sign)
{
    public bool IsOnState => !Margin.DependsOn(Role.Control);
}

/// <summary>The bounds of the controls, as formulas of t and x; infinite where there is none.</summary>
internal sealed record ControlBounds(Node[] Lower, Node[] Upper)
{
    public bool Vary => !Lower.Concat(Upper).All(bound => bound.IsConstant);
}
