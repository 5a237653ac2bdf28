using Costate.Formulas;
using Costate.Numerics;
using Costate.Problems;
using Costate.Simulation;

namespace Costate.Solvers;

/// <summary>
/// Moves particles about within an <see cref="Extent"/>. That is allowed, as they only decide where the fit is made.
/// </summary>
internal sealed class Exploration
{
    /// <summary>A particle that is this many spreads from the centre has run away, and starts again.</summary>
    private const double Reach = 7;

    private const int NewtonIterations = 6;

    /// <summary>
    /// How far from a border the particles that start near one are spread, and the longest Newton step, in spreads.
    /// </summary>
    private const double NearBorder = 0.3, LongestMove = 2;

    private readonly Problem problem;
    private readonly Node[] centre, spread;
    private readonly Kernel move, isInside, choose, coordinates, adjointSize;
    private readonly Kernel? towardsBorder, lure;

    public Exploration(Plant plant)
    {
        (problem, int n) = (plant.Problem, plant.States);
        (centre, spread) = (Node.Variables(Role.Coefficient, n), Node.Variables(Role.Coefficient, n, n));
        Node[] x = problem.X, v = Node.Variables(Role.Adjoint, n), slopes = [.. v.Select((entry, i) => entry * Unit(i))];
        var flag = Node.Variable(Role.Auxiliary, 0);
        move = new Kernel(Moved(v), x, v);
        isInside = new Kernel([Margins().Select(margin => Conditions.Less(0, margin)).Aggregate((a, b) => a * b)], x);
        choose = new Kernel(
            [.. v.Zip(x, (first, second) => Conditions.If(Conditions.Less(0, flag), first, second))], [flag], v, x);
        coordinates = new Kernel(NetworkDesign.Coordinates(problem), x);
        adjointSize = new Kernel([Length(slopes) / (plant.Homogeneity?.CostUnit ?? 1)], x, v);
        towardsBorder = problem.Stops.Length == 0 ? null : new Kernel(TowardsBorder(flag), x, [flag]);
        lure = problem.Stops.Length == 0 ? null : new Kernel(Lure(), x);
    }

    /// <summary>Borrows the gradient of the distance to the nearest stop, in spreads, and then that distance.</summary>
    public Rows Distance(Rows x, Point extent, Block block) => lure!.Run(block, extent, block.Borrow(x.Height + 1), x);

    /// <summary>Borrows the states after a move of so many spreads in each coordinate, within their domains.</summary>
    public Rows Move(Rows x, Rows spreads, Point extent, Block block) =>
        move.Run(block, extent, block.Borrow(x.Height), x, spreads);

    /// <summary>Borrows 1 for a state that is finite, within reach and in no stop, and otherwise 0.</summary>
    public Rows IsInside(Rows x, Point extent, Block block) => isInside.Run(block, extent, block.Borrow(1), x);

    /// <summary>Borrows the first state where a number is positive, and the second elsewhere.</summary>
    public Rows Choose(Rows positive, Rows first, Rows second, Block block) =>
        choose.Run(block, default, block.Borrow(first.Height), positive, first, second);

    public Rows Coordinates(Rows x, Block block) => coordinates.Run(block, default, block.Borrow(x.Height), x);

    /// <summary>Borrows the change of the cost to go over one spread, given its gradient.</summary>
    public Rows AdjointSize(Rows x, Rows y, Point extent, Block block) => adjointSize.Run(block, extent, block.Borrow(1), x, y);

    /// <summary>Moves each state at random, by about so many spreads, unless it would then be outside.</summary>
    public void Scatter(Rows x, double size, RandomStream random, Point extent, Block block)
    {
        using var scope = block.Scope();
        Accept(x, Move(x, random.Normals(block.Borrow(x.Height), block, 0, size), extent, block), extent, block);
    }

    /// <summary>
    /// Moves each state to near the border of a stop, by Newton's method. The cost to go is known only there, and a policy that
    /// does not yet reach a stop would never learn of it otherwise.
    /// </summary>
    public void ApproachBorder(Rows x, RandomStream random, Point extent, Block block)
    {
        using var scope = block.Scope();
        Rows near = block.Borrow(x.Height).CopyFrom(x), which = random.Uniforms(block.Borrow(1), block, 1);
        for (int round = 0; round < NewtonIterations; round++)
            near = towardsBorder!.Run(block, extent, block.Borrow(x.Height), near, which);
        Accept(x, Move(near, random.Normals(block.Borrow(x.Height), block, 2, NearBorder), extent, block), extent, block);
    }

    private void Accept(Rows x, Rows moved, Point extent, Block block) =>
        x.CopyFrom(Choose(IsInside(moved, extent, block), moved, x, block));

    private Node Unit(int i) => spread[i] * (problem.Domains[i] == Domain.Geometric ? problem.X[i] : 1);

    private Node[] Moved(Node[] spreads) => [.. problem.X.Select((x, i) => problem.Domains[i] switch
    {
        Domain.Geometric => x * Node.Apply(Op.Exp, spread[i] * spreads[i]),
        Domain.Nonnegative => Node.Max(x + spread[i] * spreads[i], x / 4),
        _ => x + spread[i] * spreads[i],
    })];

    private IEnumerable<Node> Margins() => NetworkDesign.Coordinates(problem)
        .Select((c, i) => (problem.Periods[i] > 0 ? double.MaxValue : Reach * spread[i]) - Node.Abs(c - centre[i]))
        .Concat(problem.X.Where((_, i) => problem.Domains[i] == Domain.Nonnegative))
        .Concat(problem.Stops.Select(stop => stop.Clearance))
        .Concat(problem.Barriers.Where(barrier => barrier.Order > 0).Select(barrier => barrier.Margin + Acceptance.RareBreach
            * Node.Sum([.. Derivatives.Gradient(barrier.Margin, problem.X).Select((slope, i) => Node.Abs(slope * Unit(i)))])));

    /// <summary>The clearance over its slope is the distance to first order.</summary>
    private Node[] Lure()
    {
        var distance = problem.Stops.Select(stop => stop.Clearance / Length(SlopesOf(stop.Clearance))).Aggregate(Node.Min);
        return FeatureFormulas.FiniteOrZero([.. Derivatives.Gradient(distance, problem.X), distance]);
    }

    private static Node Length(Node[] v) => Node.Root(Node.Dot(v, v));

    private Node[] SlopesOf(Node formula) => [.. Derivatives.Gradient(formula, problem.X).Select((slope, i) => slope * Unit(i))];

    /// <summary>One Newton step on the clearance of the stop that a uniform number chooses.</summary>
    private Node[] TowardsBorder(Node uniform)
    {
        var index = Node.Apply(Op.Floor, uniform * problem.Stops.Length);
        var g = Node.Sum([.. problem.Stops.Select((stop, k) => Node.Gate(Conditions.Equal(index, k), stop.Clearance))]);
        Node[] slopes = SlopesOf(g);
        var length = Length(slopes);
        return Moved([.. slopes.Select(slope => -Node.Clamp(g / length, -LongestMove, LongestMove) * slope / length)]);
    }
}
