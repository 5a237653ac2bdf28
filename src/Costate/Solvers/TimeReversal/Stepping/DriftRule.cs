using Costate.Formulas;
using Costate.Simulation;

namespace Costate.Solvers;

/// <summary>A rule of second order for the drift and the running cost over half a time step, with the control held.</summary>
internal abstract class DriftRule(Problem problem)
{
    public Problem Problem { get; } = problem;

    public Coordinates Coordinates { get; } = new(problem);

    /// <summary>The least part of a step over which the best held control is still close to that of the whole step.</summary>
    public abstract double ShortestPart { get; }

    /// <summary>The length of the half step.</summary>
    protected static Node H => Node.TimeStep / 2;

    /// <summary>The state at t + dt/2 and the cost on the way, as formulas of the state x at t.</summary>
    public abstract (Node[] State, Node Cost) Advance(Node t, Node[] x);

    /// <summary>Formulas of the problem, taken at another time and state.</summary>
    public Node[] At(Node[] formulas, Node t, Node[] x) => Tape.Substitute(formulas, [Node.Time, .. Problem.X], [t, .. x]);

    /// <summary>length · a(t, x), in the coordinates of the step.</summary>
    protected Node[] Drift(Node length, Node t, Node[] x) => Array.ConvertAll(At(Coordinates.Drift, t, x), a => length * a);
}
