using Costate.Numerics;

namespace Costate.Problems;

/// <summary>
/// The law of X₀: Gaussian (a known start has zero covariance), or uniform over the rows of <paramref name="Samples"/>.
/// </summary>
/// <param name="Mean">E X₀, exactly, in either case.</param>
/// <param name="Covariance">Cov X₀, exactly, in either case; symmetric and positive semidefinite.</param>
/// <param name="Samples">One start a row, or null for a Gaussian.</param>
internal sealed record InitialLaw(double[] Mean, Matrix Covariance, Matrix? Samples = null);
