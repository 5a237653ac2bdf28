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
    /// <summary>What the formulas were built from. With them a changed problem can go on from the same weights.</summary>
    public NetworkScales? Scales { get; init; }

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

    /// <summary>sum += weight · (the control or the adjoint at one point), without allocating.</summary>
    public void Add(Span<double> sum, double weight, Output output, double t, ReadOnlySpan<double> x)
    {
        int n = x.Length, d = Perceptron.Inputs, size = Formulas.Size, read = Formulas.Readout.Nodes.Length;
        int length = n + 2 * size + Math.Max(read, Perceptron.WorkLength);
        using var scratch = new Scratch(length, stackalloc double[Scratch.OnStack(length)]);
        Span<double> point = scratch.Span[..(n + size)], features = scratch.Span.Slice(n + size, size);
        var work = scratch.Span[(n + 2 * size)..];
        Formulas.Features.Evaluate(t, x, features);
        x.CopyTo(point);
        Perceptron.Evaluate(features[..d], features[d..], point.Slice(n, d), point[(n + d)..], work);
        Formulas.Readout.Evaluate(t, point, work[..read]);
        Matrix.AddScaled(sum, weight, work.Slice(output == Output.Control ? 0 : read - 1 - n, sum.Length));
    }
}

/// <summary>The units of a network's inputs and outputs.</summary>
/// <param name="Centre">The mean of each state, or of its logarithm if it is geometric, over all times.</param>
/// <param name="Spread">The standard deviation of the same.</param>
/// <param name="Controls">A change of each control that matters.</param>
/// <param name="Cost">The standard deviation of the cost to go.</param>
/// <param name="LastStep">The last time step as a part of the horizon, which tells how thin a layer there is to resolve.</param>
internal sealed record NetworkScales(double[] Centre, double[] Spread, double[] Controls, double Cost, double LastStep)
{
    /// <summary>
    /// The mean cost to go at the start and at the horizon. The network learns what a line between them leaves.
    /// </summary>
    public (double First, double Last) Level { get; init; }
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

    /// <summary>(t, x) → (z, s), where each sample has a time of its own.</summary>
    public Kernel SampleFeatures => field ??= new Kernel(AtSampleTime(features.Nodes), [SampleTime, .. X]);

    /// <summary>The variables of what a sample is fitted to, which follow its time and its state.</summary>
    public static Node[] Targets(int count) => Node.Variables(Role.Auxiliary, count, 1);

    /// <summary>((t, x, targets), (g, o)) → the slopes of a loss in (g, o).</summary>
    public Kernel LossSlopes(Node loss, Node[] targets) =>
        new(AtSampleTime(Derivatives.Gradient(loss, Results)), [SampleTime, .. X, .. targets], Results);

    private static Node SampleTime => Node.Variable(Role.Auxiliary, 0);

    private static Node[] AtSampleTime(Node[] nodes) =>
        FeatureFormulas.FiniteOrZero(Tape.Substitute(nodes, [Node.Time], [SampleTime]));

    private Kernel Pullback(Node[] v) =>
        new(FeatureFormulas.FiniteOrZero(Derivatives.Pullback(readout.Nodes[..^1], v, [.. X, .. Results])), X, Results, v);
}

/// <summary>A <see cref="ValueNetwork"/> at a block of states.</summary>
internal readonly record struct NetworkValues(ValueNetwork Network, double Time, Rows X, PerceptronPass Pass, Rows Results,
    Rows Outputs)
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
        gradient.Add(1, slopes[..n])
            .Add(1, formulas.Features.Pullback.Run(block, new Point(Time), block.Borrow(n), X, featureSlopes));
    }
}
