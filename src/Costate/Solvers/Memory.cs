namespace Costate.Solvers;

/// <summary>Refuses at once what would run out of memory later.</summary>
internal static class Memory
{
    public static double Available => GC.GetGCMemoryInfo().TotalAvailableMemoryBytes;

    /// <param name="bytes">What this process needs.</param>
    /// <param name="what">What for, as a plural.</param>
    /// <param name="advice">What to change.</param>
    public static void Require(double bytes, string what, string advice)
    {
        if (bytes > 0.9 * Available)
        {
            throw new InputException(FormattableString.Invariant(
                $"{what} need {bytes / 1e9:F1} GB of memory, and {Available / 1e9:F1} GB is available; {advice}"));
        }
    }
}
