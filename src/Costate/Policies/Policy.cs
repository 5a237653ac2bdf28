using Costate.Numerics;
using Costate.Policies;

namespace Costate;

/// <summary>A feedback law u(t, x) with its adjoint y(t, x), the gradient of the cost to go. It is immutable and thread-safe.</summary>
public sealed partial class Policy
{
    internal Policy(Problem problem, Slice[] slices) => (Problem, Slices) = (problem, slices);

    /// <summary>The problem that the policy was made for.</summary>
    public Problem Problem { get; }

    /// <summary>The number of time steps. The policy is linear in time between them.</summary>
    public int Steps => Slices.Length - 1;

    /// <summary>One slice for each of the times k T / Steps. Two neighbours are blended first, and the bounds applied after.</summary>
    internal Slice[] Slices { get; }

    /// <summary>No control, or the nearest to none that the bounds allow.</summary>
    internal static Policy Uncontrolled(Problem problem)
    {
        int n = problem.StateCount, m = problem.ControlCount;
        var zero = FittedSlice.Affine(new Matrix(m, n), new double[m], new Matrix(n, n), new double[n]);
        return new Policy(problem, [zero, zero]);
    }

    /// <summary>The slice at or before t, and the weight of the one after it. Times outside [0, T] count as the nearer end.</summary>
    internal (int Index, double Weight) Locate(double t)
    {
        double position = Math.Clamp(t / Problem.Horizon, 0, 1) * Steps;
        int index = Math.Min((int)position, Steps - 1);
        return (index, position - index);
    }

    /// <summary>The bounded control and the adjoint of a block of states. Either may have no rows, and is then skipped.</summary>
    internal void Evaluate(double t, Rows control, Rows adjoint, Rows x, Block block)
    {
        const double OnSlice = 1e-11;
        var (index, weight) = Locate(t);
        Slices[weight > 1 - OnSlice ? index + 1 : index].Evaluate(control, adjoint, x, block);
        if (weight is >= OnSlice and <= 1 - OnSlice)
        {
            using var scope = block.Scope();
            Rows laterControl = block.Borrow(control.Height), laterAdjoint = block.Borrow(adjoint.Height);
            Slices[index + 1].Evaluate(laterControl, laterAdjoint, x, block);
            Elementwise.Combine(control, 1 - weight, control, weight, laterControl);
            Elementwise.Combine(adjoint, 1 - weight, adjoint, weight, laterAdjoint);
        }
        if (Problem.Structure.HasBounds)
            Elementwise.Clamp(control, control, Problem.Lower, Problem.Upper);
    }
}
