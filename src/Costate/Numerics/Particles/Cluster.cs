namespace Costate;

/// <summary>
/// Processes that share one solve, each with a part of the particles. Only sums pass between them.
/// The package Costate.Mpi provides one.
/// </summary>
public abstract class Cluster
{
    internal Cluster()
    {
    }

    /// <summary>The number of this process, from 0.</summary>
    public abstract int Rank { get; }

    /// <summary>The number of processes.</summary>
    public abstract int Size { get; }

    internal abstract void Send(int rank, ReadOnlySpan<double> values);

    internal abstract void Receive(int rank, Span<double> values);

    /// <summary>Gives every process the values of rank 0.</summary>
    internal abstract void Broadcast(Span<double> values);
}
