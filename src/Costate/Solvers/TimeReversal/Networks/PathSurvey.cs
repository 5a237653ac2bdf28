using Costate.Formulas;
using Costate.Numerics;
using Costate.Policies;

namespace Costate.Solvers;

/// <summary>Takes a network's units from one block of a policy's paths.</summary>
internal static class PathSurvey
{
    /// <summary>The unit of cost is at most this many spreads of the cost to go about its level.</summary>
    private const double MostSpreadsAboutLevel = 3;

    /// <summary>The spreads from its centre within which a network fits well.</summary>
    private const double Reach = 4;

    /// <summary>A spread below this part of the mean is rounding error.</summary>
    private const double Still = 1e-9;

    /// <summary>The mean and the spread of each coordinate over all times, and the spread of the cost to go.</summary>
    public static NetworkScales Scales(Plant plant, Policy policy, RandomStream random)
    {
        var (coordinates, toGo) = Simulate(plant, policy, random);
        var (problem, grid) = (plant.Problem, policy.Grid);
        var moments = Enumerable.Range(0, plant.States).Select(i => Extent(coordinates.Row(i).ToArray())).ToArray();
        double Spread(double seen, int i) => problem.Periods[i] > 0
            ? Math.Min(seen > 0 ? seen : plant.StateScale[i], problem.Periods[i] / Math.Tau)
            : seen > Still * Math.Abs(moments[i].Mean) ? seen : plant.StateScale[i];
        double first = Moments(toGo.Row(0).ToArray()).Mean, last = Moments(toGo.Row(grid.Steps).ToArray()).Mean;
        // A constant running cost would otherwise set the unit, though no control depends on it.
        var aboutLevel = Matrix.From(toGo.Height, toGo.Width, (k, path) =>
            toGo[k, path] - double.Lerp(first, last, grid.Times[k] / grid.Horizon));
        double cost = Math.Min(Moments(toGo.Data).Spread, MostSpreadsAboutLevel * Moments(aboutLevel.Data).Spread);
        return new NetworkScales(
            [.. moments.Select(each => each.Mean)], [.. moments.Select((each, i) => Spread(each.Spread, i))], plant.ControlScale,
            cost > 0 ? cost : 1, grid[grid.Steps - 1].Length / grid.Horizon)
        {
            Level = plant.Homogeneity is null ? (first, last) : default,
        };
    }

    private static (Matrix Coordinates, Matrix ToGo) Simulate(Plant plant, Policy policy, RandomStream random)
    {
        var (block, n, grid) = (new Block(), plant.States, policy.Grid);
        var kernel = new Kernel(NetworkDesign.Coordinates(plant.Problem), plant.Problem.X);
        Rows x = plant.DrawStart(block.Borrow(n), random, block), u = block.Borrow(plant.Controls);
        var alive = block.Borrow(1).Fill([1]);
        Matrix visited = new(n, Block.Size * (grid.Steps + 1)), toGo = new(grid.Steps + 1, Block.Size);
        for (int k = 0; k <= grid.Steps; k++)
        {
            using var scope = block.Scope();
            var coordinates = kernel.Run(block, default, block.Borrow(n), x);
            for (int i = 0; i < n; i++)
                coordinates[i].CopyTo(visited.Row(i)[(k * Block.Size)..]);
            if (k == grid.Steps)
                break;
            policy.Evaluate(grid.Times[k], u, default, x, block);
            var step = plant.Step.Advance(grid[k], x, u, plant.DrawNoise(grid[k], random, block), block);
            plant.Follow(x, alive, step, block);
            step.Cost[0].CopyTo(toGo.Row(k));
        }
        plant.TerminalCost(x, alive, block)[0].CopyTo(toGo.Row(grid.Steps));
        for (int k = grid.Steps - 1; k >= 0; k--)
            Matrix.AddScaled(toGo.Row(k), 1, toGo.Row(k + 1));
        return (visited, toGo);
    }

    /// <summary>A brief transient adds little to the variance, but must stay within the network's reach.</summary>
    private static (double Mean, double Spread) Extent(double[] values)
    {
        var (mean, spread) = Moments(values);
        double furthest = values.Chunk(Block.Size).Max(atOneTime => Math.Abs(Moments(atOneTime).Mean - mean));
        return (mean, Math.Max(spread, furthest / Reach));
    }

    private static (double Mean, double Spread) Moments(double[] values)
    {
        values = Array.FindAll(values, double.IsFinite);
        double mean = values.Sum() / Math.Max(1, values.Length);
        return (mean, Math.Sqrt(values.Sum(value => (value - mean) * (value - mean)) / Math.Max(1, values.Length)));
    }
}
