using Costate.Numerics;

namespace Costate.Formulas;

/// <summary>Formulas of t and x that the slices of a policy share, compiled on first use.</summary>
internal sealed class FeatureFormulas(Node[] nodes, int stateCount)
{
    /// <summary>Values are held within this size, so that their products stay finite.</summary>
    public const double Largest = 1e100;

    private readonly Node[] x = Node.Variables(Role.State, stateCount);
    private readonly Node[] shares = Node.Variables(Role.Auxiliary, nodes.Length);

    public Node[] Nodes { get; } = nodes;

    public Kernel Values => field ??= new Kernel(FiniteOrZero(Nodes), x);

    public Kernel Pullback => field ??= new Kernel(FiniteOrZero(Derivatives.Pullback(Nodes, shares, x)), x, shares);

    private Interpreter AtPoint => field ??= new Interpreter(Nodes);

    /// <summary>The values at one point, without allocating.</summary>
    public void Evaluate(double t, ReadOnlySpan<double> point, Span<double> values)
    {
        using var work = new Scratch(AtPoint.WorkLength, stackalloc double[Scratch.OnStack(AtPoint.WorkLength)]);
        AtPoint.Evaluate(new Point(t, point), work.Span, values);
        foreach (ref double value in values)
            value = double.IsFinite(value) ? Math.Clamp(value, -Largest, Largest) : 0;
    }

    /// <summary>A feature between 0 and 1. Where no particle comes near it, the ridge keeps its weight small.</summary>
    public static Node Fading(Node exponent) => Node.Apply(Op.Exp, Node.Min(exponent, 0));

    public static Node[] FiniteOrZero(Node[] values) =>
        Array.ConvertAll(values, value => Node.Gate(double.MaxValue - Node.Apply(Op.Abs, value), value));
}
