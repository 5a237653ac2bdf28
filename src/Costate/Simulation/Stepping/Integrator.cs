using System.Runtime.CompilerServices;
using Costate.Formulas;

namespace Costate.Simulation;

/// <summary>
/// The kernels of the trapezoid rule, x⁺ = x + ½ (a + a⁺) dt + σ ΔW, compiled once for all the policies of a problem. Two
/// fixed-point iterations on it are Heun's method. Two Newton iterations are stable at any step, and keep the variance that the
/// noise gives to a fast mode. A path is the rows (x, cost so far, martingale Σ yᵀσ ΔW). The cost is taken at the same two
/// points as the drift, so that a control which chatters is charged for just what it delivers.
/// </summary>
internal sealed class Integrator
{
    private static readonly ConditionalWeakTable<Problem, Integrator> Explicit = [], Implicit = [];

    private Integrator(Problem problem, bool isImplicit)
    {
        int n = problem.StateCount;
        Node[] x = problem.X, u = problem.U, y = Node.Variables(Role.Adjoint, n), carried = Node.Variables(Role.Auxiliary, n + 2);
        var slopes = Node.Variables(Role.Auxiliary, isImplicit ? n * u.Length : 0, n + 2);
        var coordinates = new Coordinates(problem);
        var newton = isImplicit ? new ShiftedJacobian(coordinates.Jacobian(slopes), 0.5 * Node.TimeStep) : null;
        Node[] Iterate(Node[] defect) => newton?.Solve(defect) ?? defect;

        Node[] half = [.. coordinates.Drift.Select(drift => 0.5 * Node.TimeStep * drift)];
        Node[] known = [.. half.Zip(coordinates.Noise, (drift, noise) => drift + noise)];
        var increment = Iterate([.. known.Zip(half, (a, b) => a + b)]);
        Node cost = carried[n] + 0.5 * Node.TimeStep * problem.Running;
        Node[] predicted =
        [
            .. coordinates.Move(x, increment), .. known.Zip(increment, (a, b) => a - b),
            cost, carried[n + 1] + Node.Dot(y, problem.Noise),
        ];
        Node[] corrected = [.. coordinates.Move(x, Iterate([.. carried.Zip(half, (a, b) => a + b)])), cost, carried[^1]];
        Node[] path = [.. x, .. carried[n..]];
        Predict = new Kernel(predicted, path, u, slopes, y, problem.W);
        Correct = new Kernel(corrected, x, u, slopes, carried);
        Finish = new Kernel([carried[n] + problem.Terminal], path);
        Start = new StartSampler(problem.Start);
        StepWork = 2 * problem.NoiseCount + Work.Of(predicted) + Work.Of(corrected);
    }

    /// <summary>
    /// (path, u, ∂u/∂x, y, ΔW) → the first iterate x̃, then the path with ½ a dt + σ ΔW − (x̃ − x) in place of its state.
    /// </summary>
    public Kernel Predict { get; }

    /// <summary>(x̃, ũ, ∂ũ/∂x, that path) → the path with the second iterate.</summary>
    public Kernel Correct { get; }

    /// <summary>The path at T → the whole cost.</summary>
    public Kernel Finish { get; }

    public StartSampler Start { get; }

    /// <summary>The <see cref="Work"/> of a step of one path, without the policy.</summary>
    public double StepWork { get; }

    public static Integrator Of(Problem problem, bool isImplicit = false) => isImplicit
        ? Implicit.GetValue(problem, static problem => new Integrator(problem, isImplicit: true))
        : Explicit.GetValue(problem, static problem => new Integrator(problem, isImplicit: false));
}
