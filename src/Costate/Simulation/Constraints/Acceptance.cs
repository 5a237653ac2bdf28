namespace Costate.Simulation;

/// <summary>When a constraint counts as met. A breach is a part of the range that its margin covers along the paths.</summary>
internal static class Acceptance
{
    /// <summary>The mean breach that counts as none. It is about what the time steps of a simulation err by.</summary>
    public const double Breach = 1e-3;

    /// <summary>The breach that no path may have, however rare: a mean alone would hide a few paths that fail outright.</summary>
    public const double RareBreach = 0.03;

    /// <summary>
    /// A probability is shown only by this many paths that break the constraint: a relative error of a seventh.
    /// </summary>
    public const double FewestEvents = 50;

    /// <summary>
    /// The part of a limit that the second half of an endless simulation may add, if what follows is to add less.
    /// </summary>
    public const double LateChance = 0.1;

    /// <summary>The most paths that are simulated unasked to measure a probability.</summary>
    public const int MostChancePaths = 1 << 17;
}
