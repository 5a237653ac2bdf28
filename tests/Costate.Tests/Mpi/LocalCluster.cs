using System.Collections.Concurrent;

namespace Costate.Tests.Mpi;

/// <summary>
/// Ranks as threads. A message counts as sent only once it has been taken, which is the least that MPI promises, so an order of
/// messages that could deadlock there does so here.
/// </summary>
internal sealed class LocalCluster(int rank, ConcurrentQueue<double[]>[,] channels, CancellationToken hang) : Cluster
{
    public override int Rank => rank;

    public override int Size => channels.GetLength(0);

    public int Messages { get; private set; }

    public long Numbers { get; private set; }

    /// <summary>Runs the same work on every rank, and returns what each returned.</summary>
    public static T[] Run<T>(int size, Func<LocalCluster, T> work)
    {
        using var hang = new CancellationTokenSource(TimeSpan.FromMinutes(3));
        var channels = new ConcurrentQueue<double[]>[size, size];
        for (int pair = 0; pair < size * size; pair++)
            channels[pair / size, pair % size] = [];
        return Task.WhenAll(Enumerable.Range(0, size).Select(rank =>
            Task.Factory.StartNew(() => work(new LocalCluster(rank, channels, hang.Token)), TaskCreationOptions.LongRunning)))
                .Result;
    }

    private protected override void Post(int to, double header, ReadOnlySpan<double> body)
    {
        (Messages, Numbers) = (Messages + 1, Numbers + 1 + body.Length);
        channels[rank, to].Enqueue([header, .. body]);
    }

    private protected override bool TryFlush()
    {
        Assert.False(hang.IsCancellationRequested, $"Rank {rank} hangs in sending.");
        return Enumerable.Range(0, Size).All(to => channels[rank, to].IsEmpty);
    }

    private protected override ReadOnlySpan<double> TryTake(int from)
    {
        Assert.False(hang.IsCancellationRequested, $"Rank {rank} hangs in receiving.");
        return channels[from, rank].TryDequeue(out double[]? message) ? message : [];
    }
}
