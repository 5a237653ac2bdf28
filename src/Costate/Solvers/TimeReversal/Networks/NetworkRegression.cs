using System.Runtime.InteropServices;
using Costate.Formulas;
using Costate.Numerics;
using Costate.Policies;
using Costate.Regression;

namespace Costate.Solvers;

/// <summary>
/// Fits a network to samples (t, x, Y, v) and, if it has outputs for the control, u. Each batch is cut into fixed parts whose
/// gradients are added in order, so the weights do not depend on the number of threads or ranks.
/// </summary>
internal sealed class NetworkRegression
{
    private const int Parts = 4, PartSize = 64;

    /// <summary>
    /// Errors beyond this in each state, in the network's units, count linearly. Paths that pass a ridge have huge ones.
    /// </summary>
    private const double Huber = 0.075;

    /// <summary>
    /// The cost of a stop reaches the network through V alone, and only by the few samples that meet it. So errors of V then
    /// weigh this much, and count in full up to this size, as those samples are no outliers.
    /// </summary>
    private const double StopWeight = 16, StopRadius = 3;

    /// <summary>
    /// Without a horizon or a stop nothing pins the level of V, which drifts between sweeps, so it gets no more weight.
    /// </summary>
    private const double StationaryRadius = 0.3;

    private readonly Engine engine;
    private readonly Team team;
    private readonly RandomStream random;
    private readonly Kernel features;
    private readonly Kernel lossSlopes;
    private readonly FloatMatrix[][] gradients;
    private readonly Soap[] optimisers;
    private int steps;

    public NetworkRegression(ValueNetwork network, NetworkDesign design, Engine engine, RandomStream random)
    {
        (Network, this.engine, this.random, team) = (network, engine, random, new Team(engine, Parts));
        var (formulas, perceptron) = (network.Formulas, network.Perceptron);
        int n = formulas.X.Length, m = formulas.Readout.Nodes.Length - n - 1;
        var targets = NetworkFormulas.Targets(n + 1 + (design.HasControlOutputs ? m : 0));
        Node[] fitted = [.. formulas.Readout.Nodes[m..], .. formulas.Readout.Nodes[..m]];
        Node[] errors = [.. fitted.Zip(targets, (a, b) => a - b)];
        var (adjoint, value, control) = design.Squares(errors[..n], errors[n], errors[(n + 1)..]);
        // Only values can hold a ridge between two routes in its place. Among many states their noise outweighs that.
        var (radius, weight) = design.Problem.Structure.HasStops ? (StopRadius, StopWeight)
            : design.Problem.IsStationary ? (StationaryRadius, 1)
            : (Huber * Math.Sqrt(n), Math.Max(1, 32.0 / (n * n)));
        var loss = (PseudoHuber(adjoint, radius) + weight * PseudoHuber(value, radius) + PseudoHuber(control, radius))
            / BatchSize;
        (features, lossSlopes) = (formulas.SampleFeatures, formulas.LossSlopes(loss, targets));
        gradients = [.. Enumerable.Range(0, Parts).Select(_ => perceptron.Copy().Weights)];
        optimisers = [.. perceptron.Weights.Zip(perceptron.Transposes, (weights, transposed) => new Soap(weights, transposed))];
        SampleWidth = 1 + n + targets.Length;
    }

    /// <summary>Its weights change with each step.</summary>
    public ValueNetwork Network { get; }

    public int SampleWidth { get; }

    public static int BatchSize => Parts * PartSize;

    public void Fit(SampleBuffer samples, int count, double rate)
    {
        Action<int, int> differentiate = (part, thread) =>
            Differentiate(samples, gradients[part], engine.BlockOf(thread).MoveTo(part, PartSize));
        Func<int, int, Span<double>> gradient = (part, layer) => MemoryMarshal.Cast<float, double>(gradients[part][layer].Data);
        Action<int, int> update = (layer, _) =>
        {
            var sum = gradients[0][layer];
            for (int part = 1; part < Parts; part++)
                FloatElementwise.Combine(sum, 1, sum, 1, gradients[part][layer]);
            optimisers[layer].Step(sum, rate);
        };
        for (int end = steps + count; steps < end; steps++)
        {
            team.Run(differentiate, optimisers.Length, gradient);
            engine.Workers.Run(optimisers.Length, update);
        }
    }

    private static Node PseudoHuber(Node square, double radius) => radius * Node.Apply(Op.Sqrt, square + radius * radius);

    private void Differentiate(SampleBuffer samples, FloatMatrix[] gradient, Block block)
    {
        int size = Network.Formulas.Size, d = Network.Perceptron.Inputs;
        var batch = samples.Draw(block.Borrow(samples.Width), random.Uniforms(block.Borrow(1), block, steps)[0]);
        var (pass, results) =
            Network.Run(features.Run(block, default, block.Borrow(size), batch[..(1 + Network.Formulas.X.Length)]), block);
        var slopes = lossSlopes.Run(block, default, block.Borrow(size), batch, results);
        pass.WeightGradient(slopes[..d], slopes[d..], gradient);
    }
}
