using Costate.Formulas;
using Costate.Problems;

namespace Costate.Solvers;

/// <summary>Where the paths of a stationary problem go, and how fast. The solver's units follow it as the policy changes.</summary>
/// <param name="Centre">The mean of each state, or of its logarithm if it is geometric.</param>
/// <param name="Spread">The standard deviation of the same.</param>
/// <param name="Controls">A change of each control that matters.</param>
/// <param name="Step">The time step.</param>
internal sealed record Extent(double[] Centre, double[] Spread, double[] Controls, double Step)
{
    private const int NewtonIterations = 40;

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
        var (mean, ways) = (problem.Start.Mean, new double[problem.StateCount]);
        foreach (var stop in problem.Stops)
        {
            var interpreter = new Interpreter([.. Derivatives.Gradient(stop.Clearance, problem.X), stop.Clearance]);
            // The start may be the very middle of a region, where the clearance has no slope.
            double[] x = [.. mean.Select(entry => entry + 1e-6 * (1 + Math.Abs(entry)))];
            for (int round = 0; round < NewtonIterations; round++)
            {
                double[] g = interpreter.Evaluate(new Point(0, x));
                Numerics.Matrix.AddScaled(x, -g[^1] / g[..^1].Sum(slope => slope * slope), g.AsSpan(..^1));
            }
            for (int i = 0; i < x.Length; i++)
            {
                double way = Math.Abs(problem.Domains[i] == Domain.Geometric ? Math.Log(x[i] / mean[i]) : x[i] - mean[i]) / 2;
                ways[i] = double.IsFinite(way) && way > 1e-5 * (1 + Math.Abs(mean[i])) ? Math.Max(ways[i], way) : ways[i];
            }
        }
        return ways;
    }
}
