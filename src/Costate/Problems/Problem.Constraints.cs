using Costate.Formulas;
using Costate.Problems;
using Barrier = Costate.Problems.Barrier;

namespace Costate;

// What a policy must keep, beside lowering the cost.
public sealed partial class Problem
{
    /// <summary>The bounds of the states, the entries of <c>[constraints]</c>, and the limits on stops.</summary>
    internal Constraint[] Constraints { get; set; } = [];

    /// <summary>In a relaxed problem, the constraints on probabilities that its costs stand for.</summary>
    internal Constraint[] Chances { get; private set; } = [];

    /// <summary>The bounds of the controls. <see cref="Lower"/> and <see cref="Upper"/> hold those that are constant.</summary>
    internal ControlBounds Bounds { get; init; } = new([], []);

    /// <summary>Null if the constant bounds are all that the control has to keep.</summary>
    internal SafetyFilter? Filter { get; set; }

    internal Barrier[] Barriers => Filter?.Barriers ?? [];

    /// <summary>The levels at which constraints bound one state, along the way or at the end.</summary>
    internal double[] Borders(int state) =>
        [.. Constraints.Select(constraint => constraint.Bound).Where(bound => bound?.State == state)
            .Select(bound => bound!.Value.Level)];

    /// <summary>The problem with terms added to its costs in place of its constraints. It keeps the given barriers.</summary>
    internal Problem Relaxed(Node running, Node terminal, Stop[] stops, Barrier[] barriers)
    {
        var relaxed = WithBarriers(barriers);
        (relaxed.Running, relaxed.Terminal, relaxed.Stops) = (Running + running, Terminal + terminal, stops);
        (relaxed.Constraints, relaxed.Chances) = ([], Array.FindAll(Constraints, constraint => constraint.IsChance));
        relaxed.Structure = StructureDetection.Of(relaxed);
        relaxed.Domains = Problems.Domains.Of(relaxed);
        return relaxed;
    }

    /// <summary>
    /// The problem that a search without noise works on. All paths are alike, so each constraint is one on that path, and a stop
    /// that may be met only rarely may never be. A penalty finds the route more surely than a barrier, which is left for the
    /// policy.
    /// </summary>
    internal Problem Pathwise(Func<int, double> standoff)
    {
        var copy = WithBarriers([.. Barriers.Where(barrier => barrier.Order == 0)]);
        copy.Stops = [.. Stops.Where((_, i) => !Array.Exists(Constraints, constraint => constraint.Stop == i))];
        copy.Constraints = [.. Constraints.Select((constraint, i) => constraint.IsPathwise ? constraint : constraint with
        {
            Demand = constraint.Stop < 0 ? Demand.Finally : Demand.Always,
            Margin = constraint.IsChance ? constraint.Margin - standoff(i) : constraint.Margin,
            Probability = 1,
            Stop = -1,
        })];
        return copy;
    }

    /// <summary>A copy whose policies keep other barriers.</summary>
    internal Problem WithBarriers(Barrier[] barriers)
    {
        var copy = (Problem)MemberwiseClone();
        copy.Filter = barriers.SequenceEqual(Barriers) ? Filter : SafetyFilter.Of(this, barriers);
        return copy;
    }
}
