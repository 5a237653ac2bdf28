using Costate.Solvers;

namespace Costate;

/// <summary>The control U = K₁ X + K₂ Y + K₃ Z + K₄ at one time. A term that is null is zero.</summary>
public sealed record AffineLaw
{
    /// <summary>K₁, with a row for each control and a column for each state.</summary>
    public double[,]? StateGain { get; init; }

    /// <summary>K₂, with a row for each control and a column for each state.</summary>
    public double[,]? AdjointGain { get; init; }

    /// <summary>
    /// K₃, with a row for each control and a column for each entry of Z, read by rows. The noise must be additive.
    /// </summary>
    public double[,]? DiffusionGain { get; init; }

    /// <summary>K₄, with an entry for each control.</summary>
    public double[]? Offset { get; init; }
}

/// <summary>
/// Exact answers to linear-quadratic problems. For the optimal policy, solve with <see cref="Method.Riccati"/>.
/// </summary>
public static class Riccati
{
    /// <summary>
    /// The adjoint Y = G₁ X + G₂ of the maximum principle under an affine law that need not be optimal, from the differential
    /// equations of Taghvaei, arXiv:2403.02044, Proposition 2. It is the gradient of the cost to go with the control path held
    /// fixed, which differs from the gradient under feedback unless the law is optimal.
    /// </summary>
    /// <param name="problem">A linear-quadratic problem.</param>
    /// <param name="law">The law at each time from 0 to T.</param>
    /// <param name="steps">The number of intervals between the times of the result. It does not limit the accuracy.</param>
    /// <param name="cancellation">Ends the work with an <see cref="OperationCanceledException"/>.</param>
    /// <returns>G₁, G₂ and the law as a feedback of the state alone, at each of the steps + 1 times.</returns>
    /// <exception cref="InputException">
    /// The problem is not linear-quadratic, or a matrix of the law has the wrong size.
    /// </exception>
    /// <exception cref="SolveFailedException">The adjoint escapes before t = 0.</exception>
    public static IReadOnlyList<Gains> Adjoint(
        Problem problem, Func<double, AffineLaw> law, int steps = 200, CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(problem);
        ArgumentNullException.ThrowIfNull(law);
        CountRange.Steps.Check(nameof(steps), steps);
        if (problem.IsStationary)
            throw new InputException("Riccati.Adjoint needs a finite horizon; for an infinite one, solve with Method.Riccati");
        var equation = new AdjointEquation(new LinearModel(problem, "Riccati.Adjoint"), law);
        var grid = Numerics.TimeGrid.Uniform(problem.Horizon, steps);
        var path = equation.Solve(grid, _ => !cancellation.IsCancellationRequested)
            ?? throw new OperationCanceledException(cancellation);
        return Simulation.GainSchedule.Exact(equation.PolicyOf(grid, path))!;
    }
}
