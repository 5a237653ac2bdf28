using Costate.Formulas;
using Costate.Numerics;

namespace Costate.Solvers;

/// <summary>
/// A first measure of a constraint in the problem's own units, from which its weight or multiplier sets out.
/// </summary>
/// <param name="Range">How far its margin ranges under the guess.</param>
/// <param name="Cost">What it costs to move the margin that far, by a steady push on the control that does so most
/// cheaply.</param>
internal sealed record Leverage(double Range, double Cost)
{
    /// <summary>Lane i pushes by 4^(i − 16), and lane 0 not at all.</summary>
    private const int Sizes = Rows.Granule;

    private const int StationarySteps = 200;

    /// <summary>The time over which it was measured: the horizon, if there is one.</summary>
    public double Duration { get; init; }

    public static Leverage[] Of(SolveContext context)
    {
        var (grid, rule) = context.Problem.IsStationary ? Endless(context.Problem) : FirstGrid.Choose(context);
        var (problem, plant) = (context.Problem, new Plant(new HeldStep(rule)) { HasBounds = false });
        var margins = new Kernel([.. problem.Constraints.Select(constraint => constraint.Margin)], problem.X, problem.U);
        var guess = StartingPolicies.Guess(problem, grid);
        var pushes =
            Enumerable.Range(0, Math.Min(problem.ControlCount, 24)).Select(j => Push(plant, guess, margins, j)).ToArray();
        return [.. problem.Constraints.Select((_, i) => pushes.Select(push => push[i])
            .Where(found => double.IsNormal(found.Cost) && double.IsNormal(found.Range))
            .MinBy(found => found.Cost / (found.Range * found.Range)) ?? new Leverage(1, 1))
            .Select(leverage => leverage with { Duration = grid.Horizon })];
    }

    private static (TimeGrid Grid, DriftRule Rule) Endless(Problem problem)
    {
        var (rule, _, longest) = FirstGrid.ChooseStationary(problem);
        double step = Extent.Prior(problem, Math.Min(longest, 1 / (StationarySteps * problem.Discount))).Step;
        return (TimeGrid.Uniform(StationarySteps * step, StationarySteps), rule);
    }

    /// <summary>The bounds are left out, but a push goes away from one that the guess lies on.</summary>
    private static Leverage[] Push(Plant plant, Policy guess, Kernel margins, int control)
    {
        var (problem, block, random) = (plant.Problem, new Block(Sizes), new RandomStream(0, Purpose.Exploration));
        int count = problem.Constraints.Length;
        var push = block.Borrow(plant.Controls).Clear();
        for (int lane = 1; lane < Sizes; lane++)
            push[control][lane] = (problem.Upper[control] <= 0 ? -1 : 1) * Math.Pow(4, lane - Sizes / 2);
        var (ranges, moves) = (new double[count], new Matrix(count, Sizes));
        var start = plant.DrawStart(block.Borrow(plant.States), random, block);
        double[] costs = plant.CostsOnOnePath(guess, start.Fill(start.Particle(0)), random, block, (k, x, u) =>
        {
            Elementwise.Clamp(u, u, problem.Lower, problem.Upper);
            var g = margins.Run(block, new Point(guess.Grid.Times[k]), block.Borrow(count), x, u.Add(1, push));
            for (int i = 0; i < count; i++)
            {
                ranges[i] = Math.Max(ranges[i], Math.Abs(g[i][0]));
                for (int lane = 0; lane < Sizes; lane++)
                    moves[i, lane] = Math.Max(moves[i, lane], Math.Abs(g[i][lane] - g[i][0]));
            }
        });
        return [.. ranges.Select((range, i) => At(range > 0 ? range : 1, moves.Row(i).ToArray(), costs))];
    }

    /// <summary>
    /// The first push that moves the margin by a third of its range. A margin that none moves so far takes the furthest.
    /// </summary>
    private static Leverage At(double range, double[] moves, double[] costs)
    {
        double furthest = moves.Where((move, lane) => double.IsFinite(move + costs[lane])).DefaultIfEmpty().Max();
        int lane = Math.Max(0, Array.FindIndex(moves, move => move >= Math.Min(range / 3, furthest / 2)));
        return new Leverage(range, Math.Abs(costs[lane] - costs[0]) * Math.Min(9, Math.Pow(range / moves[lane], 2)));
    }
}
