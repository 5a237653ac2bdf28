using Costate.Formulas;
using Costate.Numerics;

namespace Costate.Solvers;

/// <summary>
/// Puts the filter's conditions h(x, u) ≥ 0 into the quadratic model of a step. Each one that binds adds a stiff spring on its
/// tangent, so that both the step and the feedback move along it.
/// </summary>
internal sealed class ActiveConditions(Plant plant, Node[] conditions)
{
    /// <summary>
    /// A spring's stiffness over that of Q. It gives way by the inverse of this, and costs as many digits of the feedback.
    /// </summary>
    private const double Stiffness = 1e7;

    private readonly int n = plant.States;
    private readonly int m = plant.Controls;
    private readonly Interpreter tangents =
        new(conditions.SelectMany(h => Derivatives.Gradient(h, [.. plant.Problem.X, .. plant.Problem.U]).Append(h)));

    public static ActiveConditions? Of(Plant plant) =>
        plant is { HasBounds: true, Problem.Filter: { } filter } ? new(plant, filter.Conditions) : null;

    /// <summary>
    /// Q with the springs of the conditions that bind at its minimum within the bounds on the step, which may be narrowed.
    /// </summary>
    public StepExpansion Enforce(StepExpansion q, Route route, int k, double[] lower, double[] upper)
    {
        var point = new Point(route.Grid[k].Start, route.States[k], route.Controls[k]) { TimeStep = route.Grid[k].Length };
        List<double[]> rows = [.. tangents.Evaluate(point).Chunk(n + m + 1).Where(row => CanBeKept(row, lower, upper))];
        List<double[]> active = [];
        for (int round = 0; ; round++)
        {
            var stiff = q with { Gradient = [.. q.Gradient], Hessian = 1 * q.Hessian };
            active.ForEach(row => AddSpring(stiff, row, q));
            if (round == 3 * rows.Count
                || BoxQuadratic.Minimise(stiff.Hessian.Part(n, n, m, m), stiff.Gradient[n..], lower, upper) is not { } minimum)
                return stiff;
            bool IsBroken(double[] row) => row[^1] + Matrix.Dot(row.AsSpan(n, m), minimum.Step) < 0;
            if (active.Find(row => !IsBroken(row)) is { } slack)
                active.Remove(slack);
            else if (rows.Except(active).FirstOrDefault(IsBroken) is { } broken)
                active.Add(broken);
            else
                return stiff;
        }
    }

    /// <summary>A condition that is out of reach holds its controls at their bounds, and has no spring.</summary>
    private bool CanBeKept(double[] row, double[] lower, double[] upper)
    {
        int[] own = [.. Enumerable.Range(0, m).Where(j => row[n + j] != 0)];
        if (row[^1] + own.Sum(j => row[n + j] * (row[n + j] > 0 ? upper[j] : lower[j])) > 0)
            return own.Length > 0;
        Array.ForEach(own, j => lower[j] = upper[j] = 0);
        return false;
    }

    private void AddSpring(StepExpansion stiff, double[] row, StepExpansion q)
    {
        double Curvature(int j) => Math.Abs(q.Hessian[n + j, n + j]) + Math.Abs(q.Gradient[n + j]) / plant.ControlScale[j];
        double weight =
            Stiffness / Enumerable.Range(0, m).Where(j => row[n + j] != 0).Sum(j => row[n + j] * row[n + j] / Curvature(j));
        Matrix.AddScaled(stiff.Gradient, weight * row[^1], row.AsSpan(..^1));
        for (int i = 0; i < n + m; i++)
            Matrix.AddScaled(stiff.Hessian.Row(i), weight * row[i], row.AsSpan(..^1));
    }
}
