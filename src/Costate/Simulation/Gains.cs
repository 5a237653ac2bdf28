namespace Costate;

/// <summary>
/// The affine part of a policy at one time: Y ≈ G x + g and u ≈ k − K x. It is exact where the policy is affine and has no
/// bounds, and otherwise the best fit over the policy's own paths.
/// </summary>
/// <param name="Time">t.</param>
/// <param name="AdjointGain">G, with a row and a column for each state.</param>
/// <param name="AdjointOffset">g.</param>
/// <param name="Feedback">K, with a row for each control and a column for each state.</param>
/// <param name="Feedforward">k.</param>
public sealed record Gains(double Time, double[,] AdjointGain, double[] AdjointOffset, double[,] Feedback, double[] Feedforward);
