using Costate.Formulas;
using Costate.Numerics;
using Costate.Policies;
using Costate.Regression;

namespace Costate.Solvers;

/// <summary>
/// A sweep that carries the cost to go itself, on particles at the nodes of a lattice. The value jumps between a swing that
/// arrives and one that falls back, and an adjoint, being a derivative along paths, does not see that. Here the adjoint is the
/// slope of the value between neighbouring nodes, and the nodes also cover states that no path has reached yet.
/// </summary>
internal sealed class ValueSweep
{
    private readonly SolveContext context;
    private readonly Plant plant;
    private readonly Backup backup;
    private readonly MeanCurvature curvature;
    private readonly Lattice lattice;
    private readonly Lattice stored;
    private readonly int stride;
    private readonly Cloud cloud;
    private readonly ParticleArray states;
    private readonly ParticleArray controls;
    private readonly ParticleArray slopes;
    private readonly Rivals rivals;
    private readonly Kernel cheaper;

    /// <param name="factory">Its engine must be of one process, as every node reads its neighbours' values.</param>
    /// <param name="stored">The lattice of the policy.</param>
    /// <param name="stride">How many cells of the sweep make up one of the policy, along each axis.</param>
    public ValueSweep(DescentFactory factory, Lattice stored, int stride)
    {
        (context, plant, this.stored, this.stride) = (factory.Context, factory.Plant, stored, stride);
        backup = factory.Backup(Expectation.Orthogonal);
        curvature = new MeanCurvature(plant, backup);
        lattice = new Lattice(Array.ConvertAll(stored.Axes, Subdivide));
        cloud = factory.Engine.Cloud(lattice.Count);
        (states, controls, slopes) =
            (cloud.Allocate(plant.States), cloud.Allocate(plant.Controls), cloud.Allocate(plant.Controls));
        (cheaper, rivals) = (Cheaper(plant.Controls), new Rivals(plant, lattice));
        cloud.ForEach(PlaceNodes);
    }

    /// <summary>The greedy policy and the value at t = 0, or null if the sweep is stopped or does not stay finite.</summary>
    public (Policy Policy, CubicTable Value)? Run(Policy guess, TimeGrid grid, int substeps)
    {
        int storedSteps = (grid.Steps - 1) / substeps + 1;
        var slices = new Slice[storedSteps + 1];
        var values = new double[lattice.Count];
        cloud.ForEach(block =>
        {
            guess.Evaluate(plant.Problem.Horizon, controls[block], default, states[block], block);
            plant.Step.Terminal(states[block], block)[0].CopyTo(values.AsSpan(block.First));
        });
        var table = Tabulate(values);
        for (int k = grid.Steps - 1; k >= 0; k--)
        {
            if (context.WantsToStop || !StepBack(grid[k], table, values))
                return null;
            // The last slice has no step after it, and takes the control of the step before.
            slices[^1] ??= Store(table);
            table = Tabulate(values);
            if (k % substeps == 0)
                slices[k / substeps] = Store(table);
        }
        return (new Policy(plant.Problem, new([.. grid.Times[..^1].Where((_, k) => k % substeps == 0), grid.Horizon]), slices), table);
    }

    /// <summary>
    /// From (value, control) and a challenger's, the cheaper pair; the challenger's if the holder's is not finite.
    /// </summary>
    private static Kernel Cheaper(int m)
    {
        Node[] holder = Node.Variables(Role.Auxiliary, 1 + m), challenger = Node.Variables(Role.Auxiliary, 1 + m, 1 + m);
        Node IsFinite(Node value) => Node.Gate(double.MaxValue - Node.Apply(Op.Abs, value), 1);
        var wins = IsFinite(challenger[0]) * (1 - Node.Gate(challenger[0] - holder[0], 1));
        return new Kernel([.. holder.Zip(challenger, (a, b) => Node.Gate(wins, b) + Node.Gate(1 - wins, a))], holder, challenger);
    }

    /// <summary>Four significant digits are far more than the lattice resolves, and keep the policy's file small.</summary>
    private static double Rounded(double value)
    {
        if (!(Math.Abs(value) is > 1e-100 and < 1e100))
            return 0;
        int digits = 3 - (int)Math.Floor(Math.Log10(Math.Abs(value)));
        return digits >= 0 ? Math.Round(value * double.Exp10(digits)) / double.Exp10(digits)
            : Math.Round(value / double.Exp10(-digits)) * double.Exp10(-digits);
    }

