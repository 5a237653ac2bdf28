using Costate.Numerics;

namespace Costate.Regression;

/// <summary>A family of bounded functions of the deviation d of a state from the centre of its <see cref="Basis"/>.</summary>
internal abstract class Features
{
    public abstract int Count { get; }

    /// <summary>Whether a feature is of size 1 whatever the units, so that one ridge suits it.</summary>
    public virtual bool IsNormalised(int index) => true;

    public abstract void Evaluate(Rows psi, Rows d, Block block);

    /// <summary>The features of one point, without allocating.</summary>
    public abstract void Evaluate(Span<double> psi, ReadOnlySpan<double> d);

    /// <summary>gradient += Σ_j shares_j ∇ψ_j(d). The shares may be overwritten.</summary>
    public abstract void AddPullback(Rows gradient, Rows d, Rows psi, Rows shares, Block block);
}
