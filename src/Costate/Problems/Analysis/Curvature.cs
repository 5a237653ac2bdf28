namespace Costate.Problems;

/// <summary>What is proved about a formula as a function of (x, u), at every fixed time.</summary>
[Flags]
internal enum Curvature
{
    Unknown = 0,
    Convex = 1,
    Concave = 2,
    Affine = Convex | Concave,

    /// <summary>The square of a convex function, as x² + y² is. Sums keep this property.</summary>
    ConvexRoot = 4,

    /// <summary>The exponential of a convex function, as exp(x) + exp(y) is. Sums keep this property too.</summary>
    ConvexLog = 8,
}
