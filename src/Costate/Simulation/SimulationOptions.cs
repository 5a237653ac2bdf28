namespace Costate;

/// <summary>Settings of a simulation. One that is null is chosen from the problem.</summary>
public sealed record SimulationOptions
{
    /// <summary>
    /// The plant and cost to run the policy on; its own problem by default. The numbers of states and controls must agree,
    /// and the horizon must not be longer. The control is held within the bounds of both.
    /// </summary>
    public Problem? Plant { get; init; }

    /// <summary>The number of paths.</summary>
    public int? Paths { get; init; }

    /// <summary>The number of time steps, rounded up to a multiple of the policy's.</summary>
    public int? Steps { get; init; }

    /// <summary>The seed of the noise; 1 by default. No seed gives the paths that a policy was fitted to.</summary>
    public long? Seed { get; init; }

    /// <summary>The number of threads; all cores by default. It has no effect on the result.</summary>
    public int? Threads { get; init; }
}
