using Costate.Formulas;

namespace Costate.Problems;

/// <summary>A way for a path to end before the horizon.</summary>
/// <param name="Name">Its name in results.</param>
/// <param name="Condition">The condition on t and x under which a path ends.</param>
/// <param name="Cost">
/// What a path pays there in place of the terminal cost, in the terms of <see cref="Problem.Running"/>.
/// </param>
internal sealed record Stop(string Name, Node Condition, Node Cost)
{
    /// <summary>The cost or reward as the user wrote it.</summary>
    public Node Written { get; init; } = Cost;

    /// <summary>Positive while a path goes on, and zero on the border.</summary>
    public Node Clearance { get; } = -Conditions.Margin(Condition);
}
