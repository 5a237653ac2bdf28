namespace Costate;

/// <summary>Runs policies on fresh paths.</summary>
public static class Simulator
{
    /// <summary>Estimates the cost of a policy, and its distribution.</summary>
    public static SimulationResult Run(Policy policy, SimulationOptions? options = null, CancellationToken cancellation = default) =>
        throw new NotImplementedException();

    /// <summary>Runs two policies on the same noise. The plant is by default the problem of the first.</summary>
    public static PolicyComparison Compare(
        Policy first, Policy second, SimulationOptions? options = null, CancellationToken cancellation = default) =>
        throw new NotImplementedException();
}
