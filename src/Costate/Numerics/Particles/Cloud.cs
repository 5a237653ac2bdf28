namespace Costate.Numerics;

/// <summary>Adds one block's share to sums that start at zero.</summary>
internal delegate void BlockSum(Block block, Span<double> sums);

/// <summary>
/// A number of particles, in fixed blocks. Solvers reach particles only through <see cref="ForEach"/> and
/// <see cref="Sum(int, BlockSum)"/>, whose results are bit-identical for any number of threads and ranks.
/// </summary>
internal sealed class Cloud
{
    private const int MaxDepth = 32;

    private readonly Engine engine;
    private readonly SumTree tree;
    private readonly double[]?[] subtotals;
    private readonly double[]?[] halves;
    private readonly Action<int, int> visitTask;
    private readonly Action<int, int> sumTask;
    private Action<Block> visit = static _ => { };
    private BlockSum summand = static (_, _) => { };
    private int length;

    public Cloud(Engine engine, int particles)
    {
        (this.engine, Particles) = (engine, particles);
        tree = new SumTree((particles - 1) / Block.Size + 1, Rank, engine.Ranks, engine.Workers.Count);
        subtotals = new double[tree.Tasks.Count][];
        halves = new double[engine.Workers.Count * MaxDepth][];
        (visitTask, sumTask) = (VisitTask, SumTask);
    }

    public int Particles { get; }

    private int Rank => engine.Rank;

    /// <summary>Storage for a vector of the given height for each particle, at first zero.</summary>
    public ParticleArray Allocate(int height)
    {
        int first = tree.Tasks.Count == 0 ? 0 : tree.Tasks[0].First, end = tree.Tasks.Count == 0 ? 0 : tree.Tasks[^1].End;
        var blocks = new Rows[end - first];
        // Clearing fresh memory takes as long as a sweep over it, so each thread clears its own.
        ForEach(block => blocks[block.Index - first] = new Rows(height, block.Count));
        return new ParticleArray(first, blocks);
    }

    public void ForEach(Action<Block> work)
    {
        visit = work;
        engine.Workers.Run(tree.Tasks.Count, visitTask);
    }

    public double[] Sum(int count, BlockSum share)
    {
        var total = new double[count];
        Sum(total, share);
        return total;
    }

    /// <summary>Overwrites total with the sum of the blocks' shares, on every rank.</summary>
    public void Sum(Span<double> total, BlockSum share)
    {
        // A needless write would take this object out of the other threads' caches.
        if (!ReferenceEquals(summand, share) || length != total.Length)
            (summand, length) = (share, total.Length);
        engine.Workers.Run(tree.Tasks.Count, sumTask);
        foreach (var (into, from) in tree.Additions)
        {
            if (into.Rank != Rank)
            {
                engine.Cluster!.Send(into.Rank, Buffer(ref subtotals[from.Task]));
                continue;
            }
            if (from.Rank != Rank)
                engine.Cluster!.Receive(from.Rank, total);
            Matrix.AddScaled(Buffer(ref subtotals[into.Task]), 1, from.Rank == Rank ? Buffer(ref subtotals[from.Task]) : total);
        }
        if (Rank == 0)
            Buffer(ref subtotals[0]).CopyTo(total);
        engine.Cluster?.Broadcast(total);
    }

    /// <summary>The vectors of the first particles, one a column, on every rank.</summary>
    public Matrix Gather(ParticleArray array, int height, int count)
    {
        count = Math.Min(count, Particles);
        return new Matrix(height, count, Sum(count * height, (block, share) =>
        {
            for (int i = 0; i < height && block.First < count; i++)
                array[block][i][..Math.Min(block.Count, count - block.First)].CopyTo(share[(i * count + block.First)..]);
        }));
    }

    private int CountOf(int index) => Math.Min(Block.Size, Particles - index * Block.Size);

    private Block Open(int index, int thread) => engine.BlockOf(thread).MoveTo(index, CountOf(index));

    // The spare cache line keeps two threads' sums apart.
    private Span<double> Buffer(ref double[]? buffer) =>
        (buffer is null || buffer.Length < length ? buffer = new double[length + 8] : buffer).AsSpan(0, length);

    private void VisitTask(int task, int thread)
    {
        for (int index = tree.Tasks[task].First; index < tree.Tasks[task].End; index++)
            visit(Open(index, thread));
    }

    private void SumTask(int task, int thread) =>
        SumRange(tree.Tasks[task].First, tree.Tasks[task].End, Buffer(ref subtotals[task]), thread, 0);

    private void SumRange(int first, int end, Span<double> sums, int thread, int depth)
    {
        if (end - first == 1)
        {
            sums.Clear();
            summand(Open(first, thread), sums);
            return;
        }
        var secondHalf = Buffer(ref halves[thread * MaxDepth + depth]);
        SumRange(first, SumTree.Middle(first, end), sums, thread, depth + 1);
        SumRange(SumTree.Middle(first, end), end, secondHalf, thread, depth + 1);
        Matrix.AddScaled(sums, 1, secondHalf);
    }
}
