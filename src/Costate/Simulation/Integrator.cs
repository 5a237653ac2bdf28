using System.Runtime.CompilerServices;
using Costate.Formulas;

namespace Costate.Simulation;

/// <summary>
/// The kernels that simulate a problem, compiled once for all its policies. They carry a path as the rows
/// (x, cost so far, martingale Σ yᵀσ ΔW), and take the trapezoid rule's weight as their one coefficient.
/// </summary>
internal sealed class Integrator
{
    private static readonly ConditionalWeakTable<Problem, Integrator> Compiled = [];

    private Integrator(Problem problem)
    {
        int n = problem.StateCount;
        Node[] x = problem.X, u = problem.U, y = Node.Variables(Role.Adjoint, n), half = Node.Variables(Role.Auxiliary, n + 2);
        Node dt = Node.TimeStep, martingale = half[n + 1];
        var cost = half[n] + Node.Variable(Role.Coefficient, 0) * problem.Running;
        Node[] path = [.. x, half[n], martingale], predicted = new Node[2 * n + 2], corrected = [.. half];
        for (int i = 0; i < n; i++)
        {
            var halfDrift = 0.5 * dt * problem.Drift[i];
            predicted[n + i] = x[i] + (problem.Noise[i] + halfDrift);
            predicted[i] = predicted[n + i] + halfDrift;
            corrected[i] = half[i] + halfDrift;
        }
        (predicted[2 * n], predicted[2 * n + 1]) = (cost, martingale + Node.Dot(y, problem.Noise));
        Predict = new Kernel(predicted, path, u, y, problem.W);
        Correct = new Kernel(corrected, x, u, half);
        Finish = new Kernel([cost + problem.Terminal], path, u);
        Start = new StartSampler(problem.Start);
        StepWork = 2 * problem.NoiseCount + Work.Of(predicted) + Work.Of(corrected);
    }

    /// <summary>(path, u, y, ΔW) → the predictor x̃ = x + a dt + σ ΔW, then the path with only half of a dt added.</summary>
    public Kernel Predict { get; }

    /// <summary>(x̃, ũ, that path) → the path with the other half, ã dt / 2, added.</summary>
    public Kernel Correct { get; }

    /// <summary>(path, u) at T → the whole cost.</summary>
    public Kernel Finish { get; }

    public StartSampler Start { get; }

    /// <summary>The <see cref="Work"/> of a step of one path, without the policy.</summary>
    public double StepWork { get; }

    public static Integrator Of(Problem problem) => Compiled.GetValue(problem, static problem => new Integrator(problem));
}
