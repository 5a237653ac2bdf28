namespace Costate;

/// <summary>A Monte Carlo estimate of an expectation.</summary>
/// <param name="Mean">The estimate.</param>
/// <param name="StandardError">Its standard error.</param>
public readonly record struct Estimate(double Mean, double StandardError)
{
    /// <summary>The lower end of the 95% confidence interval.</summary>
    public double Lower => Mean - 1.96 * StandardError;

    /// <summary>The upper end of the 95% confidence interval.</summary>
    public double Upper => Mean + 1.96 * StandardError;
}

/// <summary>How far a policy is from optimal, in units of cost.</summary>
/// <param name="Value">E ∫ [H(u) − min H] dt along the policy's paths.</param>
/// <param name="StandardError">Its standard error.</param>
/// <param name="IsBound">
/// True if the problem is convex in such a way that cost − optimum ≤ value. Otherwise the value is only the residual of
/// the maximum principle, which is zero at local optima too.
/// </param>
public readonly record struct OptimalityGap(double Value, double StandardError, bool IsBound);
