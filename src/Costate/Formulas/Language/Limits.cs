namespace Costate.Formulas;

/// <summary>
/// How large an input may be. The limits lie above real problems, and keep a refusal quick and within a 2 GB heap.
/// </summary>
internal static class Limits
{
    public const int ProblemBytes = 4 << 20;
    public const int ProblemValues = 400_000;
    public const int TableBytes = 128 << 20;
    public const int TableEntries = 10_000_000;
    public const int TableColumns = 1_000_000;
    public const int TableTitleLines = 1000;
    public const int FormulaTokens = 1_000_000;
    public const int Nesting = 100;

    /// <summary>The most states, and likewise the most controls and the most noises.</summary>
    public const int Dimension = 1000;

    public const int MatrixEntries = 4_000_000;

    /// <summary>The most scalar operations that the formulas of a problem may expand to.</summary>
    public const int Operations = 1_000_000;
}
