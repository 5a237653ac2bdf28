using Costate.Formulas;

namespace Costate.Solvers;

/// <summary>The explicit midpoint rule, for steps that are no longer than the plant's fastest mode.</summary>
internal sealed class MidpointRule(Problem problem) : DriftRule(problem)
{
    public override double ShortestPart => HeldStep.Instant;

    public override (Node[] State, Node Cost) Advance(Node t, Node[] x)
    {
        var middle = Coordinates.Move(x, Drift(H / 2, t, x));
        return (Coordinates.Move(x, Drift(H, t + H / 2, middle)), H * At([Problem.Running], t + H / 2, middle)[0]);
    }
}
