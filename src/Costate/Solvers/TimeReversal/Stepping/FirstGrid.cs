using System.Numerics;
using Costate.Formulas;
using Costate.Numerics;
using Costate.Simulation;

namespace Costate.Solvers;

/// <summary>Chooses the first time grid and the rule of its steps, from the modes of the plant about the start.</summary>
internal static class FirstGrid
{
    /// <summary>The midpoint rule on half steps is stable while rate · dt stays below 4; this leaves a margin.</summary>
    private const double LongestExplicitStep = 3;

    /// <summary>Up to this many time constants in the horizon, following every mode is cheaper than an implicit step.</summary>
    private const double FewTimeConstants = 1000;

    /// <summary>A mode that decays this many times faster than the slower ones move is left to the implicit rule.</summary>
    private const double Separation = 20;

    /// <summary>The longest step of a stationary problem, in time constants of the fastest mode that it follows.</summary>
    private const double StationaryStep = 0.5;

    public static (TimeGrid Grid, DriftRule Rule) Choose(SolveContext context)
    {
        var (problem, options) = (context.Problem, context.Options);
        var jacobian = Jacobians(problem).Where(matrix => matrix.IsFinite).MaxBy(Spectrum.Radius);
        double fastest = jacobian is null ? 0 : Spectrum.Radius(jacobian);
        bool mayBeImplicit = problem.StateCount <= ShiftedJacobian.MostStates;
        double followed = mayBeImplicit && fastest * problem.Horizon > FewTimeConstants
            ? FollowedRate(Spectrum.Eigenvalues(jacobian!), problem.Horizon)
            : fastest;
        var grid = options is { Steps: null, StartFrom: { } saved } && saved.Steps >= Sizing.Steps(problem, followed)
            ? saved.Grid.StretchedTo(problem.Horizon)
            : TimeGrid.Uniform(problem.Horizon, options.Steps ?? Sizing.Steps(problem, followed));
        double longest = Enumerable.Range(0, grid.Steps).Max(k => grid[k].Length);
        if (fastest * longest <= LongestExplicitStep)
            return (grid, new MidpointRule(problem));
        return mayBeImplicit ? (grid, new ImplicitRule(problem)) : throw new SolveFailedException(FormattableString.Invariant(
            $"the plant's fastest rate, {fastest:G3}, needs {fastest * problem.Horizon / LongestExplicitStep:F0} time steps, ")
            + $"as steps are implicit only up to {ShiftedJacobian.MostStates} states; "
            + "give --steps to take that many, or replace the fast mode by its equilibrium");
    }

    /// <summary>
    /// The rule for a stationary problem, and the range of its steps. Implicit ones never follow the modes they skip.
    /// </summary>
    public static (DriftRule Rule, double ShortestStep, double LongestStep) ChooseStationary(Problem problem)
    {
        var jacobian = Jacobians(problem).Where(matrix => matrix.IsFinite).MaxBy(Spectrum.Radius);
        Complex[] modes = jacobian is null ? [0] : Spectrum.Eigenvalues(jacobian);
        double fastest = modes.Max(Complex.Abs), followed = FollowedRate(modes, problem.Duration);
        return followed < fastest && problem.StateCount <= ShiftedJacobian.MostStates
            ? (new ImplicitRule(problem), StationaryStep / Separation / followed, StationaryStep / followed)
            : (new MidpointRule(problem), 0, StationaryStep / fastest);
    }

    /// <summary>
    /// The fastest rate that the steps must follow. A growing or a ringing mode is never skipped, nor the slowest.
    /// </summary>
    private static double FollowedRate(Complex[] modes, double horizon)
    {
        double followed = 0;
        foreach (var mode in modes.OrderBy(Complex.Abs))
        {
            if (-mode.Real < Separation * Math.Max(followed, 1 / horizon) || mode.Magnitude == modes.Min(Complex.Abs))
                followed = mode.Magnitude;
        }
        return followed;
    }

    /// <summary>∂a/∂x without control, in and around the start, and at a few times.</summary>
    private static IEnumerable<Matrix> Jacobians(Problem problem)
    {
        int n = problem.StateCount;
        var row = Derivatives.Pullback(problem.Drift, Node.Variables(Role.Coefficient, n), problem.X);
        var interpreter = new Interpreter(row);
        double[] times = row.Any(slope => slope.DependsOn(Role.Time)) ? [0, 0.3, 0.7, 1] : [0];
        double[] offsets = row.Any(slope => slope.DependsOn(Role.State)) ? [0, -2, 2] : [0];
        double[] u = [.. problem.Lower.Zip(problem.Upper, (lower, upper) => Math.Clamp(0, lower, upper))];
        return times.SelectMany(time => offsets.Select(offset =>
        {
            double[] x = [.. problem.Start.Mean.Select((mean, i) => mean + offset * Math.Sqrt(problem.Start.Covariance[i, i]))];
            double[] work = new double[interpreter.WorkLength], unit = new double[n];
            var jacobian = new Matrix(n, n);
            for (int i = 0; i < n; unit[i++] = 0)
            {
                unit[i] = 1;
                interpreter.Evaluate(new Point(time * problem.TimeSpan, x, u) { Coefficients = unit }, work, jacobian.Row(i));
            }
            return jacobian;
        }));
    }
}
