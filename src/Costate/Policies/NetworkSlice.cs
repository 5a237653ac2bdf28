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
        adjoint.CopyFrom(values.Adjoint);
    }

    public override void Add(Span<double> sum, double weight, Output output, ReadOnlySpan<double> x)
    {
        int length = Network.Formulas.Readout.Nodes.Length;
        using var outputs = new Scratch(length, stackalloc double[Scratch.OnStack(length)]);
        Network.Evaluate(Time, x, outputs.Span);
        Matrix.AddScaled(sum, weight, outputs.Span.Slice(output == Output.Control ? 0 : length - 1 - x.Length, sum.Length));
    }
}
