namespace Costate;

/// <summary>A solve or a simulation that has no usable result. The message says why, and what to change.</summary>
/// <param name="message">Why, and what to change.</param>
public sealed class SolveFailedException(string message) : Exception(message);
