using Costate.Formulas;
using Costate.Numerics;
using Costate.Problems;

namespace Costate.Simulation;

/// <summary>
/// What each path has seen of the margins of a problem's constraints: some rows for each constraint, and then the largest
/// distance of each state from the mean start.
/// </summary>
internal sealed class MarginStatistics
{
    /// <summary>The rows of one constraint.</summary>
    public const int Latest = 0, Least = 1, Largest = 2, Reach = 3, Crossed = 4, Shortfall = 5, RowsEach = 6;

    private readonly Problem problem;
    private readonly Node[] held;
    private readonly Node[] travel;
    private readonly Node alive = Node.Variable(Role.Adjoint, 0);
    private readonly Kernel update;

    public MarginStatistics(Problem problem)
    {
        this.problem = problem;
        HasDirectNoise = [.. problem.Constraints.Select(c => c.IsPathwise && Rates.HasDirectNoise(c.Margin, problem))];
        held = Node.Variables(Role.Auxiliary, RowsEach * problem.Constraints.Length + problem.StateCount);
        travel = [.. problem.X.Select((x, i) => Node.Max(held[^(problem.StateCount - i)], Node.Abs(x - problem.Start.Mean[i])))];
        update = new Kernel([.. problem.Constraints.SelectMany(Updated), .. travel], problem.X, problem.U, [alive], held);
    }

    public int Height => held.Length;

    public bool[] HasDirectNoise { get; }

    public Rows Reset(Rows rows)
    {
        rows.Clear();
        for (int i = 0; i < problem.Constraints.Length; i++)
            Elementwise.Fill(rows.Slice(RowsEach * i + Least, 1), double.PositiveInfinity);
        return rows;
    }

    /// <summary>
    /// Adds the state after a step, whose length is 0 at the start. The point's coefficients are the levels, and what the step
    /// counts.
    /// </summary>
    public void Update(Rows rows, Point at, Rows x, Rows u, Rows isAlive, Block block) =>
        rows.CopyFrom(update.Run(block, at, block.Borrow(Height), x, u, isAlive, rows));

    private Node[] Updated(Constraint constraint, int index)
    {
        var (g, old) = (constraint.Margin, held[(RowsEach * index)..]);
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
