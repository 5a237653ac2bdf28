namespace Costate.Numerics;

/// <summary>The threads, and perhaps the other processes, that work on particles. One caller uses it at a time.</summary>
internal sealed class Engine(int threads, Cluster? cluster = null) : IDisposable
{
    private readonly Block?[] blocks = new Block?[threads];

    public Workers Workers { get; } = new(threads);

    public Cluster? Cluster { get; } = cluster;

    public int Ranks => Cluster?.Size ?? 1;

    public Cloud Cloud(int particles) => new(this, particles);

    public Block BlockOf(int thread) => blocks[thread] ??= new Block();

    /// <summary>
    /// The largest of the values that the processes pass in. A decision that rests on anything but sums over
    /// particles (the clock, a signal) must go through this, so that all take it alike.
    /// </summary>
    public double Agree(double value)
    {
        if (Cluster is not { } ranks)
            return value;
        Span<double> own = [value], other = [0];
        for (int distance = 1; distance < ranks.Size && ranks.Rank % distance == 0; distance *= 2)
        {
            if (ranks.Rank % (2 * distance) != 0)
            {
                ranks.Send(ranks.Rank - distance, own);
            }
            else if (ranks.Rank + distance < ranks.Size)
            {
                ranks.Receive(ranks.Rank + distance, other);
                own[0] = Math.Max(own[0], other[0]);
            }
        }
        ranks.Broadcast(own);
        return own[0];
    }

    public void Dispose() => Workers.Dispose();
}
