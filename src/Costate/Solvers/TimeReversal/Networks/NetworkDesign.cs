using Costate.Formulas;
using Costate.Numerics;
using Costate.Policies;
using Costate.Problems;
using Costate.Regression;

namespace Costate.Solvers;

/// <summary>
/// The formulas that put a problem into a network's units. The cost to go is V = level(t) + unit · o₁ + (1 + o₂) · f(t) ℓ_f(x),
/// where o is the network's output and f fades away from the horizon. So V has the terminal cost's kinks and steep walls where it
/// needs them.
/// </summary>
internal sealed class NetworkDesign
{
    /// <summary>
    /// A state beyond this many scales from its centre counts as being there, so that the policy is finite everywhere.
    /// </summary>
    private const double Reach = 8;

    /// <summary>The rate, for each horizon, at which the copy of the terminal cost fades from V.</summary>
    private const double Fading = 20;

    private readonly Plant plant;
    private readonly Problem problem;
    private readonly NetworkScales scales;
    private readonly Node unit;

    public NetworkDesign(Plant plant, NetworkScales scales)
    {
        (this.plant, problem, this.scales) = (plant, plant.Problem, scales);
        double costScale = scales.Cost;
        var size = plant.Homogeneity?.CostUnit ?? Node.One;
        var (x, left, z) = (problem.X, 1 - Node.Time / problem.Horizon, Standardised());
        unit = costScale * size;
        var terminal = problem.Terminal - scales.Level.Last;
        Node[] inputs = problem.IsStationary
            ? [1, .. z.SelectMany(Inputs)]
            : [1, .. Clock(left, Math.Min(scales.LastStep, 0.5)), .. z.SelectMany(Inputs), Node.Apply(Op.Asinh, terminal / unit)];
        var fading = Node.Apply(Op.Exp, -Fading * left) * terminal;
        var level = left * scales.Level.First + (1 - left) * scales.Level.Last;
        Node[] terms = [size, fading / costScale];
        // A control that acts through a fast mode would magnify the least error in that mode's adjoint.
        HasControlOutputs = MinimiserOfH([.. x]) is null || (problem.IsStationary && plant.Step.Rule is ImplicitRule);
        terms = [.. terms, .. problem.U.Where(_ => HasControlOutputs).Select(_ => Node.Zero)];

        var results = Node.Variables(Role.State, inputs.Length + terms.Length, x.Length);
        Node[] o = results[inputs.Length..];
        var y = Derivatives.Pullback([.. inputs, .. terms, fading], [.. results.Select(result => costScale * result), 1], x);
        var u = HasControlOutputs ? [.. o[^plant.Controls..].Select((output, j) => output * ControlUnit(j))] : MinimiserOfH(y)!;
        Node[] held = Held(x), readout = [.. u, .. y, costScale * Node.Dot(o, terms) + fading + level];
        Formulas = new NetworkFormulas(
            x.Length,
            new FeatureFormulas(Tape.Substitute([.. inputs, .. terms], x, held), x.Length),
            new FeatureFormulas(Scaled(Tape.Substitute(readout, x, held), held), x.Length + results.Length));
        InputCount = inputs.Length;
    }

    public NetworkFormulas Formulas { get; }

    public Problem Problem => problem;

    public int InputCount { get; }

    public int OutputCount => Formulas.Size - InputCount;

    /// <summary>Whether H has no minimum in closed form, so that the network has outputs for the control.</summary>
    public bool HasControlOutputs { get; }

    public ValueNetwork Network(Perceptron perceptron) => new(Formulas, perceptron) { Scales = scales };

    /// <summary>The logarithm of each geometric state, and the others as they are.</summary>
    public static Node[] Coordinates(Problem problem) =>
        [.. problem.X.Select((x, i) => problem.Domains[i] == Domain.Geometric ? Node.Apply(Op.Log, Node.Abs(x)) : x)];

    /// <summary>The state after a move of so many scales in each coordinate, within its domain and the network's reach.</summary>
    public Node[] Moved(Node[] move) => Held([.. problem.X.Select((x, i) => problem.Domains[i] switch
    {
        Domain.Geometric => x * Node.Apply(Op.Exp, scales.Spread[i] * move[i]),
        Domain.Nonnegative => Node.Abs(x + scales.Spread[i] * move[i]),
        _ => x + scales.Spread[i] * move[i],
    })]);

    /// <summary>The squares of errors in y, V and u, in the network's units.</summary>
    public (Node Adjoint, Node Value, Node Control) Squares(Node[] y, Node value, Node[] u)
    {
        Node[] slopes =
            [.. y.Select((e, i) => e * scales.Spread[i] * (problem.Domains[i] == Domain.Geometric ? problem.X[i] : 1) / unit)];
        Node[] controls = [.. u.Select((e, j) => e / ControlUnit(j))];
        return (Node.Dot(slopes, slopes), value / unit * (value / unit), Node.Dot(controls, controls));
    }

    /// <summary>
    /// Functions of the part of the horizon that is left, which is where the cost to go changes fastest near zero.
    /// </summary>
    private static Node[] Clock(Node left, double thinnest) =>
    [
        3 * left - 1.5,
        3 * Node.Root(left + thinnest) - 2,
        3 * Node.Apply(Op.Log, Node.Max(left, 0) + thinnest) / Math.Log(thinnest) - 0.7,
    ];

    private Node[] Standardised() => [.. Coordinates(problem).Select((c, i) => (c - scales.Centre[i]) / scales.Spread[i])];

    private Node[] Inputs(Node z, int i) => problem.Periods[i] > 0 && Math.Tau / problem.Periods[i] * problem.X[i] is var angle
        ? [1.5 * Node.Apply(Op.Sin, angle), 1.5 * Node.Apply(Op.Cos, angle)]
        : [z];

    private Node[] Held(Node[] x) => [.. x.Select((entry, i) =>
    {
        double low = scales.Centre[i] - Reach * scales.Spread[i], high = scales.Centre[i] + Reach * scales.Spread[i];
        double sign = Math.Sign(problem.Start.Mean[i]);
        return problem.Periods[i] > 0 ? Node.Clamp(entry, -Basis.Largest, Basis.Largest)
            : problem.Domains[i] == Domain.Geometric ? sign * Node.Clamp(sign * entry, Math.Exp(low), Math.Exp(high))
            : Node.Clamp(entry, low, high);
    })];

    /// <summary>Over an endless horizon a wealth leaves any reach, and an amount must go on in proportion to it.</summary>
    private Node[] Scaled(Node[] readout, Node[] held) => !problem.IsStationary || plant.Homogeneity is not { } law ? readout
        : [.. readout.Select((entry, j) => j < plant.Controls && law.IsAmount[j]
            ? entry * law.Size / Tape.Substitute([law.Size], problem.X, held)[0]
            : entry)];

    private Node ControlUnit(int j) => scales.Controls[j] * (plant.Homogeneity is { } law && law.IsAmount[j] ? law.Size : 1);

    /// <summary>
    /// u = −R⁻¹ H_u(0), where H is quadratic in u with a constant R, which bounds require to be diagonal. Otherwise null.
    /// </summary>
    private Node[]? MinimiserOfH(Node[] y)
    {
        if (QuadraticControlCost.Of(problem) is not { } r
            || (problem.Structure.HasBounds && r.Data.Count(entry => entry != 0) > r.Height))
            return null;
        var slope = Derivatives.Pullback([problem.Running, .. problem.Drift], [1, .. y], problem.U);
        return Node.Product(-new Cholesky(r).Inverse(), Tape.Substitute(slope, problem.U, [.. problem.U.Select(_ => Node.Zero)]));
    }
}
