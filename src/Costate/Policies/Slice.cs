using Costate.Numerics;

namespace Costate.Policies;

/// <summary>The control, before its bounds, and the adjoint as functions of the state at one time.</summary>
internal abstract class Slice
{
    /// <summary>Where the slice was fitted, or null if it holds everywhere.</summary>
    public Region? Region { get; init; }

    /// <summary>Fills the control and the adjoint. Either may have no rows. A further row of the adjoint gets V.</summary>
    public abstract void Evaluate(Rows control, Rows adjoint, Rows x, Block block);

    /// <summary>sum += weight · (the control or the adjoint at one point), without allocating.</summary>
    public abstract void Add(Span<double> sum, double weight, Output output, ReadOnlySpan<double> x);
}

/// <summary>The two functions that a policy holds.</summary>
internal enum Output
{
    Control,
    Adjoint,
}

/// <summary>The box |x_i − Centre_i| ≤ Reach_i, with angles taken the short way round.</summary>
internal sealed record Region(double[] Centre, double[] Reach);
