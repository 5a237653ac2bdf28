namespace Costate.Problems;

/// <summary>What the formulas of a problem prove about it. False means "not established".</summary>
internal sealed record Structure
{
    /// <summary>The drift is affine in (x, u), with coefficients that may depend on t.</summary>
    public bool HasAffineDrift { get; init; }

    /// <summary>σ is affine in (x, u).</summary>
    public bool HasAffineNoise { get; init; }

    /// <summary>σ depends on neither x nor u.</summary>
    public bool HasAdditiveNoise { get; init; }

    /// <summary>σ depends on u.</summary>
    public bool HasControlledNoise { get; init; }

    /// <summary>Both costs are polynomials of degree two or less in (x, u).</summary>
    public bool HasQuadraticCost { get; init; }

    /// <summary>The drift is affine in u.</summary>
    public bool IsControlAffine { get; init; }

    /// <summary>Some control has a finite bound, or passes through a filter.</summary>
    public bool HasBounds { get; init; }

    /// <summary>The problem has constraints beside the bounds of its controls.</summary>
    public bool HasConstraints { get; init; }

    /// <summary>Paths may end before the horizon.</summary>
    public bool HasStops { get; init; }

    /// <summary>Drift and σ are affine and both costs are convex in (x, u), so every local optimum is global.</summary>
    public bool IsConvex { get; init; }

    /// <summary>Convex, with additive noise and a running cost f(t, x) + g(t, u): the optimality gap is a true bound.</summary>
    public bool IsSeparablyConvex { get; init; }

    public bool IsLinearQuadratic => HasAffineDrift && HasAffineNoise && HasQuadraticCost && !HasBounds && !HasStops
        && !HasConstraints;
}
