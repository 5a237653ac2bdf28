using Costate.Numerics;

namespace Costate.Formulas;

/// <summary>
/// Runs one stage of a kernel through the <see cref="Interpreter"/>, a particle at a time. The stage's formulas are restated
/// so that the rows it reads are the state, and the kernel's shared values are the coefficients.
/// </summary>
internal sealed unsafe class InterpretedLoop
{
    private readonly KernelPlan plan;
    private readonly Dictionary<Node, Node> restated = [];
    private readonly List<Place> reads = [];
    private readonly List<Update> writes = [];
    private readonly Interpreter interpreter;

    public InterpretedLoop(KernelPlan plan, Stage stage)
    {
        this.plan = plan;
        foreach (var node in stage.Nodes)
        {
            if (KernelPlan.IsComputed(node))
                restated[node] = new Node(node.Op, Array.ConvertAll(node.Operands, Restate));
            writes.AddRange(plan.StoresOf(node).Select(place => new Update(place, node)));
        }
        writes.AddRange(stage.Updates);
        interpreter = new Interpreter([.. writes.Select(write => Restate(write.Value))]);
    }

    /// <summary>A particle's values are all read before any is written, so updates see the old ones.</summary>
    public void Run(nint origins, nint shared, nint bytes)
    {
        int length = reads.Count + writes.Count + interpreter.WorkLength;
        using var scratch = new Scratch(length, stackalloc double[Scratch.OnStack(length)]);
        Span<double> state = scratch.Span[..reads.Count], results = scratch.Span.Slice(reads.Count, writes.Count);
        var work = scratch.Span[(reads.Count + writes.Count)..];
        var point = new Point(0, state) { Coefficients = new ReadOnlySpan<double>((double*)shared, plan.SharedCount) };
        for (int lane = 0; lane < bytes / sizeof(double); lane++)
        {
            for (int i = 0; i < state.Length; i++)
                state[i] = RowAt(origins, reads[i])[lane];
            interpreter.Evaluate(point, work, results);
            for (int i = 0; i < results.Length; i++)
                RowAt(origins, writes[i].Place)[lane] = results[i];
        }
    }

    private static double* RowAt(nint origins, Place place) => ((double**)origins)[place.Area] + (nint)place.Row * Rows.Stride;

    private Node Restate(Node node)
    {
        if (restated.TryGetValue(node, out var known))
            return known;
        if (node is { Uses: Role.None, Operands: [] })
            return node;
        if (KernelPlan.IsShared(node))
            return Node.Variable(Role.Coefficient, plan.SlotOf(node));
        reads.Add(plan.HomeOf(node));
        return restated[node] = Node.Variable(Role.State, reads.Count - 1);
    }
}
