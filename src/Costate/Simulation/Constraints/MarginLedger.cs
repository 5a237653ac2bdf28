using Costate.Formulas;
using Costate.Numerics;
using Costate.Problems;

namespace Costate.Simulation;

/// <summary>
/// What each path has seen of the margins of a problem's constraints: some rows for each constraint, and then the largest
/// distance of each state from the mean start.
/// </summary>
internal sealed class MarginLedger
{
    /// <summary>The rows of one constraint.</summary>
    public const int Latest = 0, Least = 1, Largest = 2, Reach = 3, Crossed = 4, Shortfall = 5, RowsEach = 6;

    private readonly Problem problem;
    private readonly Node[] rows;
    private readonly Node[] travel;
    private readonly Node alive = Node.Variable(Role.Adjoint, 0);
    private readonly Kernel enter;

    public MarginLedger(Problem problem)
    {
        this.problem = problem;
        HasDirectNoise = [.. problem.Constraints.Select(c => c.IsPathwise && Rates.HasDirectNoise(c.Margin, problem))];
        rows = Node.Variables(Role.Auxiliary, RowsEach * problem.Constraints.Length + problem.StateCount);
        travel = [.. problem.X.Select((x, i) => Node.Max(rows[^(problem.StateCount - i)], Node.Abs(x - problem.Start.Mean[i])))];
        enter = new Kernel([.. problem.Constraints.SelectMany(Entered), .. travel], problem.X, problem.U, [alive], rows);
    }

    public int Height => rows.Length;

    public bool[] HasDirectNoise { get; }

    public Rows Open(Rows ledger)
    {
        ledger.Clear();
        for (int i = 0; i < problem.Constraints.Length; i++)
            Elementwise.Fill(ledger.Slice(RowsEach * i + Least, 1), double.PositiveInfinity);
        return ledger;
    }

    /// <summary>
    /// Enters the state after a step, whose length is 0 at the start. The point's coefficients are the levels, and what the step
    /// counts.
    /// </summary>
    public void Enter(Rows ledger, Point at, Rows x, Rows u, Rows isAlive, Block block) =>
        ledger.CopyFrom(enter.Run(block, at, block.Borrow(Height), x, u, isAlive, ledger));

    private Node[] Entered(Constraint constraint, int index)
    {
        var (g, old) = (constraint.Margin, rows[(RowsEach * index)..]);
        var slopes = Derivatives.Gradient(g, problem.X);
        var least = constraint.Demand == Demand.Always ? Conditions.If(Conditions.Less(Survival.Ended, alive), g, old[Least]) : g;

        // A curved margin can be far larger away from its border than a step across that makes it.
        var reach = g.DependsOn(Role.Control) || Degrees.Highest([g], Role.State) <= 1
            ? double.PositiveInfinity
            : Node.Dot([.. slopes.Select(Node.Abs)], travel);
        if (constraint.Demand != Demand.Always)
            return [g, g, Node.Max(old[Largest], Node.Abs(g)), reach, 0, 0];

        var weight = Node.Variable(Role.Coefficient, problem.Constraints.Length);

        // The chance that a Brownian bridge between two positive margins touched zero.
        var loadings = Derivatives.Pullback(problem.Noise, slopes, problem.W);
        var variance = HasDirectNoise[index] ? Node.Dot(loadings, loadings) * Node.TimeStep : 0;
        var exponent = 2 * Node.Max(old[Latest], 0) * Node.Max(g, 0) / variance;
        var bridge = variance.Is(0) ? 0 : Node.Gate(variance, Node.Gate(30 - exponent, alive * Node.Apply(Op.Exp, -exponent)));
        return
        [
            g,
            Node.Min(old[Least], least),
            Node.Max(old[Largest], Node.Abs(g)),
            reach.IsConstant ? reach : Conditions.If(Conditions.Less(least, old[Least]), reach, old[Reach]),
            old[Crossed] + (1 - old[Crossed]) * bridge,
            old[Shortfall] + alive * weight * Node.TimeStep * Node.Max(Node.Variable(Role.Coefficient, index) - g, 0),
        ];
    }
}
