using System.Numerics;
using System.Runtime.InteropServices;
using System.Text;
using Costate.Policies;

namespace Costate.Mpi;

/// <summary>
/// Where a rank runs. Some launchers bind each rank to cores of its own, and others leave all the ranks of a node on all its
/// cores. The fields are doubles, as those are what ranks exchange.
/// </summary>
/// <param name="Node">A checksum of the machine's name.</param>
/// <param name="Binding">A checksum of the set of processors that the rank is bound to.</param>
/// <param name="Bound">The number of those.</param>
/// <param name="Allowed">The number that it could have if it were not bound.</param>
internal readonly partial record struct Placement(double Node, double Binding, double Bound, double Allowed)
{
    /// <summary>Room for 8192 processors, the most that Linux can be built for.</summary>
    private const int MaskWords = 128;

    /// <summary>Only Linux says how a process is bound; elsewhere a rank counts as free.</summary>
    public static Placement OfThisProcess()
    {
        ulong[] bound = new ulong[MaskWords], allowed = new ulong[MaskWords];
        if (OperatingSystem.IsLinux() && GetAffinity(0, MaskWords * sizeof(ulong), bound) == 0)
            allowed = Unbound();
        return new(
            Checksum.Extend(0, Encoding.UTF8.GetBytes(Environment.MachineName)),
            Checksum.Extend(0, MemoryMarshal.AsBytes(bound.AsSpan())),
            bound.Sum(BitOperations.PopCount), allowed.Sum(BitOperations.PopCount));
    }

    /// <summary>The number of ranks that run on the same processors as this one, itself included.</summary>
    public int Sharers(Placement[] ranks)
    {
        var own = (Node, Binding);
        return ranks.Count(rank => (rank.Node, rank.Binding) == own);
    }

    /// <summary>A warning if the binding leaves half of some node idle, or null.</summary>
    public static string? Starvation(Placement[] ranks)
    {
        foreach (var node in ranks.GroupBy(rank => rank.Node))
        {
            double used = node.DistinctBy(rank => rank.Binding).Sum(rank => rank.Bound), allowed = node.Max(rank => rank.Allowed);
            if (used > 0 && 2 * used <= allowed)
            {
                return $"the launcher bound the ranks on the node of rank {Array.IndexOf(ranks, node.First())} to {used} of its "
                    + $"{allowed} processors, so their threads cannot use the others; "
                    + "start them with 'mpirun --bind-to none', or give srun --cpus-per-task";
            }
        }
        return null;
    }

    /// <summary>
    /// The processors that a container or a scheduler grants. Linux cuts a request for all down to those. The thread that asks
    /// ends at once, so the binding of the process stays as it is.
    /// </summary>
    private static ulong[] Unbound()
    {
        var granted = new ulong[MaskWords];
        var asker = new Thread(() =>
        {
            if (SetAffinity(0, MaskWords * sizeof(ulong), [.. Enumerable.Repeat(ulong.MaxValue, MaskWords)]) == 0)
                _ = GetAffinity(0, MaskWords * sizeof(ulong), granted);
        });
        asker.Start();
        asker.Join();
        return granted;
    }

    [LibraryImport("libc", EntryPoint = "sched_getaffinity")]
    private static partial int GetAffinity(int thread, nuint bytes, [Out] ulong[] mask);

    [LibraryImport("libc", EntryPoint = "sched_setaffinity")]
    private static partial int SetAffinity(int thread, nuint bytes, [In] ulong[] mask);
}
