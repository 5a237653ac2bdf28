using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Costate.Mpi;
using Costate.Numerics;

namespace Costate;

/// <summary>
/// The processes of an MPI job. Each passes it as <see cref="SolverOptions.Cluster"/> to the same calls of
/// <see cref="Solver.Solve"/>, and each gets the same solution, or an exception.
/// </summary>
public sealed class MpiCluster : Cluster, IDisposable
{
    private readonly MpiLibrary? mpi;
    private readonly Stack<(nint Request, double[] Buffer)> pending = [];
    private readonly Stack<double[]> spare = [];
    private double[] inbox = [];
    private bool isDisposed;

    private MpiCluster(MpiLibrary? mpi)
    {
        this.mpi = mpi;
        var ranks = Gather(Placement.OfThisProcess());
        Cores = Math.Max(1, Environment.ProcessorCount / ranks[Rank].Sharers(ranks));
        Warnings = mpi is null ? [] : [.. new[] { Placement.Starvation(ranks), mpi.ThreadWarning }.OfType<string>()];
    }

    /// <inheritdoc/>
    public override int Rank => mpi?.Rank ?? 0;

    /// <inheritdoc/>
    public override int Size => mpi?.Size ?? 1;

    /// <summary>What is doubtful in the way that the job was started, such as a binding that leaves processors idle.</summary>
    public IReadOnlyList<string> Warnings { get; }

    internal override int Cores { get; }

    private MpiLibrary Library
    {
        get
        {
            ObjectDisposedException.ThrowIf(isDisposed, this);
            mpi!.CheckThread();
            return mpi;
        }
    }

    /// <summary>
    /// Joins the job that a launcher such as mpirun or srun started. Without a launcher the cluster is this process alone, and no
    /// MPI need be installed. The environment variable COSTATE_MPI_LIBRARY can name the library to load.
    /// </summary>
    /// <exception cref="InputException">
    /// There is no MPI library, it does not belong to the launcher, or it takes no calls from this thread.
    /// </exception>
    public static MpiCluster Join() => new(Launch.Detect() is { } launch ? new MpiLibrary(launch) : null);

    /// <summary>
    /// Leaves the job, and ends MPI if joining started it. Every process must call this, on the thread that joined.
    /// </summary>
    public void Dispose()
    {
        if (!isDisposed)
            mpi?.Close();
        isDisposed = true;
    }

    private protected override unsafe void Post(int rank, double header, ReadOnlySpan<double> body)
    {
        if (!spare.TryPop(out double[]? buffer) || buffer.Length <= body.Length)
            buffer = GC.AllocateUninitializedArray<double>(body.Length + 1, pinned: true);
        buffer[0] = header;
        body.CopyTo(buffer.AsSpan(1));
        pending.Push((Library.StartSend(rank, (double*)Unsafe.AsPointer(ref buffer[0]), body.Length + 1), buffer));
    }

    private protected override bool TryFlush()
    {
        while (pending.TryPeek(out var send) && Library.IsComplete(send.Request))
            spare.Push(pending.Pop().Buffer);
        return pending.Count == 0;
    }

    private protected override ReadOnlySpan<double> TryTake(int rank)
    {
        int length = Library.Probe(rank);
        if (inbox.Length < length)
            inbox = new double[length];
        if (length > 0)
            Library.Receive(rank, inbox.AsSpan(0, length));
        return inbox.AsSpan(0, length);
    }

    /// <summary>The placement of every rank.</summary>
    private Placement[] Gather(Placement own)
    {
        var ranks = new Placement[Size];
        ranks[Rank] = own;
        if (Rank > 0)
            Send(0, Numbers(ranks.AsSpan(Rank, 1)));
        for (int rank = 1; Rank == 0 && rank < Size; rank++)
            Receive(rank, Numbers(ranks.AsSpan(rank, 1)));
        Broadcast(Numbers(ranks));
        return ranks;

        static Span<double> Numbers(Span<Placement> places) => MemoryMarshal.Cast<Placement, double>(places);
    }
}
