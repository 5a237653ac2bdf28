using Costate.Formulas;
using Costate.Problems;

namespace Costate;

// What a policy must keep, beside lowering the cost.
public sealed partial class Problem
{
    /// <summary>The bounds of the states, and then the entries of <c>[constraints]</c>.</summary>
    internal Constraint[] Constraints { get; set; } = [];

    /// <summary>The bounds of the controls. <see cref="Lower"/> and <see cref="Upper"/> hold those that are constant.</summary>
    internal ControlBounds Bounds { get; init; } = new([], []);

    /// <summary>Null if the constant bounds are all that the control has to keep.</summary>
    internal SafetyFilter? Filter { get; set; }

    /// <summary>The problem with terms added to its costs in place of its constraints. It keeps its filter.</summary>
    internal Problem Relaxed(Node running, Node terminal)
    {
        var relaxed = (Problem)MemberwiseClone();
        (relaxed.Running, relaxed.Terminal, relaxed.Constraints) = (Running + running, Terminal + terminal, []);
        relaxed.Structure = StructureDetection.Of(relaxed);
        relaxed.Domains = Problems.Domains.Of(relaxed);
        return relaxed;
    }
}
