using Costate.Formulas;
using Costate.Numerics;
using Costate.Policies;
using Costate.Regression;

namespace Costate.Simulation;

/// <summary>Trains a network, the student, to give another policy's control and adjoint at the states that it visits.</summary>
internal sealed class Distillation
{
    private const double Rate = 0.02;

    /// <summary>
    /// Errors beyond this part of a typical value count linearly, so that a jump between routes does not take over.
    /// </summary>
    private const double Huber = 0.05;

    /// <summary>The adjoint does not change the cost, so it gets less of the student than the control does.</summary>
    private const double AdjointWeight = 0.2;

    private readonly ValueNetwork student;
    private readonly VisitedStates visited;
    private readonly Kernel features, lossSlopes;

    public Distillation(ValueNetwork student, Problem problem, VisitedStates visited, bool hasAdjoint)
    {
        (this.student, this.visited) = (student, visited);
        var (formulas, n, m) = (student.Formulas, problem.StateCount, problem.ControlCount);
        var (read, targets) = (formulas.Readout.Nodes, NetworkFormulas.Targets(m + n));
        var loss = Loss(
            visited.Controls.Select((size, j) => Miss(read[j], targets[j], problem.Lower[j], problem.Upper[j]) / size));
        if (hasAdjoint)
            loss += AdjointWeight * Loss(visited.Adjoints.Select((size, i) => (read[m + i] - targets[m + i]) / size));
        (features, lossSlopes) = (formulas.SampleFeatures, formulas.LossSlopes(loss, targets));
    }

    /// <summary>Changes the student's weights, at a learning rate that falls to zero.</summary>
    public void Train(int steps)
    {
        var (layers, block, random) = (student.Perceptron, new Block(), new RandomStream(0, Purpose.Network));
        var (size, d, gradient) = (student.Formulas.Size, layers.Inputs, layers.Copy().Weights);
        Soap[] optimisers = [.. layers.Weights.Zip(layers.Transposes, (weights, transposed) => new Soap(weights, transposed))];
        for (int step = 0; step < steps; step++)
        {
            using var scope = block.Scope();
            var batch = visited.Draw(random.Uniforms(block.Borrow(1), block, step)[0], block);
            var inputs = features.Run(block, default, block.Borrow(size), batch[..(1 + student.Formulas.X.Length)]);
            var (pass, results) = student.Run(inputs, block);
            var slopes = lossSlopes.Run(block, default, block.Borrow(size), batch, results);
            pass.WeightGradient(slopes[..d], slopes[d..], gradient);
            for (int layer = 0; layer < optimisers.Length; layer++)
                optimisers[layer].Step(gradient[layer], Rate * Math.Min(1, 1.5 * (steps - step) / steps));
        }
    }

    /// <summary>
    /// u − target, but 0 where the target is at a bound and u beyond it, as the bound then makes the two equal.
    /// </summary>
    private static Node Miss(Node u, Node target, double lower, double upper)
    {
        Node above = Node.Max(u - target, 0), below = Node.Min(u - target, 0);
        return (double.IsFinite(upper) ? Node.Gate(upper - target, above) : above)
            + (double.IsFinite(lower) ? Node.Gate(target - lower, below) : below);
    }

    /// <summary>The pseudo-Huber loss √(mean e² + δ²), as one sample's share of a batch.</summary>
    private static Node Loss(IEnumerable<Node> errors)
    {
        Node[] e = [.. errors];
        return Node.Apply(Op.Sqrt, Node.Dot(e, e) / e.Length + Huber * Huber) / Block.Size;
    }
}
