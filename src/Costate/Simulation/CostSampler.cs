using System.Runtime.CompilerServices;
using Costate.Numerics;

namespace Costate.Simulation;

/// <summary>
/// Runs closed loops side by side on the same starts and the same Brownian paths. Each block goes its whole way alone.
/// </summary>
internal sealed class CostSampler(Engine engine, RandomStream random)
{
    private const int StepsBetweenChecks = 16;

    private readonly Dictionary<ClosedLoop, StartVariate?> variates = [];
    private readonly Lock gate = new();
    private Run[] runs = [];
    private (int Block, int Run) failure;
    private int paths;
    private int reported;

    /// <summary>Once this is cancelled, blocks other than the first are left out.</summary>
    public CancellationToken Cancellation { get; init; }

    /// <summary>If set, receives the cost of each path of each run. It is for a single process.</summary>
    public double[][]? PathCosts { get; set; }

    public CostSample Sample(int count, StepGrid grid, params ClosedLoop[] loops) =>
        Sample(count, Array.ConvertAll(loops, loop => new Run(loop, grid, VariateOf(loop))));

    /// <summary>
    /// Twice the cost on the halved grid minus that on the given one, which cancels an error of first order in the step
    /// (Richardson's extrapolation). The costs of single paths are those on the halved grid.
    /// </summary>
    public CostSample SampleExtrapolated(int count, StepGrid grid, params ClosedLoop[] loops) => Sample(
        count,
        [.. new[] { grid.Halved(), grid }.SelectMany(steps => loops.Select(loop => new Run(loop, steps, VariateOf(loop))))],
        shadows: loops.Length);

    /// <summary>Run 0 takes steps of half the length, and run 1 those of the grid.</summary>
    public CostSample SampleHalving(int count, StepGrid grid, ClosedLoop loop) =>
        Sample(count, [new Run(loop, grid.Halved(), VariateOf(loop)), new Run(loop, grid, VariateOf(loop))]);

    /// <summary>Says where the last sample ceased to be finite. All ranks must ask together, and get the same answer.</summary>
    public SolveFailedException Failure()
    {
        double first = -engine.Agree(-((double)failure.Block * runs.Length + failure.Run));
        int index = (int)(first / runs.Length);
        if (index == int.MaxValue)
            return new SolveFailedException(Breakdown.Overflow);
        var block = new Block().MoveTo(index, Math.Min(Block.Size, paths - index * Block.Size));
        return new SolveFailedException(Breakdown.Explain(runs[(int)(first % runs.Length)].Loop, runs[0].Grid, random, block));
    }

    private StartVariate? VariateOf(ClosedLoop loop) =>
        variates.TryGetValue(loop, out var variate) ? variate : variates[loop] = StartVariate.Of(engine, loop);

    /// <summary>
    /// Shadows are the last runs. They repeat the first ones on a coarser grid, and have no results of their own.
    /// </summary>
    private CostSample Sample(int count, Run[] together, int shadows = 0)
    {
        (runs, reported, paths, failure) = (together, together.Length - shadows, count, (int.MaxValue, 0));
        int size = CostSample.RowOf(reported);
        var stops = runs[0].Loop.Problem.Stops;
        double[] sums = engine.Cloud(count).Sum(size * size + 2 * stops.Length * reported, AddBlock);
        return new CostSample(Dense.Mirror(new Matrix(size, size, sums[..(size * size)])), stops, sums[(size * size)..]);
    }

    private void AddBlock(Block block, Span<double> sums)
    {
        if (block.Index > 0 && Cancellation.IsCancellationRequested)
            return;
        var results = block.Borrow(CostSample.RowOf(runs.Length)).Clear();
        Elementwise.Fill(results[..1], 1);
        var walkers = new Walker[runs.Length];
        for (int r = 0; r < runs.Length; r++)
        {
            var (loop, _, variate) = runs[r];
            var path = loop.Start(block.Borrow(loop.PathHeight), random, block);
            variate?.Evaluate(results.Slice(CostSample.RowOf(r) + 2, 1), path[..loop.Problem.StateCount], block);
            walkers[r] = new Walker(runs[r], path, block.Borrow(loop.Problem.NoiseCount));
        }
        Walk(walkers, block);
        for (int r = 0; r < runs.Length; r++)
            Finish(r, walkers[r].Path, results.Slice(CostSample.RowOf(r), CostSample.RowsPerRun), block);
        for (int r = reported; r < runs.Length; r++)
        {
            var costAndMartingale = results.Slice(CostSample.RowOf(r - reported), 2);
            Elementwise.Combine(costAndMartingale, 2, costAndMartingale, -1, results.Slice(CostSample.RowOf(r), 2));
        }
        results = results[..CostSample.RowOf(reported)];
        Dense.AddGram(sums, results, results);
        for (int r = 0; r < reported && runs[r].Loop.Ends(walkers[r].Path) is { Height: > 0 } ends; r++)
            Dense.AddSums(sums[(results.Height * results.Height + r * ends.Height)..], ends);
    }

    [MethodImpl(Simd.Hot)]
    private void Walk(Walker[] walkers, Block block)
    {
        var (leader, fine, _) = runs[0];
        for (int step = 0, alive = 1; step < fine.Steps && alive > 0; step++)
        {
            using var scope = block.Scope();
            var increments = leader.Increments(fine, step, random, block);
            alive = 0;
            foreach (var ((loop, grid, _), path, pending) in walkers)
            {
                if (grid.Steps == fine.Steps)
                    loop.Step(path, grid, step, increments, block);
                else if (step % 2 == 0)
                    pending.CopyFrom(increments);
                else
                    loop.Step(path, grid, step / 2, pending.Add(1, increments), block);
                alive += step % StepsBetweenChecks != 0 || (loop.IsFinite(path) && !loop.HasEnded(path)) ? 1 : 0;
            }
        }
    }

    private void Finish(int run, Rows path, Rows results, Block block)
    {
        var (loop, grid, _) = runs[run];
        var cost = loop.Finish(results[..1], path, block);
        if (!loop.IsFinite(path) || !Elementwise.AreFinite(cost))
        {
            Elementwise.Fill(cost, double.NaN);
            lock (gate)
                failure = grid == runs[0].Grid && block.Index < failure.Block ? (block.Index, run) : failure;
        }
        results[1..2].CopyFrom(path.Slice(loop.Problem.StateCount + 1, 1));
        Elementwise.Clamp(results[3..], cost, [0], [double.PositiveInfinity]);
        Elementwise.Combine(results[3..], 2, results[3..], -1, cost); // |c| = 2 max(c, 0) − c
        if (PathCosts is { } costs && run < reported)
            cost[0].CopyTo(costs[run].AsSpan(block.First));
    }

    private sealed record Run(ClosedLoop Loop, StepGrid Grid, StartVariate? Variate);

    /// <summary>A run's paths in one block, and the first half of the increments if it takes double steps.</summary>
    private sealed record Walker(Run Run, Rows Path, Rows Pending);
}
