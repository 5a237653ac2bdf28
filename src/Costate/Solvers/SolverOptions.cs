namespace Costate;

/// <summary>The algorithm that finds the policy.</summary>
public enum Method
{
    /// <summary>Time reversal with Newton steps on a feedback policy, for any problem.</summary>
    TimeReversal,

    /// <summary>The paper's algorithm as written, for affine drift, quadratic cost and additive noise.</summary>
    Paper,

    /// <summary>The classical least-squares Monte Carlo adjoint, as a baseline.</summary>
    Lsmc,

    /// <summary>The exact solution of a linear-quadratic problem.</summary>
    Riccati,
}

/// <summary>How the particles are run backward in time.</summary>
public enum ReversalKind
{
    /// <summary>Föllmer's drift of one Gaussian. It stores no paths.</summary>
    Gaussian,

    /// <summary>Föllmer's drift of a mixture of Gaussians. It stores no paths.</summary>
    Mixture,

    /// <summary>The stored forward paths, read backward.</summary>
    Replay,
}

/// <summary>The functions of the state on which the policy and the adjoint are fitted.</summary>
public enum BasisKind
{
    /// <summary>Affine at first, then richer while the validation paths show a gain.</summary>
    Auto,

    /// <summary>Affine functions.</summary>
    Affine,

    /// <summary>Polynomials, held constant far from the particles.</summary>
    Polynomial,

    /// <summary>Radial basis functions centred among the particles.</summary>
    Radial,

    /// <summary>Sums of functions of one state each.</summary>
    Additive,

    /// <summary>One small neural network for the cost to go, at all times.</summary>
    Network,
}

/// <summary>
/// Settings of a solve. One that is null comes from the problem file's <c>[solver]</c> table or, failing that, is chosen
/// from the problem.
/// </summary>
public sealed partial record SolverOptions
{
    /// <summary>The algorithm; time reversal by default.</summary>
    public Method? Method { get; init; }

    /// <summary>How the particles are run backward.</summary>
    public ReversalKind? Reversal { get; init; }

    /// <summary>The functions on which the policy is fitted.</summary>
    public BasisKind? Basis { get; init; }

    /// <summary>Formulas of t and the states to add to the basis.</summary>
    public IReadOnlyList<string>? Features { get; init; }

    /// <summary>The number of particles that the policy is fitted to.</summary>
    public int? Particles { get; init; }

    /// <summary>The number of time steps.</summary>
    public int? Steps { get; init; }

    /// <summary>The most iterations to run; the paper's method runs exactly this many.</summary>
    public int? Iterations { get; init; }

    /// <summary>The paper's gradient step η; for the other methods, the largest fraction of a Newton step.</summary>
    public double? StepSize { get; init; }

    /// <summary>The seed of all random numbers; 1 by default.</summary>
    public long? Seed { get; init; }

    /// <summary>The number of threads; all cores by default. It has no effect on the result.</summary>
    public int? Threads { get; init; }

    /// <summary>The time after which the search stops and the best policy so far is returned.</summary>
    public TimeSpan? TimeLimit { get; init; }

    /// <summary>A policy to continue from. Its problem may differ, but not in the numbers of states and controls.</summary>
    public Policy? StartFrom { get; init; }

    /// <summary>The number of fresh paths on which the cost is estimated.</summary>
    public int? EvaluationPaths { get; init; }

    /// <summary>The processes to share the particles with. Each must make the same call.</summary>
    public Cluster? Cluster { get; init; }
}