    /// <summary>The finer axis, with one more node beyond each end for the cubics.</summary>
    private Axis Subdivide(Axis axis) =>
        new(axis.Lower - axis.Spacing / stride, axis.Upper + axis.Spacing / stride, (axis.Count - 1) * stride + 3, axis.Period);

    private void PlaceNodes(Block block)
    {
        Span<double> x = stackalloc double[plant.States];
        for (int lane = 0; lane < states[block].Lanes; lane++)
        {
            lattice.Coordinates(Math.Min(block.First + lane, lattice.Count - 1), x);
            for (int i = 0; i < x.Length; i++)
                states[block].Padded(i)[lane] = x[i];
        }
    }

    /// <summary>A node outside the formulas' domain is as dear as the dearest one inside.</summary>
    private CubicTable Tabulate(double[] values)
    {
        double dearest = double.MinValue;
        foreach (double value in values)
            dearest = value > dearest && double.IsFinite(value) ? value : dearest;
        return new CubicTable(lattice, Array.ConvertAll(values, value => double.IsFinite(value) ? value : dearest));
    }

    /// <summary>
    /// Each node takes the cheapest of the control that it had one step later, a Newton step from it, and its rivals.
    /// </summary>
    private bool StepBack(TimeStep interval, CubicTable later, double[] values)
    {
        StateFunction nextAdjoint = later.Gradients, nextValue = later.Values;
        BackupPoint Locate(Block block) =>
            new(interval, nextAdjoint, states[block], block.Borrow(plant.States).Clear(), backup.DrawIncrement(interval, block));

        var sums = cloud.Sum(curvature.SumCount, (block, share) =>
        {
            var (at, u) = (Locate(block), plant.Bounded(controls[block], default, default, block));
            rivals.Record(u, block);
            curvature.Add(share, at, u, slopes[block].CopyFrom(backup.Gradient(at, u, block)[plant.States..]), block);
        });
        if (curvature.FromSums(sums) is not { } hessian)
            return false;
        cloud.ForEach(block =>
        {
            var at = Locate(block);
            Rows Price(Rows control)
            {
                var pair = block.Borrow(1 + control.Height);
                pair[..1].CopyFrom(backup.Value(at, nextValue, plant.Bounded(pair[1..].CopyFrom(control), default, default, block), block));
                return pair;
            }
            var target = plant.Newton.Target(plant, backup, at, hessian, controls[block], slopes[block], block).Control;
            var best = Price(controls[block]);
            Rows[] challengers = [target, rivals.Neighbour(interval.Index, block), rivals.Stranger(interval.Index, block)];
            foreach (var challenger in challengers)
                best = cheaper.Run(block, default, block.Borrow(1 + plant.Controls), best, Price(challenger));
            best[0].CopyTo(values.AsSpan(block.First));
            controls[block].CopyFrom(best[1..]);
        });
        return true;
    }

    private LatticeSlice Store(CubicTable values)
    {
        var table = new Matrix(stored.Count, plant.Controls + plant.States);
        cloud.ForEach(block =>
        {
            var row = block.Borrow(table.Width);
            row[..plant.Controls].CopyFrom(controls[block]);
            values.Gradients(row[plant.Controls..], states[block], block);
            for (int lane = 0; lane < block.Count; lane++)
            {
                for (int node = StoredNode(block.First + lane), j = 0; node >= 0 && j < table.Width; j++)
                    table[node, j] = Rounded(row[j][lane]);
            }
        });
        double[] centre = [.. stored.Axes.Select(axis => (axis.Lower + axis.Upper) / 2)];
        double[] reach = [.. stored.Axes.Select(axis => (axis.Upper - axis.Lower) / 2)];
        return new LatticeSlice(stored, table) { Region = new(centre, reach) };
    }

    /// <summary>The number that a node has in the policy's lattice, or −1 if it is not on it.</summary>
    private int StoredNode(int node)
    {
        int number = 0;
        for (int i = plant.States - 1, size = 1; i >= 0; node /= lattice.Axes[i].Count, size *= stored.Axes[i--].Count)
        {
            int position = node % lattice.Axes[i].Count - 1;
            if (position < 0 || position % stride != 0 || position / stride >= stored.Axes[i].Count)
                return -1;
            number += size * (position / stride);
        }
        return number;
    }
}
