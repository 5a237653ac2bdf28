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

/// <summary>The globally optimal cost, by importance sampling on the paths of a policy.</summary>
/// <param name="Value">The estimate. If few paths count it tends to be too high, and never too low.</param>
/// <param name="StandardError">Its standard error.</param>
/// <param name="EffectivePaths">The number of equal paths that the weighted ones are worth.</param>
public readonly record struct OptimumEstimate(double Value, double StandardError, double EffectivePaths)
{
    /// <summary>Whether enough paths count for the standard error to be believed.</summary>
    public bool IsReliable { get; init; }
}
