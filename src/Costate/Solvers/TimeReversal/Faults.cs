using Costate.Formulas;
using Costate.Numerics;

namespace Costate.Solvers;

/// <summary>The ways in which a problem can have no solution, in the user's terms.</summary>
internal static class Faults
{
    public static SolveFailedException Unbounded(string evidence) => new(
        $"the cost is unbounded below: {evidence}. "
        + "Check the signs of the weights and the size of any cross term, or bound the controls");

    /// <summary>A control that is free, unbounded and noiseless does best with an impulse, which no feedback law is.</summary>
    public static void RefuseFreeControls(Problem problem)
    {
        if (!problem.Structure.IsControlAffine)
            return;
        var priced = ControlsIn([problem.Running, .. problem.Noise, .. problem.Filter?.Conditions ?? []]);
        foreach (int j in ControlsIn(problem.Drift).Where(j => !priced.Contains(j)))
        {
            if (double.IsInfinity(problem.Lower[j]) && double.IsInfinity(problem.Upper[j]))
            {
                throw new SolveFailedException(
                    $"the control '{problem.ControlNames[j]}' has no cost, no bounds and no effect on the noise, so a larger "
                    + "one is always at least as good: the cost is unbounded below, or its infimum needs an impulse. "
                    + "Give it a running cost, or min and max");
            }
        }
    }

    /// <summary>The same for a stationary problem, in which a discount may be too small.</summary>
    public static SolveFailedException Infinite(Problem problem, string evidence) => new(problem.Unbounded(evidence));

    /// <summary>The adjoint of a stationary linear-quadratic problem does not settle.</summary>
    public static SolveFailedException NoRegulator(Problem problem) => new(problem.Structure.IsConvex
        ? "the plant cannot be stabilised: some mode that does not decay is beyond the reach of the controls"
            + (problem.Structure.HasAdditiveNoise ? "" : ", or the noise grows too fast with the state or the control")
            + "; check the dynamics, or give a larger discount or a finite horizon"
        : $"the {(problem.IsReward ? "reward is infinite" : "cost is unbounded below")}, or the plant cannot be stabilised; "
            + "check the signs of the weights and the size of any cross term, or give a larger discount");

    /// <summary>The factors of H_uu. For a linear-quadratic problem it must have no negative part.</summary>
    public static Cholesky RequireConvex(Matrix weight, Problem problem)
    {
        var factor = new Cholesky(weight);
        bool isConcave = factor.Rank < weight.Height && problem.Structure.IsLinearQuadratic
            && Spectrum.Symmetric(weight).Values.Min() < -Tolerances.Rounding * weight.Data.Max(Math.Abs);
        return isConcave ? throw Unbounded("the weight of the control is negative, so a larger one always costs less") : factor;
    }

    private static SortedSet<int> ControlsIn(Node[] formulas) =>
        [.. new Tape(formulas).Nodes.Where(node => node is { Op: Op.Variable, Uses: Role.Control }).Select(node => node.Index)];
}
