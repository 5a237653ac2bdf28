using Costate.Numerics;

namespace Costate.Solvers;

/// <summary>The explicit Runge–Kutta pair of orders 5 and 4 of Dormand and Prince.</summary>
internal static class DormandPrince
{
    private static readonly double[] Nodes = [1.0 / 5, 3.0 / 10, 4.0 / 5, 8.0 / 9, 1, 1];

    private static readonly double[][] Weights =
    [
        [1.0 / 5],
        [3.0 / 40, 9.0 / 40],
        [44.0 / 45, -56.0 / 15, 32.0 / 9],
        [19372.0 / 6561, -25360.0 / 2187, 64448.0 / 6561, -212.0 / 729],
        [9017.0 / 3168, -355.0 / 33, 46732.0 / 5247, 49.0 / 176, -5103.0 / 18656],
        [35.0 / 384, 0, 500.0 / 1113, 125.0 / 192, -2187.0 / 6784, 11.0 / 84],
    ];

    private static readonly double[] ErrorWeights =
        [71.0 / 57600, 0, -71.0 / 16695, 71.0 / 1920, -17253.0 / 339200, 22.0 / 525, -1.0 / 40];

    /// <summary>Steps from t back to t − h, given P and f(t, P).</summary>
    public static MatrixStep Step(IMatrixEquation equation, double t, double h, Matrix p, Matrix slope)
    {
        List<Matrix> slopes = [slope];
        var stage = p;
        for (int i = 0; i < Nodes.Length; i++)
        {
            stage = Increment(Weights[i]).Add(1, p);
            slopes.Add(equation.Slope(Math.Max(0, t - Nodes[i] * h), stage));
        }
        return new MatrixStep(stage, slopes[^1], Increment(ErrorWeights));

        Matrix Increment(double[] weights)
        {
            var sum = new Matrix(p.Height, p.Width);
            for (int j = 0; j < weights.Length; j++)
                sum.Add(h * weights[j], slopes[j]);
            return sum;
        }
    }
}
