using Costate.Formulas;

namespace Costate.Problems;

/// <summary>Finds what the formulas of a problem prove about it.</summary>
internal static class StructureDetection
{
    private const Role Unknowns = Role.State | Role.Control;

    public static Structure Of(Problem problem)
    {
        int drift = Degrees.Highest(problem.Drift, Unknowns), noise = Degrees.Highest(problem.Noise, Unknowns);
        Node[] limits = [.. problem.Filter?.Conditions ?? [], .. problem.Constraints.Select(constraint => constraint.Margin)];
        bool isConvex = drift <= 1 && noise <= 1 && problem.Stops.Length == 0 && Degrees.Highest(limits, Unknowns) <= 1
            && Array.TrueForAll(problem.Constraints, constraint => constraint.Probability == 1)
            && Convexity.IsProved(problem.Running, problem) && Convexity.IsProved(problem.Terminal, problem);
        return new Structure
        {
            HasAffineDrift = drift <= 1,
            HasAffineNoise = noise <= 1,
            HasAdditiveNoise = noise == 0,
            HasControlledNoise = Array.Exists(problem.Noise, term => term.DependsOn(Role.Control)),
            HasQuadraticCost = Degrees.Highest([problem.Running, problem.Terminal], Unknowns) <= 2,
            IsControlAffine = drift <= 1 || Degrees.Highest(problem.Drift, Role.Control) <= 1,
            HasBounds = Array.Exists([.. problem.Lower, .. problem.Upper], double.IsFinite) || problem.Filter is not null,
            HasConstraints = problem.Constraints.Length > 0,
            HasStops = problem.Stops.Length > 0,
            IsConvex = isConvex,
            IsSeparablyConvex = isConvex && noise == 0 && limits.Length == 0 && IsSeparable(problem),
        };
    }

    /// <summary>ℓ = f(t, x) + g(t, u) when ∂ℓ/∂u is free of x, as written or because its terms in x cancel.</summary>
    private static bool IsSeparable(Problem problem)
    {
        var gradient = Derivatives.Gradient(problem.Running, problem.U);
        return Degrees.Highest(gradient, Role.State) switch
        {
            0 => true,
            1 => new Slopes(gradient, problem.X).Constant is { } mixed && Array.TrueForAll(mixed.Data, entry => entry == 0),
            _ => false,
        };
    }
}
