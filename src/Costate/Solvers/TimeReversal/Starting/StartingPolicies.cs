using Costate.Formulas;
using Costate.Numerics;
using Costate.Policies;
using Costate.Regression;

namespace Costate.Solvers;

/// <summary>Policies for a descent to start from.</summary>
internal static class StartingPolicies
{
    /// <summary>The user's guess, which is zero where there is none.</summary>
    public static Policy Guess(Problem problem, int steps)
    {
        if (!problem.Guess.Any(guess => guess.DependsOn(Role.State)))
        {
            var guess = new Interpreter(problem.Guess);
            return OpenLoop(problem, steps, t => guess.Evaluate(new Point(t)));
        }
        int n = problem.StateCount, m = problem.ControlCount;
        var formulas = new FeatureFormulas(problem.Guess, n);
        double[] origin = new double[n], everywhere = [.. Enumerable.Repeat(double.PositiveInfinity, n)];
        Matrix control = new Matrix(m, 1 + n + m).Paste(0, 1 + n, Matrix.Identity(m)), adjoint = new(n, 1 + n + m);
        return Sliced(problem, steps, t =>
            new FittedSlice(new Basis(origin, new double[n], new FormulaFeatures(formulas, t, origin, everywhere)),
                control, adjoint));
    }

    public static Policy OpenLoop(Problem problem, int steps, Func<double, double[]> control)
    {
        int n = problem.StateCount, m = problem.ControlCount;
        var basis = new Basis(new double[n], new double[n]);
        var adjoint = new Matrix(n, 1 + n);
        return Sliced(problem, steps, t =>
            new FittedSlice(basis, new Matrix(m, 1 + n).Paste(0, 0, Matrix.Column(control(t))), adjoint));
    }

    /// <summary>A control at some depth within its bounds: a part of the range, or a distance if the range has no end.</summary>
    public static double Inside(double lower, double upper, double depth) =>
        double.IsFinite(upper - lower) ? lower + depth * (upper - lower)
        : upper <= 0 ? upper - depth
        : Math.Max(lower, 0) + depth;

    /// <summary>The policy with a function of time added to its control.</summary>
    public static Policy Shifted(Policy policy, Func<double, double[]> shift) =>
        new(policy.Problem, [.. policy.Slices.Select((slice, k) =>
        {
            var fitted = (FittedSlice)slice;
            var column = Matrix.Column(shift(Interval.Of(policy, k).Start));
            var offset = new Matrix(fitted.Control.Height, fitted.Control.Width).Paste(0, 0, column);
            return new FittedSlice(fitted.Basis, fitted.Control + offset, fitted.Adjoint);
        })]);

    /// <summary>
    /// A policy for another problem or time grid. Affine slices are blended in time; of others the nearest is taken.
    /// </summary>
    public static Policy Transfer(Policy policy, Problem problem, int steps) => Sliced(problem, steps, t =>
    {
        var (k, weight) = policy.Grid.Locate(t / problem.Horizon * policy.Problem.Horizon);
        if (policy.Slices[k] is not FittedSlice { Basis.Families: [] } early
            || policy.Slices[k + 1] is not FittedSlice { Basis.Families: [] } late)
            return policy.Slices[weight < 0.5 ? k : k + 1];
        Matrix Blend(Matrix a, Matrix b) => (1 - weight) * a + weight * Recentred(b, late.Basis, early.Basis);
        var (control, adjoint) = (Blend(early.Control, late.Control), Blend(early.Adjoint, late.Adjoint));
        return new FittedSlice(early.Basis, control, adjoint) { Region = early.Region };
    });

    private static Matrix Recentred(Matrix weights, Basis from, Basis to)
    {
        double[] shift = [0, .. to.Centre.Select((centre, i) =>
            from.Periods[i] > 0 ? Math.IEEERemainder(centre - from.Centre[i], from.Periods[i]) : centre - from.Centre[i])];
        return weights + new Matrix(weights.Height, weights.Width).Paste(0, 0, Matrix.Column(weights * shift));
    }

    private static Policy Sliced(Problem problem, int steps, Func<double, Slice> slice) =>
        new(problem, [.. Enumerable.Range(0, steps + 1).Select(k => slice(k * problem.Horizon / steps))]);
}
