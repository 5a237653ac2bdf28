using Costate.Numerics;

namespace Costate.Policies;

/// <summary>A network at one time. All the slices of a policy share it.</summary>
internal sealed class NetworkSlice(ValueNetwork network, double time) : Slice
{
    public ValueNetwork Network { get; } = network;

    public double Time { get; } = time;

    public override void Evaluate(Rows control, Rows adjoint, Rows x, Block block)
    {
        using var scope = block.Scope();
        var values = Network.Evaluate(Time, x, block);
        control.CopyFrom(values.Control);
        adjoint.CopyFrom(values.AdjointAndValue);
    }

    public override void Add(Span<double> sum, double weight, Output output, ReadOnlySpan<double> x) =>
        Network.Add(sum, weight, output, Time, x);
}
