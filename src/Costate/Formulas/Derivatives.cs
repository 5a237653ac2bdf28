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
        var adjoints = new Node[tape.Nodes.Count];
        Array.Fill(adjoints, Node.Zero);
        var entryAdjoints = new Dictionary<Node, Node[]>();
        var gradient = new Dictionary<long, Node>();

        for (int i = 0; i < f.Length; i++)
            Accumulate(tape.Outputs[i], weights[i]);
        for (int i = adjoints.Length - 1; i >= 0; i--)
            Propagate(tape.Nodes[i], adjoints[i]);
        return Array.ConvertAll(variables, variable => gradient.GetValueOrDefault(Tape.Identity(variable), Node.Zero));

        void Accumulate(Node node, Node share)
        {
            if (node.DependsOn(roles))
                adjoints[tape.PositionOf(node)] += share;
        }

        void Propagate(Node node, Node adjoint)
        {
            if (node.Op == Op.Product && entryAdjoints.TryGetValue(node, out var entries))
            {
                var shares = Node.Product(node.Matrix!.Transpose(), entries);
                for (int j = 0; j < shares.Length; j++)
                    Accumulate(node.Operands[j], shares[j]);
            }
            if (adjoint.Is(0))
                return;
            if (node.Op == Op.Variable)
            {
                gradient[Tape.Identity(node)] = adjoint;
            }
            else if (node.Op == Op.Entry)
            {
                if (!entryAdjoints.TryGetValue(node.Left, out entries))
                    entryAdjoints[node.Left] = entries = [.. Enumerable.Repeat(Node.Zero, node.Left.Matrix!.Height)];
                entries[node.Index] = adjoint;
            }
            else
            {
                Accumulate(node.Left, ThroughLeft(node, adjoint));
                if (node.Operands.Length == 2)
                    Accumulate(node.Right, ThroughRight(node, adjoint));
            }
        }
    }

    /// <summary>w ∂f/∂a, for f = op(a) or op(a, b).</summary>
    private static Node ThroughLeft(Node f, Node w)
    {
        Node a = f.Left, b = f.Operands[^1];
        return f.Op switch
        {
            Op.Add or Op.Subtract => w,
            Op.Multiply => a == b ? 2 * w * a : w * b,
            Op.Divide => w / b,
            // A root of what is cut off at zero has its infinite slope gated here, so that second derivatives never meet 0·∞.
            Op.Power when IsCutOff(a) => w * Node.Gate(a, b * Node.Apply(Op.Power, a, b - 1)),
            Op.Sqrt when IsCutOff(a) => w * Node.Gate(a, 0.5 / f),
            Op.Power => w * b * Node.Apply(Op.Power, a, b - 1),
            Op.Atan2 => w * b / (a * a + b * b),
            Op.Min => Node.Gate(b - a, w),
            Op.Max => Node.Gate(a - b, w),
            Op.Gate or Op.Sign => Node.Zero,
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
            _ => throw new ArgumentOutOfRangeException(nameof(f), f.Op, "No derivative."),
        };
    }

    private static bool IsCutOff(Node a) => a.Op == Op.Abs || (a.Op == Op.Max && a.Right.Is(0));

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
            Op.Gate => Node.Gate(a, w),
            _ => throw new ArgumentOutOfRangeException(nameof(f), f.Op, "No derivative."),
        };
    }
}
