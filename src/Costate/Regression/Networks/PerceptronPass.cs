using Costate.Numerics;
using static Costate.Numerics.FloatProducts;

namespace Costate.Regression;

/// <summary>
/// A block of particles on its way through a <see cref="Perceptron"/>, in single precision. The network gives o = N(z) and
/// g = ∇_z (s · o) for a seed s; a loss of both needs the derivatives of that gradient, which a tangent pass supplies.
/// </summary>
internal sealed class PerceptronPass
{
    [ThreadStatic]
    private static PerceptronPass? latest;

    private readonly Layer[] layers;
    private readonly FloatMatrix input, inputTangent, inputWork, seed, outputWork, carried, error;
    private Perceptron network;

    private PerceptronPass(Perceptron network)
    {
        this.network = network;
        layers = [.. Enumerable.Range(0, network.Depth).Select(_ => new Layer(network.Width))];
        (input, inputTangent, inputWork) = (Batch(network.Inputs), Batch(network.Inputs), Batch(network.Inputs));
        (seed, outputWork, carried, error) =
            (Batch(network.Outputs), Batch(network.Outputs), Batch(network.Width), Batch(network.Width));
    }

    /// <summary>Fills g and o. The pass that it returns holds until this thread evaluates again.</summary>
    public static PerceptronPass Evaluate(Perceptron network, Rows z, Rows s, Rows g, Rows o)
    {
        var pass = latest is { network: var last } && Shape(last) == Shape(network) ? latest : latest = new(network);
        pass.network = network;
        pass.Resize(z.Lanes);
        pass.Forward(z).Write(o);
        pass.Backward(s).Write(g);
        return pass;
    }

    /// <summary>Given a scalar's slopes in g and o, fills its slopes in z and s.</summary>
    public void Pullback(Rows gSlope, Rows oSlope, Rows zSlope, Rows sSlope)
    {
        Tangent(gSlope);
        Reverse(oSlope, null);
        Multiply(inputWork, error, network.Transposes[0]).Write(zSlope);
        Multiply(outputWork, layers[^1].Tangent, network.Weights[^1]).Write(sSlope);
    }

    /// <summary>The same, but fills its slopes in the weights, summed over the block.</summary>
    public void WeightGradient(Rows gSlope, Rows oSlope, FloatMatrix[] gradient)
    {
        Tangent(gSlope);
        Reverse(oSlope, gradient);
    }

    private static FloatMatrix Batch(int width) => new(Block.Size, width);

    private static (int, int, int, int) Shape(Perceptron network) =>
        (network.Inputs, network.Width, network.Depth, network.Outputs);

    private static void Outer(FloatMatrix target, FloatMatrix h, FloatMatrix e, FloatMatrix tangent, FloatMatrix d) =>
        MultiplyTransposed(target, tangent, d, MultiplyTransposed(target, h, e));

    private void Resize(int lanes)
    {
        input.Height = inputTangent.Height = inputWork.Height = seed.Height = outputWork.Height = carried.Height = error.Height =
            lanes;
        foreach (var layer in layers)
            layer.Value.Height = layer.Slope.Height = layer.Bend.Height = layer.Delta.Height = layer.Tangent.Height = lanes;
    }

    private FloatMatrix Forward(Rows z)
    {
        var h = input.Read(z);
        for (int l = 0; l < layers.Length; l++)
            h = FloatElementwise.Activate(Multiply(layers[l].Value, h, network.Weights[l]), layers[l].Slope, layers[l].Bend,
                l > 0 ? h : null);
        return Multiply(outputWork, h, network.Weights[^1]);
    }

    /// <summary>With p = ∂(s · o)/∂h: d = p f′, and p gains d Wᵀ.</summary>
    private FloatMatrix Backward(Rows s)
    {
        var p = Multiply(carried, seed.Read(s), network.Transposes[^1]);
        for (int l = layers.Length - 1; l >= 0; l--)
        {
            FloatElementwise.Multiply(layers[l].Delta, p, layers[l].Slope);
            FloatElementwise.Multiply(layers[l].Bend, p, layers[l].Bend);
            if (l > 0)
                Multiply(p, layers[l].Delta, network.Transposes[l], p);
        }
        return Multiply(inputWork, layers[0].Delta, network.Transposes[0]);
    }

    /// <summary>The derivatives of the layers in a direction of z: ȧ = ḣ W, and ḣ gains f′ ȧ.</summary>
    private void Tangent(Rows direction)
    {
        var h = inputTangent.Read(direction);
        for (int l = 0; l < layers.Length; l++)
        {
            var a = Multiply(error, h, network.Weights[l]);
            FloatElementwise.Multiply(layers[l].Bend, a, layers[l].Bend);
            h = FloatElementwise.Multiply(layers[l].Tangent, a, layers[l].Slope, l > 0 ? h : null);
        }
    }

    /// <summary>With q the scalar's slope in h: e = q f′ + p f″ ȧ, q gains e Wᵀ, and the slope in W is hᵀe + ḣᵀd.</summary>
    private void Reverse(Rows oSlope, FloatMatrix[]? gradient)
    {
        var q = Multiply(carried, outputWork.Read(oSlope), network.Transposes[^1]);
        if (gradient is not null)
            Outer(gradient[^1], layers[^1].Value, outputWork, layers[^1].Tangent, seed);
        for (int l = layers.Length - 1; l >= 0; l--)
        {
            FloatElementwise.Multiply(error, q, layers[l].Slope, layers[l].Bend);
            if (gradient is not null)
                Outer(gradient[l], l > 0 ? layers[l - 1].Value : input, error, l > 0 ? layers[l - 1].Tangent : inputTangent,
                    layers[l].Delta);
            if (l > 0)
                Multiply(q, error, network.Transposes[l], q);
        }
    }

    /// <summary>h, f′, d and ḣ of one layer, and f″ as it becomes p f″ and then p f″ ȧ.</summary>
    private sealed class Layer(int width)
    {
        public readonly FloatMatrix Value = Batch(width), Slope = Batch(width), Delta = Batch(width), Tangent = Batch(width),
            Bend = Batch(width);
    }
}
