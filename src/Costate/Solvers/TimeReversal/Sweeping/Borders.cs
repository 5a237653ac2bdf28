using Costate.Formulas;
using Costate.Numerics;

namespace Costate.Solvers;

/// <summary>
/// What the borders of the stops mean for a block of particles. A weight of zero hides even a value that is not finite.
/// </summary>
internal sealed class Borders
{
    /// <summary>A step that a path survives with less probability than this is one near a stop.</summary>
    private const double Safe = 0.999;

    private readonly Kernel follow, weighted, away, choose, clearance;

    public Borders(Problem problem)
    {
        int n = problem.StateCount;
        Node[] x = problem.X, other = Node.Variables(Role.Adjoint, n), shock = Node.Variables(Role.Auxiliary, n, 3);
        Node alive = Node.Variable(Role.Auxiliary, 0), cost = Node.Variable(Role.Auxiliary, 1);
        var weight = Node.Variable(Role.Auxiliary, 2);
        Node Weigh(Node value) => Node.Gate(alive, alive * value);
        Node[] chosen = [.. other.Zip(x, (first, second) => Conditions.If(Conditions.Less(0, alive), first, second))];
        follow = new Kernel(
            [.. chosen, Weigh(weight), Weigh(cost), .. shock.Select(Weigh)], x, [alive], other, [cost], [weight], shock);
        weighted = new Kernel([Weigh(cost)], [cost], [alive]);
        away = new Kernel([Node.Gate(weight - Safe, Weigh(cost))], [cost], [alive], [weight]);
        choose = new Kernel(chosen, [alive], other, x);
        clearance = new Kernel([problem.Stops.Select(stop => stop.Clearance).Aggregate(Node.Min)], x);
    }

    /// <summary>See <see cref="Plant.Follow"/>.</summary>
    public void Follow(Rows x, Rows alive, StepResult step, Block block)
    {
        using var scope = block.Scope();
        int n = x.Height;
        var rows = follow.Run(block, default, block.Borrow(2 * n + 2), x, alive, step.State, step.Cost, step.Weight, step.Shock);
        x.CopyFrom(rows);
        alive.CopyFrom(rows[n..]);
        step.Cost.CopyFrom(rows[(n + 1)..]);
        step.Shock.CopyFrom(rows[(n + 2)..]);
    }

    /// <summary>Borrows the product of a cost and the chance that its path goes on.</summary>
    public Rows Weighted(Rows cost, Rows alive, Block block) => weighted.Run(block, default, block.Borrow(1), cost, alive);

    /// <summary>The same, but zero for a step whose chance of survival shows that it is near a stop.</summary>
    public Rows AwayFromStops(Rows cost, Rows alive, Rows survival, Block block) =>
        away.Run(block, default, block.Borrow(1), cost, alive, survival);

    /// <summary>Borrows the first state where a number is positive, and the second elsewhere.</summary>
    public Rows Choose(Rows positive, Rows first, Rows second, Block block) =>
        choose.Run(block, default, block.Borrow(first.Height), positive, first, second);

    /// <summary>Borrows a number that is positive outside all the stops.</summary>
    public Rows Clearance(Rows x, double t, Block block) => clearance.Run(block, new Point(t), block.Borrow(1), x);

    /// <summary>Puts each particle that lies in a stop back where it was before.</summary>
    public void TurnBack(Rows x, Rows before, double t, Block block) =>
        x.CopyFrom(Choose(Clearance(x, t, block), x, before, block));
}
