namespace Costate;

public sealed partial class Problem
{
    /// <summary>
    /// Minimise E[∫ (XᵀQX + UᵀRU) dt + X_TᵀQ_f X_T] subject to dX = (AX + BU) dt + S dW. There is no factor ½. Each matrix is
    /// a <c>double[,]</c>, a <c>double[]</c> for a column, or a number for that multiple of the identity. They become the
    /// parameters A, B, Q, R, Qf and S.
    /// </summary>
    /// <param name="horizon">The final time T.</param>
    /// <param name="a">A, whose size is the number of states.</param>
    /// <param name="b">B, with a column for each control.</param>
    /// <param name="q">Q.</param>
    /// <param name="r">R.</param>
    /// <param name="terminal">Q_f; zero if null.</param>
    /// <param name="noise">S, with a column for each Wiener process; no noise if null.</param>
    /// <param name="mean">The mean of X₀; zero if null.</param>
    /// <param name="cov">The covariance of X₀; a known start if null.</param>
    /// <exception cref="InputException">The shapes do not fit, or the covariance is not one.</exception>
    public static Problem LinearQuadratic(
        double horizon, Expr a, Expr b, Expr q, Expr r,
        Expr? terminal = null, Expr? noise = null, Expr? mean = null, Expr? cov = null)
    {
        ArgumentNullException.ThrowIfNull(a);
        ArgumentNullException.ThrowIfNull(b);
        var builder = new ProblemBuilder(horizon, "Linear-quadratic problem");
        int n = a.Rows, m = b.Value.IsScalar ? n : b.Columns, k = noise is { Value.IsScalar: false } ? noise.Columns : n;
        Expr x = builder.State("x", n, mean, cov: cov), u = builder.Control("u", m);
        var dx = (Fitted("A", a, n, n) * x + Fitted("B", b, n, m) * u) * Expr.Dt;
        builder.Dynamics(x, noise is null ? dx : dx + Fitted("S", noise, n, k) * builder.Noise("W", k));
        builder.RunningCost = x.T * Fitted("Q", q, n, n) * x + u.T * Fitted("R", r, m, m) * u;
        builder.TerminalCost = terminal is null ? null : x.T * Fitted("Qf", terminal, n, n) * x;
        return builder.Build();

        Expr Fitted(string name, Expr matrix, int rows, int columns) =>
            matrix is null || matrix.Value.IsScalar || (matrix.Rows, matrix.Columns) == (rows, columns)
                ? builder.Parameter(name, matrix!)
                : throw new InputException($"{name} must be {rows}x{columns}, but is {matrix.Value.Shape}");
    }
}
