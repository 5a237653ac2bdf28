using Costate.Formulas;
using Costate.Policies;

namespace Costate.Simulation;

/// <summary>
/// The least formulas that a network can have: it takes the time and the scaled states, and its outputs are the control and the
/// adjoint themselves. They suit a copy of any policy, and take little code however long the problem's own formulas are.
/// </summary>
internal static class DirectFormulas
{
    /// <summary>A state beyond this many spreads from its centre counts as being there.</summary>
    private const double Reach = 8;

    /// <summary>The part of the horizon, at its end, within which the control need not be resolved.</summary>
    private const double ThinnestLayer = 0.01;

    public static NetworkFormulas Of(Problem problem, VisitedStates visited, bool hasAdjoint, out int inputs)
    {
        int n = problem.StateCount, m = problem.ControlCount, outputs = hasAdjoint ? m + n : m;
        var left = 1 - Node.Time / problem.Horizon;
        Node[] clock = double.IsFinite(problem.Horizon) ? [3 * left - 1.5, 3 * Node.Root(left + ThinnestLayer) - 2] : [];
        Node[] z = [1, .. clock, .. problem.X.SelectMany(Inputs)], o = Node.Variables(Role.State, outputs, n + z.Length);
        Node[] u = [.. visited.Controls.Select((size, j) => size * o[j])];
        Node[] y = [.. visited.Adjoints.Select((size, i) => hasAdjoint ? size * o[m + i] : Node.Zero)];
        inputs = z.Length;
        return new(n, new FeatureFormulas([.. z, .. o.Select(_ => Node.Zero)], n), new([.. u, .. y, 0], n + inputs + outputs));

        Node[] Inputs(Node x, int i) => problem.Periods[i] > 0 && Math.Tau / problem.Periods[i] * x is var angle
            ? [1.5 * Node.Apply(Op.Sin, angle), 1.5 * Node.Apply(Op.Cos, angle)]
            : [Node.Clamp((x - visited.Centre[i]) / visited.Spread[i], -Reach, Reach)];
    }
}
