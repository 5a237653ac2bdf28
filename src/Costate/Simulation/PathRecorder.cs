using Costate.Formulas;
using Costate.Numerics;

namespace Costate.Simulation;

/// <summary>Simulates paths again from their random numbers, and keeps them at the ends of the grid's intervals.</summary>
internal sealed class PathRecorder(ClosedLoop loop, StepGrid grid, RandomStream random, int threads)
{
    private readonly Problem problem = loop.Problem;

    public SamplePaths Record(int count, bool withZ)
    {
        double width = 2 * problem.StateCount + problem.ControlCount + (withZ ? problem.StateCount * problem.NoiseCount : 0);
        if (count * (grid.Intervals + 1.0) * width > 1 << 28)
            throw new InputException($"{count} paths of this problem take more than 2 GB; ask for fewer paths");
        var paths = new SamplePaths(problem, count, grid.Slices, withZ);
        var y = Node.Variables(Role.Adjoint, problem.StateCount);
        var noiseTransposed = withZ
            ? new Kernel(Derivatives.Pullback(problem.Noise, y, problem.W), problem.X, problem.U, y)
            : null;
        using var engine = new Engine(threads);
        engine.Cloud(count).ForEach(block => Record(paths, noiseTransposed, block));
        return paths;
    }

    private void Record(SamplePaths paths, Kernel? noiseTransposed, Block block)
    {
        int n = problem.StateCount, noises = problem.NoiseCount;
        Rows path = loop.Start(block.Borrow(loop.PathHeight), random, block), x = path[..n];
        Rows u = block.Borrow(problem.ControlCount), y = block.Borrow(n), z = block.Borrow(paths.Z?.Width ?? 0);
        var ends = block.Borrow(problem.Stops.Length);
        for (int k = 0; k <= grid.Intervals; k++)
        {
            double t = paths.Times[k];
            loop.Evaluate(t, u, y, x, block);
            paths.X.Store(k, x, block);
            paths.U.Store(k, u, block);
            paths.Y.Store(k, y, block);
            for (int i = 0; i < ends.Height; i++)
                ends.Slice(i, 1).CopyFrom(loop.Ends(path)[(2 * i)..]);
            paths.Ends.Store(k, ends, block);
            for (int i = 0; noiseTransposed is not null && i < n; i++)
            {
                var row = Sensitivity.AdjointRow(y, i, loop.Policy, t, x, block);
                noiseTransposed.Run(block, new Point(t), z.Slice(i * noises, noises), x, u, row);
            }
            paths.Z?.Store(k, z, block);
            loop.Advance(path, grid, grid.FirstStep(k), grid.FirstStep(k + 1), random, block);
        }
    }
}
