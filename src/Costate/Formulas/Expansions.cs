namespace Costate.Formulas;

/// <summary>
/// Writes the operations that the runtime lacks in terms of those that it has. The interpreter, the kernels and every exported
/// language evaluate this one definition, which is good to a few roundings. Derivatives come from the operation, never from here.
/// </summary>
internal static class Expansions
{
    /// <summary>Beyond this, erfc underflows.</summary>
    private const double ErfcReach = 28;

    /// <summary>
    /// (1 + 2a) exp(a²) erfc(a) for a in [0, 28], in rising powers of (a − 4)/(a + 4): a Chebyshev fit with an error of 7e-17.
    /// </summary>
    private static readonly double[] ScaledErfc =
    [
        1.2329951186255526, -0.13962111684056255, 0.015379652102606133, 0.06809705425470212, -0.10103906603558063,
        0.09373283499798463, -0.06633036582729279, 0.03716751554242076, -0.016197733895959854, 0.005031969952329153,
        -0.0007577743061693371, -0.00019925669640425623, 0.00015062567141369432, -2.4398609353512906e-05,
        -1.1232086023404734e-05, 5.706827475068264e-06, 3.0994402010831546e-07, -8.187662562915786e-07, 5.883230632914435e-08,
        1.0181247475149971e-07, -9.456271524915692e-09, -8.906208663934622e-09,
    ];

    public static bool Covers(Op op) =>
        op is Op.And or Op.Or or Op.Not or Op.LogAddExp or Op.Log1p or Op.Expm1 or Op.Erf or Op.Erfc;

    /// <summary>The same formulas, with every such operation written out.</summary>
    public static Tape Of(Tape tape) => tape.Nodes.Any(node => Covers(node.Op)) ? new Tape(Tape.Rewrite(tape.Outputs, Of)) : tape;

    public static Node Of(Node node) => Covers(node.Op) ? Of(node.Op, node.Left, node.Operands[^1]) : node;

    public static Node Of(Op op, Node a, Node b) => op switch
    {
        Op.And => Node.Min(a, b),
        Op.Or => Node.Max(a, b),
        Op.Not => 1 - a,
        Op.LogAddExp => Node.Max(a, b) + Log1p(Node.Apply(Op.Exp, -Node.Abs(a - b))),
        Op.Log1p => Log1p(a),
        Op.Expm1 => Near(a, 0.5, a * Series(a, 15, k => 1.0 / (k + 1)), Node.Apply(Op.Exp, a) - 1),
        Op.Erf => Near(a, 0.5, ErfSeries(a), (Node.Gate(a, 2) - 1) * (1 - Tail(a))),
        Op.Erfc => Node.Gate(-a, 2) + (1 - Node.Gate(-a, 2)) * Tail(a),
        _ => throw new ArgumentOutOfRangeException(nameof(op), op, "No expansion."),
    };

    /// <summary>Σ c_k zᵏ with c₀ = 1, by Horner's rule, given the ratios c_k / c_(k−1).</summary>
    public static Node Series(Node z, int terms, Func<int, double> ratio)
    {
        var sum = Node.One;
        for (int k = terms - 1; k > 0; k--)
            sum = 1 + ratio(k) * z * sum;
        return sum;
    }

    /// <summary>One formula for |a| below the radius, and another elsewhere. NaN counts as far.</summary>
    public static Node Near(Node a, double radius, Node near, Node far) =>
        Node.Gate(radius - Node.Abs(a), near) + Node.Gate(1 - Node.Gate(radius - Node.Abs(a), 1), far);

    /// <summary>ln(1 + a) = ln s + ε/s, where s is the rounded sum and ε what the rounding lost.</summary>
    private static Node Log1p(Node a)
    {
        var sum = 1 + a;
        return Node.Apply(Op.Log, sum) + Node.Gate(1 - Node.Abs(a), (a - (sum - 1)) / sum);
    }

    private static Node ErfSeries(Node a) =>
        2 / Math.Sqrt(Math.PI) * a * Series(a * a, 12, k => (1.0 - 2 * k) / (k * (2 * k + 1)));

    /// <summary>erfc |a|.</summary>
    private static Node Tail(Node a)
    {
        Node size = Node.Min(Node.Abs(a), ErfcReach), z = (size - 4) / (size + 4), sum = Node.Zero;
        for (int k = ScaledErfc.Length - 1; k >= 0; k--)
            sum = sum * z + ScaledErfc[k];
        return sum / (1 + 2 * size) * Node.Apply(Op.Exp, -(size * size));
    }
}
