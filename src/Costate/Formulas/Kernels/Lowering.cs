using static Costate.Formulas.Expansions;
using static Costate.Formulas.Node;

namespace Costate.Formulas;

/// <summary>
/// Writes functions that have no vector form in terms of those that have. Near 0, where the closed forms
/// cancel, a series takes over, so the relative error stays within a few roundings whatever the units of the argument.
/// </summary>
internal static class Lowering
{
    /// <summary>Squares of numbers up to this size do not overflow.</summary>
    private const double Huge = 1e150;

    public static Node[] Of(Node[] formulas) => Tape.Rewrite(formulas, node => node.Op switch
    {
        _ when KernelPlan.IsShared(node) => node,
        Op.Tan => Node.Apply(Op.Sin, node.Left) / Node.Apply(Op.Cos, node.Left),
        Op.Sinh => Sinh(node.Left),
        Op.Cosh => 0.5 * Exp(Abs(node.Left)) + 0.5 / Exp(Abs(node.Left)),
        Op.Tanh => Tanh(node.Left),
        Op.Asinh => Asinh(node.Left),
        Op.Atan => Atan(node.Left),
        Op.Asin => 2 * Atan(node.Left / (1 + Sqrt((1 - node.Left) * (1 + node.Left)))),
        _ => Expansions.Of(node),
    });

    private static Node Sinh(Node a) => Near(a, 0.25, SinhSeries(a), 0.5 * Exp(a) - 0.5 / Exp(a));

    private static Node Tanh(Node a) =>
        Near(a, 0.25, SinhSeries(a) / Sqrt(1 + SinhSeries(a) * SinhSeries(a)), 1 - 2 / (Exp(2 * a) + 1));

    private static Node SinhSeries(Node a) => OddSeries(a, 6, k => 1.0 / (2 * k * (2 * k + 1)));

    private static Node Asinh(Node a)
    {
        Node size = Abs(a), held = Node.Min(size, Huge);
        var far = Node.Apply(Op.Log, size * (1 + Sqrt(1 + 1 / (held * held))));
        var series = OddSeries(a, 8, k => -(2.0 * k - 1) * (2 * k - 1) / (2 * k * (2 * k + 1)));
        return Near(a, 0.1, series, far * (Node.Gate(a, 2) - 1));
    }

    /// <summary>Three halvings of the angle bring its tangent within 0.2.</summary>
    private static Node Atan(Node a)
    {
        var tangent = Node.Clamp(a, -Huge, Huge);
        for (int halving = 0; halving < 3; halving++)
            tangent /= 1 + Sqrt(1 + tangent * tangent);
        return 8 * OddSeries(tangent, 11, k => -(2.0 * k - 1) / (2 * k + 1));
    }

    /// <summary>Σ c_k a^(2k+1) with c₀ = 1, given the ratios c_k / c_(k−1).</summary>
    private static Node OddSeries(Node a, int terms, Func<int, double> ratio) => a * Series(a * a, terms, ratio);

    private static Node Exp(Node a) => Node.Apply(Op.Exp, a);

    private static Node Sqrt(Node a) => Node.Apply(Op.Sqrt, a);
}
