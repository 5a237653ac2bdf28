using Costate.Numerics;

namespace Costate.Formulas;

/// <summary>
/// The nodes below some outputs, operands first, with equal subexpressions merged. Every walk over a graph goes
/// along a tape, so no formula is too deep for the stack.
/// </summary>
internal sealed class Tape
{
    private readonly List<Node> nodes;
    private readonly Dictionary<Node, int> positions = [];

    public Tape(params IEnumerable<Node> outputs)
    {
        Outputs = Rewrite([.. outputs], new Merger().Merge);
        nodes = OperandsFirst(Outputs);
        for (int i = 0; i < nodes.Count; i++)
            positions.Add(nodes[i], i);
    }

    /// <summary>The outputs as they stand on this tape; they need not be the objects that were passed in.</summary>
    public Node[] Outputs { get; }

    public IReadOnlyList<Node> Nodes => nodes;

    /// <summary>The index in <see cref="Nodes"/> of a node of this tape.</summary>
    public int PositionOf(Node node) => positions[node];

    /// <summary>The outputs with each of the variables replaced by its value.</summary>
    public static Node[] Substitute(Node[] outputs, Node[] variables, Node[] values)
    {
        var replacements = new Dictionary<long, Node>();
        for (int i = 0; i < variables.Length; i++)
            replacements[Identity(variables[i])] = values[i];
        return Rewrite(outputs, node => node.Op == Op.Variable ? replacements.GetValueOrDefault(Identity(node), node) : node);
    }

    /// <summary>Rebuilds a graph from the leaves up, passing each node, with its new operands, through a rule.</summary>
    public static Node[] Rewrite(Node[] outputs, Func<Node, Node> rule) => Rewrite(outputs, (_, rebuilt) => rule(rebuilt));

    /// <summary>The same, for a rule that also needs the node as it was.</summary>
    public static Node[] Rewrite(Node[] outputs, Func<Node, Node, Node> rule)
    {
        var images = new Dictionary<Node, Node>();
        var products = new Dictionary<Node, Node[]>();
        foreach (var node in OperandsFirst(outputs))
        {
            var operands = Array.ConvertAll(node.Operands, operand => images[operand]);
            bool isUnchanged = true;
            for (int i = 0; i < operands.Length; i++)
                isUnchanged &= operands[i] == node.Operands[i];
            images[node] = rule(node, isUnchanged ? node : Rebuild(node, operands, products));
        }
        return Array.ConvertAll(outputs, output => images[output]);
    }

    /// <summary>A number that two variables share exactly when they are the same variable.</summary>
    public static long Identity(Node variable) => (long)variable.Uses << 32 | (uint)variable.Index;

    private static Node Rebuild(Node node, Node[] operands, Dictionary<Node, Node[]> constantProducts)
    {
        if (node.Op == Op.Product)
            return new Node(Op.Product, operands, matrix: node.Matrix);
        if (node.Op != Op.Entry)
            return operands.Length == 1 ? Node.Apply(node.Op, operands[0]) : Node.Apply(node.Op, operands[0], operands[1]);
        var product = operands[0];
        if (product.Uses != Role.None)
            return new Node(Op.Entry, operands, index: node.Index);
        if (!constantProducts.TryGetValue(product, out var entries))
            constantProducts[product] = entries = Node.Product(product.Matrix!, product.Operands);
        return entries[node.Index];
    }

    private static List<Node> OperandsFirst(Node[] outputs)
    {
        var order = new List<Node>();
        var seen = new HashSet<Node>();
        var path = new List<Node>();
        var nextOperand = new List<int>();
        foreach (var output in outputs)
        {
            Enter(output);
            while (path.Count > 0)
            {
                var node = path[^1];
                if (nextOperand[^1] < node.Operands.Length)
                {
                    Enter(node.Operands[nextOperand[^1]++]);
                    continue;
                }
                order.Add(node);
                path.RemoveAt(path.Count - 1);
                nextOperand.RemoveAt(path.Count);
            }
        }
        return order;

        void Enter(Node node)
        {
            if (!seen.Add(node))
                return;
            path.Add(node);
            nextOperand.Add(0);
        }
    }

    /// <summary>Keeps one node of each kind. Operands are merged first, so comparing them by reference is enough.</summary>
    private sealed class Merger : IEqualityComparer<Node>
    {
        private readonly HashSet<Node> known;

        public Merger() => known = new HashSet<Node>(this);

        public Node Merge(Node node)
        {
            if (known.TryGetValue(node, out var twin))
                return twin;
            known.Add(node);
            return node;
        }

        public bool Equals(Node? a, Node? b) =>
            a is not null && b is not null && a.Op == b.Op && a.Value.Equals(b.Value) && a.Index == b.Index && a.Uses == b.Uses
            && SameMatrix(a.Matrix, b.Matrix) && Enumerable.SequenceEqual(a.Operands, b.Operands);

        public int GetHashCode(Node node)
        {
            int hash = ((int)node.Op * 31 + node.Index) * 257 + (int)node.Uses + node.Value.GetHashCode();
            hash += node.Op == Op.Table ? node.Matrix!.Data[^1].GetHashCode() : 0;
            foreach (var operand in node.Operands)
                hash = hash * 1_000_003 + operand.GetHashCode();
            return hash;
        }

        private static bool SameMatrix(Matrix? a, Matrix? b) =>
            a == b || (a is not null && b is not null && a.Data.AsSpan().SequenceEqual(b.Data));
    }
}
