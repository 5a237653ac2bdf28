using Costate.Formulas;
using Costate.Numerics;

namespace Costate.Regression;

/// <summary>
/// Formulas of t and x, taken at t = Time and x = Centre + d with each d_i held within ±Reach_i, which may be infinite.
/// A value that is not finite counts as 0.
/// </summary>
internal sealed class FormulaFeatures(FeatureFormulas formulas, double time, double[] centre, double[] reach) : Features
{
    private readonly double[] negativeReach = Array.ConvertAll(reach, r => -r);
    private readonly double[] negativeCentre = Array.ConvertAll(centre, c => -c);

    public FeatureFormulas Formulas { get; } = formulas;

    public double Time { get; } = time;

    /// <summary>That of the basis.</summary>
    public double[] Centre { get; } = centre;

    public double[] Reach { get; } = reach;

    public override int Count => Formulas.Nodes.Length;

    public override bool IsNormalised(int index) =>
        Formulas.Nodes[index] is { Op: Op.Exp, Left: { Op: Op.Min } exponent } && exponent.Operands.Any(operand => operand.Is(0));

    public override void Evaluate(Rows psi, Rows d, Block block)
    {
        using var scope = block.Scope();
        Formulas.Values.Run(block, new Point(Time), psi, HeldState(d, block));
    }

    public override void Evaluate(Span<double> psi, ReadOnlySpan<double> d)
    {
        Span<double> x = stackalloc double[d.Length];
        for (int i = 0; i < x.Length; i++)
            x[i] = Centre[i] + Math.Clamp(d[i], -Reach[i], Reach[i]);
        Formulas.Evaluate(Time, x, psi);
    }

    public override void AddPullback(Rows gradient, Rows d, Rows psi, Rows shares, Block block)
    {
        using var scope = block.Scope();
        var slope = Formulas.Pullback.Run(block, new Point(Time), block.Borrow(d.Height), HeldState(d, block), shares);
        Elementwise.KeepInside(slope, d, negativeReach, Reach);
        gradient.Add(1, slope);
    }

    private Rows HeldState(Rows d, Block block)
    {
        var x = block.Borrow(d.Height);
        Elementwise.Clamp(x, d, negativeReach, Reach);
        Elementwise.Deviation(x, x, negativeCentre);
        return x;
    }
}
