using Costate.Formulas;
using Costate.Problems;

namespace Costate.Solvers;

/// <summary>
/// Where the paths of a stationary problem go, and how fast. The solver's units follow it as the policy changes.
/// </summary>
/// <param name="Centre">The mean of each state, or of its logarithm if it is geometric.</param>
/// <param name="Spread">The standard deviation of the same.</param>
/// <param name="Controls">A change of each control that matters.</param>
/// <param name="Step">The time step.</param>
internal sealed record Extent(double[] Centre, double[] Spread, double[] Controls, double Step)
{
    private const int NewtonIterations = 40;

    /// <summary>
    /// The start may be the very middle of a region, where its clearance has no slope, so a search begins this far aside.
    /// </summary>
    private const double Aside = 1e-6;

    /// <summary>The coefficients that the kernels of <see cref="Exploration"/> take.</summary>
    public double[] Coefficients => [.. Centre, .. Spread];

    /// <summary>What the problem itself says, before any path has been seen.</summary>
    public static Extent Prior(Problem problem, double longestStep)
    {
        var (mean, ways) = (problem.Start.Mean, WaysToStops(problem));
        double Spread(int i) => problem.Domains[i] == Domain.Geometric ? 0.3
            : Math.Max(Math.Sqrt(problem.Start.Covariance[i, i]), ways[i]) is > 0 and var known ? known
            : mean[i] != 0 ? Math.Abs(mean[i]) / 4 : 1;
        return new(
            new Interpreter(NetworkDesign.Coordinates(problem)).Evaluate(new Point(0, mean)),
            [.. mean.Select((_, i) => Spread(i))],
            [.. problem.Lower.Zip(problem.Upper, (low, high) => high - low is > 0 and < double.MaxValue ? (high - low) / 2 : 1)],
            Math.Min(longestStep, 0.01 * problem.Duration));
    }

    /// <summary>For each state, half of the most that it must change to reach the border of some stop from the start.</summary>
    public static double[] WaysToStops(Problem problem)
    {
        double[][] borders = [.. problem.Stops.Select(stop => NearestBorder(stop, problem))];
        double Way(double[] x, double mean, int i) => Math.Abs(x[i] - mean) is var way && way > 10 * Aside * (1 + Math.Abs(mean))
            ? (problem.Domains[i] == Domain.Geometric ? Math.Abs(Math.Log(x[i] / mean)) : way) / 2
            : 0;
        return [.. problem.Start.Mean.Select(
            (mean, i) => borders.Select(x => Way(x, mean, i)).Where(double.IsFinite).Append(0).Max())];
    }

    /// <summary>
    /// A point well inside a stop: on from the nearest border for as long as the clearance falls, by half the way at most.
    /// </summary>
    public static double[] Within(Stop stop, Problem problem)
    {
        var (border, clearance) = (NearestBorder(stop, problem), new Interpreter(stop.Clearance));
        return Enumerable.Range(0, 100)
            .Select(k => border.Zip(problem.Start.Mean, (x, mean) => x + 0.5 * Math.Pow(0.9, k) * (x - mean)).ToArray())
            .MinBy(x => clearance.Evaluate(new Point(0, x))[0])!;
    }

    /// <summary>By Newton's method from the start. It is not finite if that fails.</summary>
    private static double[] NearestBorder(Stop stop, Problem problem)
    {
        var interpreter = new Interpreter([.. Derivatives.Gradient(stop.Clearance, problem.X), stop.Clearance]);
        double[] x = [.. problem.Start.Mean.Select(mean => mean + Aside * (1 + Math.Abs(mean)))];
        for (int round = 0; round < NewtonIterations; round++)
        {
            double[] g = interpreter.Evaluate(new Point(0, x));
            Numerics.Matrix.AddScaled(x, -g[^1] / g[..^1].Sum(slope => slope * slope), g.AsSpan(..^1));
        }
        return x;
    }
}
