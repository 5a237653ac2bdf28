using Costate.Numerics;
using Costate.Simulation;
using Costate.Tests.Simulation;

namespace Costate.Tests.Numerics;

public class EngineTests
{
    private static readonly RandomStream Noise = new(1, Purpose.Fitting);

    /// <summary>Sums of terms of very different sizes, whose last bits show the order in which they were added.</summary>
    internal static double[] RoughSums(Engine engine, int particles) => engine.Cloud(particles).Sum(6, (block, share) =>
    {
        var rows = Noise.Normals(block.Borrow(6), block, 0, Math.Pow(10, block.Index % 7));
        Elementwise.Fill(rows[..1], 1);
        Dense.AddSums(share, rows);
    });

    [Theory]
    [InlineData(1)]
    [InlineData(257)]
    [InlineData(11 * 256 + 3)]
    [InlineData(100_000)]
    public void Sums_are_the_same_bits_on_any_number_of_threads(int particles)
    {
        using var single = new Engine(1);
        double[] expected = RoughSums(single, particles);
        Assert.Equal(particles, expected[0]);
        foreach (int threads in (int[])[2, 3, 8])
        {
            using var engine = new Engine(threads);
            Assert.Equal(expected, RoughSums(engine, particles));
        }
    }

    [Fact]
    public void Every_task_runs_once_in_every_round()
    {
        using var workers = new Workers(3);
        var counts = new int[13];
        for (int round = 0; round < 13 * 100; round++)
            workers.Run(round % 13 + 1, (task, _) => Interlocked.Increment(ref counts[task]));
        Assert.Equal(Enumerable.Range(0, 13).Select(task => 100 * (13 - task)), counts);
    }

    [Fact]
    public void A_fault_in_a_block_reaches_the_caller_and_the_engine_goes_on()
    {
        using var engine = new Engine(3);
        Assert.Throws<DivideByZeroException>(() => engine.Cloud(5000).ForEach(block => _ = 1 / (block.Index - 17)));
        Assert.Equal(5000, RoughSums(engine, 5000)[0]);
    }

    [Fact]
    public void Moments_over_blocks_are_those_of_the_gathered_sample()
    {
        using var engine = new Engine(2);
        var cloud = engine.Cloud(700);
        var x = cloud.Allocate(3);
        cloud.ForEach(block => Elementwise.Affine(x[block], Noise.Normals(x[block], block, 0), [1, 2, 3], [1000, 0, -5]));
        double[] origin = [999, 0, 0];
        var summed = Moments.FromSums(
            cloud.Sum(Moments.SumCount(3), (block, share) => Moments.Add(share, x[block], origin, block)), origin);
        var gathered = Moments.Of(cloud.Gather(x, 3, 700));
        Matrices.AssertClose(Matrix.Column(gathered.Mean), Matrix.Column(summed.Mean), 1e-10);
        Matrices.AssertClose(gathered.Covariance, summed.Covariance, 1e-10);
    }

    [Fact]
    public void Forward_steps_and_sums_allocate_nothing()
    {
        var problem = Scalar.Problem("(sin(x) + t*u)*dt + 0.3*x*dW", control: "min = -1");
        var loop = new ClosedLoop(Scalar.Policy(problem, 1, 1), problem);
        var grid = new StepGrid(1, 10, 5);
        using var engine = new Engine(1);
        var cloud = engine.Cloud(2000);
        var total = new double[9];
        BlockSum simulate = (block, share) =>
        {
            var path = loop.Start(block.Borrow(loop.PathHeight), Noise, block);
            loop.Advance(path, grid, 0, grid.Steps, Noise, block);
            Dense.AddGram(share, path, path);
        };
        Assert.Equal(0, Allocated(() => cloud.Sum(total, simulate)));
        Assert.True(total[0] > 0);
    }

    /// <summary>
    /// What is allocated may grow with the number of blocks, for their storage, and with the steps, for their fits.
    /// </summary>
    [Theory]
    [InlineData(Method.TimeReversal)]
    [InlineData(Method.Paper)]
    public void A_solve_allocates_nothing_for_each_particle_and_step_of_each_iteration(Method method)
    {
        const int Steps = 40, Particles = 8192;
        var problem = Scalar.Problem();
        long Bytes(int particles, int iterations) => Allocated(() => Solver.Solve(problem, new()
        {
            Method = method,
            Particles = particles,
            Iterations = iterations,
            Steps = Steps,
            StepSize = 0.1,
            Threads = 1,
        }));
        long extra = Bytes(512 + Particles, 3) - Bytes(512 + Particles, 1) - (Bytes(512, 3) - Bytes(512, 1));
        // The smallest object takes 24 bytes, so this is less than one for each block and step.
        Assert.InRange(extra, long.MinValue, 2 * 24 * Steps * Particles / Block.Size);
    }

    private static long Allocated(Action work)
    {
        work();
        long before = GC.GetAllocatedBytesForCurrentThread();
        work();
        return GC.GetAllocatedBytesForCurrentThread() - before;
    }
}
