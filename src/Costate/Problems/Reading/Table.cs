using Costate.Numerics;

namespace Costate.Problems;

/// <summary>The numbers of a matrix or sample file, and the headings of its columns if it has any.</summary>
internal sealed record Table(Matrix Numbers, string[] Headings)
{
    /// <summary>Every line of text above the numbers, in cells, the likeliest headings first. It is not stored.</summary>
    public IReadOnlyList<string[]> Preamble { get; init; } = Headings.Length > 0 ? [Headings] : [];

    /// <summary>The place of the first row if that is 0, 1, 2, …, as pandas heads columns that have no names.</summary>
    public SourceLocation? DoubtfulRow { get; init; }

    public Table WithoutFirstRow() => new(Numbers.Part(1, 0, Numbers.Height - 1, Numbers.Width), []);
}
