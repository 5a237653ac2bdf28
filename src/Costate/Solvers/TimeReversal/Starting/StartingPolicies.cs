using Costate.Formulas;
using Costate.Numerics;
using Costate.Policies;
using Costate.Problems;
using Costate.Regression;

namespace Costate.Solvers;

/// <summary>Policies for a descent to start from.</summary>
internal static class StartingPolicies
{
    /// <summary>The user's guess, which is zero where there is none.</summary>
    public static Policy Guess(Problem problem, TimeGrid grid) => OfFormulas(problem, grid, problem.Guess);

    /// <summary>The policy of some formulas of t and x, with no adjoint.</summary>
    public static Policy OfFormulas(Problem problem, TimeGrid grid, Node[] law)
    {
        if (Degrees.Highest(law, Role.State) <= 1)
            return Affine(problem, grid, law);
        int n = problem.StateCount, m = problem.ControlCount;
        var formulas = new FeatureFormulas(law, n);
        double[] origin = new double[n], everywhere = [.. Enumerable.Repeat(double.PositiveInfinity, n)];
        Matrix control = new Matrix(m, 1 + n + m).Paste(0, 1 + n, Matrix.Identity(m)), adjoint = new(n, 1 + n + m);
        return Sliced(problem, grid, t =>
            new FittedSlice(new Basis(origin, new double[n], new FormulaFeatures(formulas, t, origin, everywhere)),
                control, adjoint));
    }

    /// <summary>
    /// Steady controls of several sizes, which leave a bound where zero is on it: a logarithm may end there. A size of 1 would
    /// move a state by its own size over the horizon. An amount is in proportion to the wealth, which then cannot run out.
    /// </summary>
    public static IEnumerable<Policy> Steady(Plant plant, TimeGrid grid, bool movesAll)
    {
        var problem = plant.Problem;
        bool IsAtBound(int j) => problem.Lower[j] >= 0 || problem.Upper[j] <= 0;
        Node Control(int j, double size) => Domains.Inside(
            problem.Lower[j], problem.Upper[j],
            double.IsFinite(problem.Upper[j] - problem.Lower[j]) ? size / 2 : size * NaturalSize(problem, j));
        Policy Of(double size, Predicate<int> moves) => Affine(problem, grid, [.. problem.U.Select((_, j) =>
            !moves(j) ? Node.Zero : plant.Homogeneity is { } law && law.IsAmount[j] ? Control(j, size) * law.Size
                : Control(j, size))]);
        double[] sizes = [0.7, 0.2, 0.02, 2e-4];
        return sizes.Where(_ => Enumerable.Range(0, plant.Controls).Any(IsAtBound)).Select(size => Of(size, IsAtBound))
            .Concat(sizes.Where(_ => movesAll).Select(size => Of(size, _ => true)));
    }

    /// <summary>The policy with a function of time added to its control.</summary>
    public static Policy Shifted(Policy policy, Func<double, double[]> shift) =>
        new(policy.Problem, policy.Grid, [.. policy.Slices.Select((slice, k) =>
        {
            var fitted = (FittedSlice)slice;
            var column = Matrix.Column(shift(policy.Grid.Times[k]));
            var offset = new Matrix(fitted.Control.Height, fitted.Control.Width).Paste(0, 0, column);
            return new FittedSlice(fitted.Basis, fitted.Control + offset, fitted.Adjoint);
        })]);

    /// <summary>
    /// A policy for another problem or time grid. Affine slices are blended in time; of others the nearest is taken.
    /// </summary>
    public static Policy Transfer(Policy policy, Problem problem, TimeGrid grid) => Sliced(problem, grid, t =>
    {
        var (k, weight) = policy.Grid.Locate(t / problem.Horizon * policy.Grid.Horizon);
        if (policy.Slices[k] is not FittedSlice { Basis.Families: [] } early
            || policy.Slices[k + 1] is not FittedSlice { Basis.Families: [] } late)
            return policy.Slices[weight < 0.5 ? k : k + 1];
        Matrix Blend(Matrix a, Matrix b) => (1 - weight) * a + weight * Recentred(b, late.Basis, early.Basis);
        var (control, adjoint) = (Blend(early.Control, late.Control), Blend(early.Adjoint, late.Adjoint));
        var region = early.Region is { } first && late.Region is { } second
            ? first with { Centre = [.. first.Centre.Zip(second.Centre, (a, b) => double.Lerp(a, b, weight))] }
            : early.Region;
        return new FittedSlice(early.Basis, control, adjoint) { Region = region };
    });

    private static Matrix Recentred(Matrix weights, Basis from, Basis to)
    {
        double[] shift = [0, .. to.Centre.Select((centre, i) =>
            from.Periods[i] > 0 ? Math.IEEERemainder(centre - from.Centre[i], from.Periods[i]) : centre - from.Centre[i])];
        return weights + new Matrix(weights.Height, weights.Width).Paste(0, 0, Matrix.Column(weights * shift));
    }

    /// <summary>The policy of formulas that are affine in the state.</summary>
    private static Policy Affine(Problem problem, TimeGrid grid, Node[] control)
    {
        int n = problem.StateCount, m = problem.ControlCount;
        var weights = new Interpreter(control.SelectMany(u => u.DependsOn(Role.State)
            ? [u, .. Derivatives.Gradient(u, problem.X)]
            : Enumerable.Repeat(Node.Zero, n).Prepend(u)));
        var (basis, adjoint) = (new Basis(new double[n], new double[n]), new Matrix(n, 1 + n));
        return Sliced(problem, grid, t => new FittedSlice(basis, new Matrix(m, 1 + n, weights.Evaluate(new Point(t))), adjoint));
    }

    /// <summary>The least control that would move some state by its own size over the horizon, or else 1.</summary>
    private static double NaturalSize(Problem problem, int j)
    {
        var effects = new Interpreter(problem.Drift.Select(drift => Derivatives.Gradient(drift, [problem.U[j]])[0]));
        return effects.Evaluate(new Point(0, problem.Start.Mean))
            .Select((effect, i) => Math.Abs(problem.Start.Mean[i] / (effect * problem.Duration)))
            .Where(double.IsNormal).DefaultIfEmpty(1).Min();
    }

    private static Policy Sliced(Problem problem, TimeGrid grid, Func<double, Slice> slice) =>
        new(problem, grid, Array.ConvertAll(grid.Times, t => slice(t)));
}
