using Costate.Formulas;
using Costate.Problems;

namespace Costate;

/// <summary>
/// Minimise E[∫ ℓ(t, X, U) dt + ℓ_f(X_T)] subject to dX = a(t, X, U) dt + σ(t, X, U) dW. A problem is immutable.
/// </summary>
public sealed partial class Problem
{
    internal Problem()
    {
    }

    /// <summary>The title.</summary>
    public string Name { get; internal init; } = "";

    /// <summary>The final time T, which may be infinite.</summary>
    public double Horizon { get; internal init; }

    /// <summary>A name for each entry of x, such as <c>theta</c> or <c>q[2]</c>.</summary>
    public IReadOnlyList<string> StateNames { get; internal init; } = [];

    /// <summary>A name for each entry of u.</summary>
    public IReadOnlyList<string> ControlNames { get; internal init; } = [];

    /// <summary>The length of x.</summary>
    public int StateCount => StateNames.Count;

    /// <summary>The length of u.</summary>
    public int ControlCount => ControlNames.Count;

    /// <summary>The number of independent Wiener processes.</summary>
    public int NoiseCount { get; internal init; }

    /// <summary>What is doubtful, though not wrong, in the problem as stated.</summary>
    public IReadOnlyList<string> Warnings { get; internal set; } = [];

    /// <summary>The variables x.</summary>
    internal Node[] X => field ??= Node.Variables(Role.State, StateCount);

    /// <summary>The variables u.</summary>
    internal Node[] U => field ??= Node.Variables(Role.Control, ControlCount);

    /// <summary>The variables dW.</summary>
    internal Node[] W => field ??= Node.Variables(Role.Noise, NoiseCount);

    /// <summary>a(t, x, u).</summary>
    internal Node[] Drift { get; init; } = [];

    /// <summary>σ(t, x, u) dW, one formula for each state, linear in <see cref="W"/>.</summary>
    internal Node[] Noise { get; init; } = [];

    /// <summary>ℓ(t, x, u): a reward negated, and with the discount as a factor if the horizon is finite.</summary>
    internal Node Running { get; set; } = Node.Zero;

    /// <summary>ℓ_f(x), with T in place of t.</summary>
    internal Node Terminal { get; set; } = Node.Zero;

    /// <summary>The starting control as a formula of t and x; zero where the user gave none.</summary>
    internal Node[] Guess { get; init; } = [];

    /// <summary>The lower bounds on u, −∞ where there is none.</summary>
    internal double[] Lower { get; init; } = [];

    /// <summary>The upper bounds on u, +∞ where there is none.</summary>
    internal double[] Upper { get; init; } = [];

    /// <summary>The period of each state, 0 unless it is an angle in which all the formulas are periodic.</summary>
    internal double[] Periods { get; init; } = [];

    /// <summary>The arguments of the roots in the dynamics that count as zero where they are negative.</summary>
    internal Node[] Radicands { get; init; } = [];

    /// <summary>The range that each state keeps to.</summary>
    internal Domain[] Domains { get => field ??= Problems.Domains.Of(this); private set; }

    internal InitialLaw Start { get; init; } = new([], new(0, 0));

    /// <summary>Whether paths differ from each other at all.</summary>
    internal bool IsRandom =>
        HasNoise || Array.Exists(Start.Covariance.Data, entry => entry != 0);

    internal Structure Structure { get; set; } = new();

    /// <summary>The entries of the file's <c>[solver]</c> table, which the solver's options interpret.</summary>
    internal IReadOnlyList<Setting> Settings { get; init; } = [];
}
