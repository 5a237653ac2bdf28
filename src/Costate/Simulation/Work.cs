using Costate.Formulas;
using Costate.Policies;

namespace Costate.Simulation;

/// <summary>
/// What an evaluation takes for one particle, in rough nanoseconds of one core. Path counts are budgeted with this and
/// never with the clock, so that results do not depend on the machine or its load.
/// </summary>
internal static class Work
{
    private const double MultiplyAdd = 0.03;

    public static double Of(Node[] formulas)
    {
        double work = 0.1 * formulas.Length;
        foreach (var node in new Tape(Lowering.Of(formulas)).Nodes)
        {
            work += node.Op switch
            {
                _ when KernelPlan.IsShared(node) => 0,
                Op.Product => MultiplyAdd * node.Matrix!.Data.Length,
                Op.Divide or Op.Sqrt or Op.Exp or Op.Log or Op.Sin or Op.Cos => 1,
                _ when KernelPlan.IsComputed(node) && !VectorOps.IsVectorised(node.Op) => 15,
                _ => 0.05,
            };
        }
        return work;
    }

    /// <summary>The work of a network's value and its gradient.</summary>
    public static double Of(ValueNetwork network) => 60 + 1.5 * MultiplyAdd * network.Perceptron.Count;

    /// <summary>The work of so many entries of the control and the adjoint, at a time between two slices.</summary>
    public static double Of(Policy policy, int entries)
    {
        int n = policy.Problem.StateCount;
        double slice = policy.Slices[policy.Steps / 2] switch
        {
            FittedSlice { Basis: var basis } =>
                0.15 * basis.Count + MultiplyAdd * (entries * basis.Count + 2 * Math.Min(n, 4) * (basis.Count - n)),
            LatticeSlice => Math.Pow(2, n) * (4 + n + entries),
            NetworkSlice { Network: var network } => Of(network) / 2,
            _ => 0,
        };
        return 2 * slice + 0.3 * entries;
    }
}
