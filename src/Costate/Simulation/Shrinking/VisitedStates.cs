using Costate.Numerics;

namespace Costate.Simulation;

/// <summary>Samples (t, x, u, y) of a policy on and around its own paths, which is where a smaller one has to match it.</summary>
internal sealed class VisitedStates
{
    /// <summary>The samples come in blocks, each of one time.</summary>
    private const int Blocks = 256;

    /// <summary>The largest move off a path, in spreads of the state. A copy strays, and must know the way back.</summary>
    private const double Jitter = 0.4;

    private readonly double[] data;
    private readonly int n, m;

    public VisitedStates(Policy policy, long seed)
    {
        (n, m) = (policy.Problem.StateCount, policy.Problem.ControlCount);
        int count = (int)Math.Clamp(1e7 / policy.Slices.Length / Width, 16, 4 * Block.Size);
        Paths = Simulator.Run(policy, new() { Seed = seed, Paths = count }).SamplePaths(count);
        (Centre, Spread) = Moments(Paths.X);
        (Controls, Adjoints) = (Sizes(Paths.U), Sizes(Paths.Y));
        data = new double[Blocks * Block.Size * Width];
        var (slices, block) = (new Policy(policy.Problem, policy.Grid, policy.Slices), new Block());
        for (int index = 0; index < Blocks; index++)
            Store(Sample(slices, block.MoveTo(index, Block.Size), new RandomStream(seed, Purpose.Exploration)), block);
    }

    public SamplePaths Paths { get; }

    /// <summary>The mean of each state over all paths and times.</summary>
    public double[] Centre { get; }

    /// <summary>Its standard deviation, which is never 0.</summary>
    public double[] Spread { get; }

    /// <summary>The root mean square of each control, which is never 0.</summary>
    public double[] Controls { get; }

    /// <summary>The same for each entry of the adjoint.</summary>
    public double[] Adjoints { get; }

    /// <summary>The numbers in a sample.</summary>
    public int Width => 1 + n + m + n;

    /// <summary>Borrows the samples that some uniform numbers choose.</summary>
    public Rows Draw(ReadOnlySpan<double> uniforms, Block block)
    {
        var samples = block.Borrow(Width);
        for (int i = 0; i < Width; i++)
        {
            var row = samples[i];
            for (int lane = 0; lane < row.Length; lane++)
                row[lane] = data[(int)(uniforms[lane] * Blocks * Block.Size) * Width + i];
        }
        return samples;
    }

    private static (double[] Means, double[] Deviations) Moments(PathArray array)
    {
        double[] means = new double[array.Width], squares = new double[array.Width];
        double count = array.Paths * array.Times;
        for (int at = 0; at < array.Data.Length; at++)
            means[at % array.Width] += array.Data[at] / count;
        for (int at = 0; at < array.Data.Length; at++)
            squares[at % array.Width] += Math.Pow(array.Data[at] - means[at % array.Width], 2) / count;
        // An entry that never moves has no scale but its own size.
        return (means, [.. squares.Zip(means, (square, mean) =>
            Math.Sqrt(square) > 1e-9 * Math.Abs(mean) ? Math.Sqrt(square) : mean == 0 ? 1 : 0.01 * Math.Abs(mean))]);
    }

    private static double[] Sizes(PathArray array) =>
        Moments(array) is var (means, deviations) ? [.. means.Zip(deviations, double.Hypot)] : [];

    /// <summary>The blocks are spread evenly over the steps of the paths, so thin layers in time get their share.</summary>
    private Rows Sample(Policy policy, Block block, RandomStream random)
    {
        var (position, samples) = ((block.Index + 0.5) / Blocks * (Paths.Times.Length - 1), block.Borrow(Width));
        int k = (int)position;
        double later = position - k, t = double.Lerp(Paths.Times[k], Paths.Times[k + 1], later);
        var x = random.Normals(samples.Slice(1, n), block, 0, Jitter);
        for (int lane = 0; lane < block.Count; lane++)
        {
            int path = (block.First + lane) % Paths.Count;
            double share = Math.Pow((double)lane / block.Count, 2);
            for (int i = 0; i < n; i++)
                x[i][lane] = double.Lerp(Paths.X[path, k, i], Paths.X[path, k + 1, i], later) + share * Spread[i] * x[i][lane];
        }
        Elementwise.Fill(samples[..1], t);
        policy.Evaluate(t, samples.Slice(1 + n, m), samples[^n..], x, block);
        return samples;
    }

    private void Store(Rows samples, Block block)
    {
        for (int lane = 0; lane < block.Count; lane++)
            samples.Particle(lane).CopyTo(data, (block.First + lane) * Width);
    }
}
