using Costate.Formulas;
using Costate.Simulation;

namespace Costate.Solvers;

/// <summary>
/// Alexander's two-stage diagonally implicit Runge–Kutta rule, with one Newton iteration in each stage. It is L-stable: a held
/// control jumps at every step, and the fast modes that the jump excites are gone by the first stage, where the cost is taken.
/// </summary>
internal sealed class ImplicitRule : DriftRule
{
    private static readonly double Gamma = 1 - Math.Sqrt(0.5);

    private readonly ShiftedJacobian newton;

    public ImplicitRule(Problem problem) : base(problem) => newton = new ShiftedJacobian(Coordinates.Jacobian([]), Gamma * H);

    /// <summary>
    /// Over an instant the control would see the fast modes, which the adjoint of such long steps does not resolve.
    /// </summary>
    public override double ShortestPart => 0.5;

    public override (Node[] State, Node Cost) Advance(Node t, Node[] x)
    {
        var first = newton.Solve(Drift(Gamma * H, t + Gamma * H, x));
        var stage = Coordinates.Move(x, first);
        var second = newton.Solve([.. first.Zip(Drift(Gamma * H, t + H, stage), (a, b) => (1 / Gamma - 2) * a + b)]);
        var next = Coordinates.Move(stage, second);
        Node early = At([Problem.Running], t + Gamma * H, stage)[0], late = At([Problem.Running], t + H, next)[0];
        return (next, H * ((1 - Gamma) * early + Gamma * late));
    }
}
