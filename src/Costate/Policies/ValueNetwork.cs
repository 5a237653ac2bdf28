using Costate.Formulas;
using Costate.Numerics;
using Costate.Regression;

namespace Costate.Policies;

/// <summary>
/// A cost to go V(t, x), with its gradient and its control, as a perceptron between two sets of formulas. The first gives the
/// inputs z and the seed s of <see cref="PerceptronPass"/>, and the second reads (u, y, V) from the g and o that come out.
/// </summary>
internal sealed record ValueNetwork(NetworkFormulas Formulas, Perceptron Perceptron)
{
    /// <summary>The results are borrowed from the block, and can be pulled back until this thread evaluates again.</summary>
    public NetworkValues Evaluate(double t, Rows x, Block block)
    {
        var (pass, results) = Run(Formulas.Features.Values.Run(block, new Point(t), block.Borrow(Formulas.Size), x), block);
        var outputs = Formulas.Read.Run(block, new Point(t), block.Borrow(Formulas.Readout.Nodes.Length), x, results);
        return new NetworkValues(this, t, x, pass, results, outputs);
    }

    /// <summary>Borrows (g, o), given (z, s).</summary>
    public (PerceptronPass Pass, Rows Results) Run(Rows features, Block block)
    {
        var (results, d) = (block.Borrow(features.Height), Perceptron.Inputs);
        return (PerceptronPass.Evaluate(Perceptron, features[..d], features[d..], results[..d], results[d..]), results);
    }

    /// <summary>(u, y, V) at one point, without allocating.</summary>
    public void Evaluate(double t, ReadOnlySpan<double> x, Span<double> outputs)
    {
        int n = x.Length, d = Perceptron.Inputs, size = Formulas.Size, length = n + 2 * size + Perceptron.WorkLength;
        using var scratch = new Scratch(length, stackalloc double[Scratch.OnStack(length)]);
        Span<double> point = scratch.Span[..(n + size)], features = scratch.Span.Slice(n + size, size);
        Formulas.Features.Evaluate(t, x, features);
        x.CopyTo(point);
        Perceptron.Evaluate(features[..d], features[d..], point.Slice(n, d), point[(n + d)..], scratch.Span[(n + 2 * size)..]);
        Formulas.Readout.Evaluate(t, point, outputs);
    }
}

/// <summary>The formulas around a perceptron, which its copies share, compiled on first use.</summary>
/// <param name="states">The length of x.</param>
/// <param name="features">(z, s), as formulas of t and x.</param>
/// <param name="readout">(u, y, V), as formulas of t and of x followed by g and o, all of which count as states.</param>
internal sealed class NetworkFormulas(int states, FeatureFormulas features, FeatureFormulas readout)
{
    public FeatureFormulas Features => features;

    public FeatureFormulas Readout => readout;

    /// <summary>The length of (z, s), and of (g, o).</summary>
    public int Size => features.Nodes.Length;

    public Node[] X { get; } = Node.Variables(Role.State, states);

    /// <summary>The variables (g, o).</summary>
    public Node[] Results { get; } = Node.Variables(Role.State, features.Nodes.Length, states);

    public Kernel Read => field ??= new Kernel(FeatureFormulas.FiniteOrZero(readout.Nodes), X, Results);

    /// <summary>(x, g, o, v) → the slopes of v · (u, y) in (x, g, o).</summary>
    public Kernel ReadPullback => field ??= Pullback(Node.Variables(Role.Auxiliary, readout.Nodes.Length - 1));

    private Kernel Pullback(Node[] v) =>
        new(FeatureFormulas.FiniteOrZero(Derivatives.Pullback(readout.Nodes[..^1], v, [.. X, .. Results])), X, Results, v);
}

/// <summary>A <see cref="ValueNetwork"/> at a block of states.</summary>
internal readonly record struct NetworkValues(ValueNetwork Network, double Time, Rows X, PerceptronPass Pass, Rows Results, Rows Outputs)
{
    /// <summary>Before its bounds.</summary>
    public Rows Control => Outputs[..^(X.Height + 1)];

    public Rows Adjoint => Outputs[^(X.Height + 1)..^1];

    /// <summary>(y, V), stacked.</summary>
    public Rows AdjointAndValue => Outputs[^(X.Height + 1)..];

    /// <summary>gradient += ∇ₓ of v · u, or of v · y. It can be called once.</summary>
    public void AddPullback(Rows gradient, Output output, Rows v, Block block)
    {
        using var scope = block.Scope();
        var (formulas, n, d) = (Network.Formulas, X.Height, Network.Perceptron.Inputs);
        Rows weights = block.Borrow(Outputs.Height - 1).Clear(), featureSlopes = block.Borrow(formulas.Size);
        weights.Slice(output == Output.Control ? 0 : Control.Height, v.Height).CopyFrom(v);
        var slopes = formulas.ReadPullback.Run(block, new Point(Time), block.Borrow(n + formulas.Size), X, Results, weights);
        Pass.Pullback(slopes.Slice(n, d), slopes[(n + d)..], featureSlopes[..d], featureSlopes[d..]);
        gradient.Add(1, slopes[..n]).Add(1, formulas.Features.Pullback.Run(block, new Point(Time), block.Borrow(n), X, featureSlopes));
    }
}
