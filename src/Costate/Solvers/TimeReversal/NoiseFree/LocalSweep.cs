using Costate.Numerics;

namespace Costate.Solvers;

/// <summary>
/// The control and the adjoint near a route at one time: δu = Step + Feedback δx and y = Adjoint + Curvature δx.
/// </summary>
internal sealed record LocalLaw(double[] Step, Matrix Feedback, double[] Adjoint, Matrix Curvature)
{
    /// <summary>∂(next state)/∂x under the feedback.</summary>
    public required Matrix Transition { get; init; }

    /// <summary>Where the step ends, less where the next one begins.</summary>
    public required double[] Gap { get; init; }
}

/// <summary>
/// The backward sweep in the limit of a cloud that has shrunk to one route. The regressions are then Taylor expansions, and the
/// sweep is differential dynamic programming with bounds on the controls.
/// </summary>
internal sealed class LocalSweep(Plant plant)
{
    private readonly StepExpander expander = new(plant);
    private readonly ActiveConditions? conditions = ActiveConditions.Of(plant);
    private readonly int n = plant.States;
    private readonly int m = plant.Controls;

    /// <summary>A law for each time, or null if Q has no minimum at some step.</summary>
    /// <param name="route">The route.</param>
    /// <param name="damping">
    /// Levenberg and Marquardt's μ: a steady change of a control by its scale costs μ/2 times the route.
    /// </param>
    /// <param name="isConvexified">
    /// Whether the negative curvature of each step is left out, so that there is always a minimum.
    /// </param>
    /// <param name="movesRoute">False for the feedback alone.</param>
    public (LocalLaw[] Laws, Prediction Prediction)? Run(Route route, double damping, bool isConvexified, bool movesRoute = true)
    {
        double[] units = [.. plant.StateScale, .. plant.ControlScale];
        Matrix Convex(Matrix hessian) => isConvexified ? Spectrum.PositivePart(hessian, units) : hessian;
        var (laws, prediction) = (new LocalLaw[route.Grid.Steps + 1], new Prediction());
        var terminal = expander.ExpandTerminal(route.States[^1]);
        var later = laws[^1] =
            new LocalLaw([], new(m, n), terminal.Gradient, Convex(terminal.Hessian)) { Transition = new(0, 0), Gap = [] };
        for (int k = route.Grid.Steps - 1; k >= 0; k--)
        {
            var step = expander.Expand(route.Grid[k], route.States[k], route.Controls[k], later.Adjoint, isConvexified);
            double[] gap = [.. step.Next.Zip(route.States[k + 1], (end, start) => route.HasGaps ? end - start : 0)];
            var pulled = step.Slopes * later.Curvature;
            Matrix.AddScaled(step.Gradient, 1, pulled * gap);
            var q = step with { Hessian = (pulled * step.Slopes.Transpose()).Add(1, Convex(step.Hessian)) };
            double weight = damping * route.Magnitude * route.Grid[k].Length / route.Grid.Horizon;
            if (Minimise(q, route, k, weight, gap, movesRoute) is not var (law, worth))
                return null;
            (laws[k], later, prediction) = (law, law, prediction + worth);
        }
        return (laws, prediction);
    }

    /// <summary>The law that minimises a quadratic Q(x, u) plus the damping, and the cost to go of that damped problem.</summary>
    private (LocalLaw Law, Prediction Prediction)? Minimise(StepExpansion q, Route route, int k, double damping, double[] gap,
        bool movesRoute)
    {
        var quu = q.Hessian.Part(n, n, m, m);
        double[] u = route.Controls[k], qu = q.Gradient[n..], lower = new double[m], upper = new double[m];
        double effort = Math.Abs(Matrix.Dot(u, quu * u)) / 2;
        for (int j = 0; j < m; j++)
        {
            quu[j, j] += damping / (plant.ControlScale[j] * plant.ControlScale[j]);
            (lower[j], upper[j]) = (plant.Problem.Lower[j] - u[j], plant.Problem.Upper[j] - u[j]);
            effort += Math.Abs(qu[j] * u[j]);
        }
        q.Hessian.Paste(n, n, quu);
        q = conditions?.Enforce(q, route, k, lower, upper) ?? q;
        if (!q.Hessian.IsFinite
            || BoxQuadratic.Minimise(q.Hessian.Part(n, n, m, m), q.Gradient[n..], lower, upper) is not var (step, free))
            return null;
        var (qxu, adjoint) = (q.Hessian.Part(0, n, n, m), q.Gradient[..n]);
        var feedback = -free.SolveRows(qxu).Transpose();
        Matrix.AddScaled(adjoint, movesRoute || conditions is not null ? 1 : 0, qxu * step);
        var law = new LocalLaw(step, feedback, adjoint, (qxu * feedback).Add(1, q.Hessian.Part(0, 0, n, n)).SymmetricPart())
        {
            Transition = (q.Slopes.Part(n, 0, m, n).Transpose() * feedback).Add(1, q.Slopes.Part(0, 0, n, n).Transpose()),
            Gap = gap,
        };
        double gain = -Matrix.Dot(qu, step) - Matrix.Dot(step, quu * step) / 2;
        return double.IsFinite(gain) ? (law, new Prediction(gain, 0, effort)) : null;
    }
}
