namespace Costate.Numerics;

/// <summary>The threads, and perhaps the other processes, that work on particles. One caller uses it at a time.</summary>
internal sealed class Engine(int threads, Cluster? cluster = null) : IDisposable
{
    private readonly Block?[] blocks = new Block?[threads];

    public Workers Workers { get; } = new(threads);

    public Cluster? Cluster { get; } = cluster;

    public int Rank => Cluster?.Rank ?? 0;

    public int Ranks => Cluster?.Size ?? 1;

    public Cloud Cloud(int particles) => new(this, particles);

    public Block BlockOf(int thread) => blocks[thread] ??= new Block();

    /// <summary>
    /// The largest of the values that the processes pass in. A decision that rests on anything but sums over
    /// particles (the clock, a signal) must go through this, so that all take it alike.
    /// </summary>
    public double Agree(double value) => Cluster?.Max(value) ?? value;

    public void Dispose() => Workers.Dispose();
}
