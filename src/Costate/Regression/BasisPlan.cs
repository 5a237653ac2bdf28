using Costate.Formulas;

namespace Costate.Regression;

/// <summary>Which nonlinear features a basis has, and how many, before any particles say where they go.</summary>
internal sealed record BasisPlan
{
    public static BasisPlan Affine { get; } = new();

    /// <summary>The highest degree of the monomials.</summary>
    public int Degree { get; init; } = 1;

    /// <summary>The number of radial features.</summary>
    public int Radial { get; init; }

    /// <summary>The number of additive features for each state.</summary>
    public int Additive { get; init; }

    /// <summary>Whether the nonlinear features serve the adjoint alone.</summary>
    public bool HasAffineControl { get; init; }

    public FeatureFormulas? Formulas { get; init; }

    public bool IsAffine => this == Affine;

    public double CountFor(int states) =>
        1 + states + PolynomialFeatures.CountFor(states, Degree) + Radial + Additive * states + (Formulas?.Nodes.Length ?? 0);

    public override string ToString()
    {
        string?[] parts =
        [
            Degree > 1 ? $"polynomial (degree {Degree})" : null,
            Additive > 0 ? $"additive ({Additive} a state)" : null,
            Radial > 0 ? $"radial ({Radial})" : null,
            Formulas is null ? null : $"formulas ({Formulas.Nodes.Length})",
        ];
        string features = string.Join(" + ", parts.OfType<string>());
        return IsAffine ? "affine" : HasAffineControl ? $"affine, adjoint {features}" : features;
    }
}
