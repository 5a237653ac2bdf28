using System.Numerics;

namespace Costate.Numerics;

/// <summary>
/// The fixed order in which the sums of blocks are added: a range of blocks is the sum of its two halves. Ranks and
/// threads take whole subtrees, so their number decides who makes an addition and never what is added.
/// </summary>
internal sealed class SumTree
{
    private readonly int rank;
    private readonly int ranks;
    private readonly int blocks;
    private readonly int ownerDepth;
    private readonly int taskSize;

    public SumTree(int blocks, int rank, int ranks, int threads)
    {
        (this.blocks, this.rank, this.ranks) = (blocks, rank, ranks);
        // Eight or more subtrees a rank keep the shares within an eighth of each other, at a bounded number of messages.
        ownerDepth = ranks == 1 ? 0 : BitOperations.Log2((uint)ranks - 1) + 4;
        // Several tasks a thread even out the load, but each costs a few misses of the cache, which a small cloud cannot afford.
        int tasks = ranks * Math.Min(threads == 1 || blocks <= 8 * ranks * threads ? threads : 4 * threads, Workers.MaxTasks / 4);
        taskSize = BitOperations.IsPow2(tasks) ? (blocks - 1) / tasks + 1 : Math.Max(1, blocks / (2 * tasks));
        Plan(0, blocks, 0, 0);
    }

    /// <summary>The subtrees that this rank sums, in order. Together they are a contiguous range of blocks.</summary>
    public List<(int First, int End)> Tasks { get; } = [];

    /// <summary>The additions above the tasks that this rank takes part in. On rank 0 they leave the total in task 0.</summary>
    public List<(Subtotal Into, Subtotal From)> Additions { get; } = [];

    public static int Middle(int first, int end) => first + (end - first + 1) / 2;

    private Subtotal Plan(int first, int end, int depth, int owner)
    {
        bool isOwned = depth >= ownerDepth || end - first == 1;
        if (depth <= ownerDepth)
            owner = (int)((long)first * Math.Min(ranks, blocks) / blocks);
        if (isOwned && owner != rank)
            return new Subtotal(owner, -1);
        if (isOwned && end - first <= taskSize)
        {
            Tasks.Add((first, end));
            return new Subtotal(owner, Tasks.Count - 1);
        }
        var left = Plan(first, Middle(first, end), depth + 1, owner);
        var right = Plan(Middle(first, end), end, depth + 1, owner);
        if (left.Rank == rank || right.Rank == rank)
            Additions.Add((left, right));
        return left;
    }

    /// <summary>Where the sum of a subtree is held.</summary>
    internal readonly record struct Subtotal(int Rank, int Task);
}
