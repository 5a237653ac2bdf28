namespace Costate.Formulas;

/// <summary>Exact derivatives, as new nodes, by reverse-mode differentiation.</summary>
internal static class Derivatives
{
    /// <summary>∇f. Its graph is at most a few times the size of f's, for any number of variables.</summary>
    public static Node[] Gradient(Node f, Node[] variables) => Pullback([f], [Node.One], variables);

    /// <summary>The vector-Jacobian product (∂f/∂x)ᵀ w. The weights are not differentiated.</summary>
    public static Node[] Pullback(Node[] f, Node[] weights, Node[] variables)
    {
        var tape = new Tape(f);
        var roles = Role.None;
        foreach (var variable in variables)
            roles |= variable.Uses;
        var adjoints = new Adjoint?[tape.Nodes.Count];
        var guards = new Guards();
        var entryAdjoints = new Dictionary<Node, Node[]>();
        var gradient = new Dictionary<long, Node>();

        for (int i = 0; i < f.Length; i++)
            Accumulate(tape.Outputs[i], new(weights[i], null));
        for (int i = adjoints.Length - 1; i >= 0; i--)
        {
            if (adjoints[i] is { } adjoint && !adjoint.Value.Is(0))
                Propagate(tape.Nodes[i], adjoint);
        }
        return Array.ConvertAll(variables, variable => gradient.GetValueOrDefault(Tape.Identity(variable), Node.Zero));

        void Accumulate(Node node, Adjoint share)
        {
            if (!node.DependsOn(roles) || share.Value.Is(0))
                return;
            ref var sum = ref adjoints[tape.PositionOf(node)];
            sum = sum is null ? share : guards.Add(sum, share);
        }

        void Propagate(Node node, Adjoint adjoint)
        {
            var (w, guard) = (adjoint.Value, adjoint.Guard);
            switch (node.Op)
            {
                case Op.Variable:
                    gradient[Tape.Identity(node)] = adjoint.Gated;
                    break;
                case Op.Gate:
                    Accumulate(node.Right, new(w, guards.Both(guard, node.Left)));
                    break;
                case Op.Entry:
                    if (!entryAdjoints.TryGetValue(node.Left, out var entries))
                        entryAdjoints[node.Left] = entries = [.. Enumerable.Repeat(Node.Zero, node.Left.Matrix!.Height)];
                    entries[node.Index] = adjoint.Gated;
                    // The product's own adjoint only gathers the guards of its entries.
                    Accumulate(node.Left, new(Node.One, guard));
                    break;
                case Op.Product:
                    var shares = Node.Product(node.Matrix!.Transpose(), entryAdjoints[node]);
                    for (int j = 0; j < shares.Length; j++)
                        Accumulate(node.Operands[j], new(shares[j], guard));
                    break;
                case var op when !IsPiecewiseConstant(op):
                    Accumulate(node.Left, new(ThroughLeft(node, w), guard));
                    if (node.Operands.Length == 2)
                        Accumulate(node.Right, new(ThroughRight(node, w), guard));
                    break;
            }
        }
    }

    private static bool IsPiecewiseConstant(Op op) =>
        op is Op.Sign or Op.Floor or Op.Less or Op.AtMost or Op.Equal or Op.And or Op.Or or Op.Not or Op.Locate or Op.Lookup;

    /// <summary>w ∂f/∂a, for f = op(a) or op(a, b).</summary>
    private static Node ThroughLeft(Node f, Node w)
    {
        Node a = f.Left, b = f.Operands[^1];
        return f.Op switch
        {
            Op.Add or Op.Subtract => w,
            Op.Multiply => a == b ? 2 * w * a : w * b,
            Op.Divide => w / b,
            Op.Power => w * b * Node.Apply(Op.Power, a, b - 1),
            Op.Atan2 => w * b / (a * a + b * b),
            Op.Min => Node.Gate(b - a, w),
            Op.Max => Node.Gate(a - b, w),
            Op.LogAddExp => w * Logistic(a - b),
            Op.Negate => -w,
            Op.Abs => Node.Gate(f, w * Node.Apply(Op.Sign, a)),
            Op.Sqrt => 0.5 * w / f,
            Op.Exp => w * f,
            Op.Log => w / a,
            Op.Sin => w * Node.Apply(Op.Cos, a),
            Op.Cos => -(w * Node.Apply(Op.Sin, a)),
            Op.Tan => w * (1 + f * f),
            Op.Asin => w / Node.Apply(Op.Sqrt, 1 - a * a),
            Op.Acos => -(w / Node.Apply(Op.Sqrt, 1 - a * a)),
            Op.Atan => w / (1 + a * a),
            Op.Sinh => w * Node.Apply(Op.Cosh, a),
            Op.Cosh => w * Node.Apply(Op.Sinh, a),
            Op.Tanh => w * (1 - f * f),
            Op.Asinh => w / Node.Apply(Op.Sqrt, 1 + a * a),
            Op.Log1p => w / (1 + a),
            Op.Expm1 => w * Node.Apply(Op.Exp, a),
            Op.Erf or Op.Erfc => (f.Op == Op.Erf ? 2 : -2) / Math.Sqrt(Math.PI) * w * Node.Apply(Op.Exp, -(a * a)),
            _ => throw new ArgumentOutOfRangeException(nameof(f), f.Op, "No derivative."),
        };
    }

    /// <summary>1/(1 + e⁻ᵃ), in a form none of whose derivatives overflows.</summary>
    private static Node Logistic(Node a) => Node.Apply(Op.Exp, -Node.Apply(Op.LogAddExp, -a, Node.Zero));

    /// <summary>w ∂f/∂b, for f = op(a, b).</summary>
    private static Node ThroughRight(Node f, Node w)
    {
        Node a = f.Left, b = f.Right;
        return f.Op switch
        {
            Op.Add => w,
            Op.Subtract => -w,
            Op.Multiply => a == b ? Node.Zero : w * a,
            Op.Divide => -(w * f / b),
            Op.Power => Node.Gate(a, w * f * Node.Apply(Op.Log, a)),
            Op.Atan2 => -(w * a / (a * a + b * b)),
            Op.Min or Op.Max => w - ThroughLeft(f, w),
            Op.LogAddExp => w * Logistic(b - a),
            _ => throw new ArgumentOutOfRangeException(nameof(f), f.Op, "No derivative."),
        };
    }
}
