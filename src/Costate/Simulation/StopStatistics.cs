namespace Costate;

/// <summary>How often and how soon the paths of a policy end at a stop.</summary>
/// <param name="Name">The name of the stop.</param>
/// <param name="Probability">The share of the paths that end there.</param>
/// <param name="MeanTime">The mean time at which those paths end; null if none does.</param>
public sealed record StopStatistics(string Name, double Probability, double? MeanTime);
