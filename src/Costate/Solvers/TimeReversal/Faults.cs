using Costate.Formulas;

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

    private static SortedSet<int> ControlsIn(Node[] formulas) =>
        [.. new Tape(formulas).Nodes.Where(node => node is { Op: Op.Variable, Uses: Role.Control }).Select(node => node.Index)];
}
