using Costate.Formulas;
using Costate.Numerics;
using Costate.Problems;

namespace Costate.Solvers;

/// <summary>
/// How a problem scales with the geometric states that its controls steer, such as a wealth. When their size doubles, a control
/// that is an amount doubles, one that is a share does not, and the cost changes by some power of two. In those units the rich
/// and the poor particles look alike, though their costs may be many orders of magnitude apart.
/// </summary>
internal sealed class Homogeneity
{
    /// <summary>The powers are measured between sizes this many times above and below that of the start.</summary>
    private const double Span = 30;

    /// <summary>A cost that changes faster than this power follows no power law.</summary>
    private const double HighestPower = 20;

    private readonly Problem problem;
    private readonly int[] states;
    private readonly Kernel units;

    private Homogeneity(Problem problem, int[] states)
    {
        (this.problem, this.states) = (problem, states);
        Size = Node.Sum([.. states.Select(i => problem.X[i] / problem.Start.Mean[i])]) / states.Length;
        IsAmount = [.. problem.U.Select(u => Power(Reach(u)) < -0.5)];
        Control = [.. problem.U.Select((_, j) => Inside(j) * (IsAmount[j] ? Size : 1))];
        var cost = problem.Terminal + problem.TimeSpan * Tape.Substitute([problem.Running], problem.U, Control)[0];
        Node[] wealth = [.. states.Select(i => problem.X[i])];
        double power = Power(Node.Dot(wealth, Derivatives.Gradient(cost, wealth)));
        var size = Node.Apply(Op.Abs, Size);
        CostUnit = Node.Apply(Op.Exp, power * Node.Apply(Op.Log, size));
        units = new Kernel([CostUnit, size / CostUnit, 1 / size, .. IsAmount.Select(amount => amount ? size : 1)], problem.X);
    }

    /// <summary>The mean of the steered geometric states, each relative to its start.</summary>
    public Node Size { get; }

    /// <summary>The power of the size by which the cost goes.</summary>
    public Node CostUnit { get; }

    public bool[] IsAmount { get; }

    /// <summary>The states that do not scale.</summary>
    public int[] Others => [.. Enumerable.Range(0, problem.StateCount).Except(states)];

    /// <summary>Some control within the bounds, with the amounts in proportion to the size.</summary>
    public Node[] Control { get; }

    /// <summary>Null if the controls steer no geometric state.</summary>
    public static Homogeneity? Of(Problem problem)
    {
        int[] states = [.. Enumerable.Range(0, problem.StateCount).Where(i =>
            problem.Domains[i] == Domain.Geometric && (problem.Drift[i] + problem.Noise[i]).DependsOn(Role.Control))];
        return states.Length == 0 ? null : new Homogeneity(problem, states);
    }

    /// <summary>Borrows the units of each particle.</summary>
    public Units UnitsAt(Rows x, Block block)
    {
        var rows = units.Run(block, default, block.Borrow(3 + problem.ControlCount), x);
        return new Units(rows[..1], rows[1..2], rows[2..3], rows[3..]);
    }

    private double Inside(int j) => Domains.Inside(problem.Lower[j], problem.Upper[j], 0.5);

    /// <summary>How strongly a control moves the logarithms of the states.</summary>
    private Node Reach(Node u) => Node.Sum([.. states.SelectMany(i => (Node[])[problem.Drift[i], problem.Noise[i]])
        .Select((term, k) => Node.Apply(Op.Abs, Derivatives.Gradient(term, [u])[0] / problem.X[states[k / 2]]))]);

    /// <summary>The p for which a formula goes as the size to the power p; 0 if it follows no such law.</summary>
    private double Power(Node formula)
    {
        double At(double factor) => new Interpreter(formula).Evaluate(new Point(
            problem.TimeSpan / 2,
            [.. problem.Start.Mean.Select((mean, i) => states.Contains(i) ? factor * mean : mean)],
            [.. problem.U.Select((_, j) => Inside(j))])
        { Noise = [.. problem.W.Select(_ => 1.0)] })[0];
        double power = Math.Log(Math.Abs(At(Span) / At(1 / Span))) / Math.Log(Span * Span);
        return Math.Abs(power) <= HighestPower ? power : 0;
    }
}

/// <summary>The units of each particle of a block. The default has no rows, and stands for units of 1.</summary>
/// <param name="Cost">That of the cost.</param>
/// <param name="PerAdjoint">The reciprocal of that of the adjoint.</param>
/// <param name="PerAmount">The reciprocal of that of an amount.</param>
/// <param name="Control">That of each control.</param>
internal readonly record struct Units(Rows Cost, Rows PerAdjoint, Rows PerAmount, Rows Control)
{
    public bool Vary => Cost.Height > 0;

    /// <summary>A change of the control, in these units. The result may be the argument itself.</summary>
    public Rows OfControl(Rows change, Block block) =>
        Vary ? Elementwise.Divide(block.Borrow(change.Height), change, Control) : change;

    /// <summary>Q_u in these units. The result may be the argument itself.</summary>
    public Rows OfSlope(Rows slope, Block block) =>
        Vary ? ToControl(Elementwise.Divide(block.Borrow(slope.Height), slope, Cost)) : slope;

    /// <summary>An adjoint, or the features that it is fitted to, in these units, in place.</summary>
    public Rows OfAdjoint(Rows y)
    {
        if (Vary)
            Elementwise.Multiply(y, y, PerAdjoint);
        return y;
    }

    /// <summary>Turns a change of some controls, from the given one on, back into the problem's units, in place.</summary>
    public Rows ToControl(Rows change, int first = 0)
    {
        if (Vary)
            Elementwise.Multiply(change, change, Control.Slice(first, change.Height));
        return change;
    }
}
