using Costate.Numerics;

namespace Costate.Solvers;

/// <summary>
/// The implicit Radau IIA method of order 5, whose step no fast decay limits. Its Newton iteration uses the lower Crout
/// factor of the Butcher matrix (van der Houwen and de Swart), so that the three stages need only real resolvents.
/// </summary>
internal static class Radau
{
    private const int MostIterations = 25;

    /// <summary>The embedded estimate has order 3, and overstates the error by far more than the inverse of this.</summary>
    private const double EstimateWeight = 0.02;

    private static readonly double Root = Math.Sqrt(6);
    private static readonly double[] Nodes = [(4 - Root) / 10, (4 + Root) / 10, 1];
    private static readonly double[] ErrorWeights = [(-13 - 7 * Root) / 3, (-13 + 7 * Root) / 3, -1.0 / 3];
    private static readonly double[][] Crout = [[0.2], [0.3944, 0.4234], [0.3764, 0.6378, 0.2]];

    private static readonly double[][] Butcher =
    [
        [(88 - 7 * Root) / 360, (296 - 169 * Root) / 1800, (-2 + 3 * Root) / 225],
        [(296 + 169 * Root) / 1800, (88 + 7 * Root) / 360, (-2 - 3 * Root) / 225],
        [(16 - Root) / 36, (16 + Root) / 36, 1.0 / 9],
    ];

    /// <summary>Steps from t back to t − h, given P and f(t, P). Null if the iteration does not converge.</summary>
    /// <param name="equation">f.</param>
    /// <param name="t">The time at which the step begins.</param>
    /// <param name="h">Its length.</param>
    /// <param name="start">P and f(t, P).</param>
    /// <param name="rate">The fastest rate of the linearised equation.</param>
    /// <param name="measure">The size of an error beside a new value, in units of the tolerance.</param>
    public static MatrixStep? Step(
        IMatrixEquation equation, double t, double h, MatrixStep start, double rate, Func<Matrix, Matrix, double> measure)
    {
        var p = start.Value;
        var slopes = equation.Linearise(t, p);
        Resolvent outer = new(Crout[0][0] * h, slopes, rate), middle = new(Crout[1][1] * h, slopes, rate);
        if (!outer.Converges || !middle.Converges)
            return null;
        Matrix[] increments = [0 * p, 0 * p, 0 * p];
        for (int iteration = 0; iteration < MostIterations; iteration++)
        {
            var stageSlopes = new Matrix[3];
            for (int i = 0; i < 3; i++)
                stageSlopes[i] = equation.Slope(Math.Max(0, t - Nodes[i] * h), p + increments[i]);
            var corrections = Correct(increments, stageSlopes, h, [outer, middle, outer]);
            var value = p + increments[2];
            if (!value.IsFinite)
                return null;
            if (!Array.TrueForAll(corrections, correction => measure(10 * correction, value) <= 1))
                continue;
            var defect = h * start.Slope;
            for (int i = 0; i < 3; i++)
                defect.Add(ErrorWeights[i], increments[i]);
            return new MatrixStep(
                value, equation.Slope(Math.Max(0, t - h), value), EstimateWeight * Crout[0][0] * outer.Solve(defect));
        }
        return null;
    }

    /// <summary>Adds to the increments Z the solution Δ of (1 − h Crout ⊗ J) Δ = h Butcher f − Z, and returns it.</summary>
    private static Matrix[] Correct(Matrix[] increments, Matrix[] slopes, double h, Resolvent[] resolvents)
    {
        Matrix[] corrections = new Matrix[3], responses = new Matrix[3];
        for (int i = 0; i < 3; i++)
        {
            var residual = -increments[i];
            for (int j = 0; j < 3; j++)
                residual.Add(h * Butcher[i][j], slopes[j]);
            for (int j = 0; j < i; j++)
                residual.Add(Crout[i][j], responses[j]);
            corrections[i] = resolvents[i].Solve(residual);
            responses[i] = 1 / Crout[i][i] * (corrections[i] - residual); // h J Δ
            increments[i].Add(1, corrections[i]);
        }
        return corrections;
    }
}
