using Costate.Numerics;

namespace Costate.Solvers;

/// <summary>Gradient descent is stable for η &lt; 2/λ, where λ is the cost's largest curvature along a control path.</summary>
internal static class StepSizeAdvice
{
    private const int PowerIterations = 20;

    /// <summary>1/λ rounded down to one digit, by power iteration; NaN if the Euler steps themselves blow up.</summary>
    public static double Safe(Instant[] grid, LinearModel model)
    {
        var path = Matrix.From(grid.Length - 1, model.Controls, (k, j) => 1 + Math.Sin(1.7 * j + 5.0 * k / grid.Length));
        double curvature = 0;
        for (int iteration = 0; iteration < PowerIterations; iteration++)
        {
            path = ApplyHessian(1 / Norm(path) * path, grid, model);
            curvature = Norm(path);
        }
        double unit = Math.Pow(10, Math.Floor(Math.Log10(1 / curvature)));
        return Math.Floor(1 / curvature / unit) * unit;
    }

    private static double Norm(Matrix path) => Math.Sqrt(Matrix.Dot(path.Data, path.Data));

    /// <summary>The change in ∂H/∂u that a change in the controls makes, through the state and then the adjoint.</summary>
    private static Matrix ApplyHessian(Matrix controls, Instant[] grid, LinearModel model)
    {
        int n = model.Size - 1, steps = controls.Height;
        double dt = model.Problem.Horizon / steps;
        var path = new double[steps][];
        var x = new double[n];
        for (int k = 0; k < steps; k++)
            Matrix.AddScaled(x, dt, grid[k].Drift * (path[k] = [0, .. x, .. controls.Row(k)]));
        double[] y = (model.Terminal * [0, .. x])[1..];
        var result = new Matrix(steps, controls.Width);
        for (int k = steps - 1; k >= 0; k--)
        {
            double[] gradient = grid[k].Running * path[k];
            Matrix.AddScaled(gradient, 1, (new Matrix(1, n, y) * grid[k].Drift).Data);
            gradient.AsSpan(model.Size).CopyTo(result.Row(k));
            Matrix.AddScaled(y, dt, gradient.AsSpan(1));
        }
        return result;
    }
}
