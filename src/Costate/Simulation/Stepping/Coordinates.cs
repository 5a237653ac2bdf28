using Costate.Formulas;
using Costate.Problems;

namespace Costate.Simulation;

/// <summary>
/// The SDE in the coordinates in which it is stepped: the logarithm of each geometric state, which no step can then take across
/// zero, and the other states as they are. The formulas remain functions of x.
/// </summary>
internal sealed class Coordinates
{
    private readonly Problem problem;

    public Coordinates(Problem problem)
    {
        this.problem = problem;
        Noise = [.. problem.Noise.Select((noise, i) => noise / Unit(i))];
        Drift = [.. problem.Drift.Select((drift, i) => IsLogarithm(i) ? drift / Unit(i) - 0.5 * Variance(Noise[i]) : drift)];
    }

    /// <summary>The drift, with Itô's term: d ln x = (a/x − ½ |σ/x|²) dt + σ/x dW.</summary>
    public Node[] Drift { get; }

    public Node[] Noise { get; }

    /// <summary>The state after an increment of the coordinates.</summary>
    public Node[] Move(Node[] x, Node[] increment) =>
        [.. x.Select((entry, i) => IsLogarithm(i) ? entry * Node.Apply(Op.Exp, increment[i]) : entry + increment[i])];

    /// <summary>
    /// The rows of the Jacobian of <see cref="Drift"/> in the coordinates, under a feedback with the slopes ∂u/∂x.
    /// </summary>
    public Node[][] Jacobian(Node[] slopes) =>
        [.. ShiftedJacobian.Rows(Drift, problem, slopes).Select(row => row.Select((entry, j) => entry * Unit(j)).ToArray())];

    private bool IsLogarithm(int i) => problem.Domains[i] == Domain.Geometric;

    private Node Unit(int i) => IsLogarithm(i) ? problem.X[i] : Node.One;

    private Node Variance(Node noise) => Derivatives.Gradient(noise, problem.W) is var row ? Node.Dot(row, row) : Node.Zero;
}
