using Costate.Numerics;

namespace Costate.Simulation;

/// <summary>
/// Whole paths at the times of a policy's slices, in the order of increasing time also when they were run backward.
/// </summary>
internal sealed class SamplePaths
{
    public SamplePaths(Problem problem, int count, TimeGrid grid, bool withZ = false)
    {
        int n = problem.StateCount, steps = grid.Steps;
        Times = grid.Times;
        (X, U, Y) = (new(count, steps + 1, n), new(count, steps + 1, problem.ControlCount), new(count, steps + 1, n));
        Ends = new(count, steps + 1, problem.Stops.Length);
        Z = withZ ? new(count, steps + 1, n * problem.NoiseCount) : null;
    }

    public double[] Times { get; }

    public int Count => X.Paths;

    public PathArray X { get; }

    public PathArray U { get; }

    public PathArray Y { get; }

    /// <summary>∇φ σ, stored by rows: a row for each state and a column for each noise. Null unless it was asked for.</summary>
    public PathArray? Z { get; }

    /// <summary>For each stop, the probability that the path has ended there by then.</summary>
    public PathArray Ends { get; }

    /// <summary>Whether a path is more likely to go on than to have stopped.</summary>
    public bool GoesOn(int path, int time)
    {
        double ended = 0;
        for (int stop = 0; stop < Ends.Width; stop++)
            ended += Ends[path, time, stop];
        return ended < 0.5;
    }
}

/// <summary>A vector for each path and time. The data have the C order of the shape (paths, times, width).</summary>
internal sealed class PathArray(int paths, int times, int width)
{
    public int Paths { get; } = paths;

    public int Times { get; } = times;

    public int Width { get; } = width;

    public double[] Data { get; } = new double[checked(paths * times * width)];

    public ref double this[int path, int time, int entry] => ref Data[(path * Times + time) * Width + entry];

    /// <summary>Stores a block's values at one time. Particles beyond the last path are left out.</summary>
    public void Store(int time, Rows values, Block block)
    {
        for (int i = 0; i < Width; i++)
        {
            var row = values[i];
            for (int lane = 0; lane < Math.Min(row.Length, Paths - block.First); lane++)
                this[block.First + lane, time, i] = row[lane];
        }
    }
}
