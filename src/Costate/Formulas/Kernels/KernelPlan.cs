using Costate.Numerics;

namespace Costate.Formulas;

/// <summary>A row of the output, of the spill area or of an input.</summary>
internal sealed record Place(int Area, int Row)
{
    public const int Output = 0;
    public const int Spill = 1;
    public const int FirstInput = 2;
}

/// <summary>A matrix product from some rows of the spill area to others.</summary>
internal sealed record ProductStep(Matrix Matrix, int From, int To);

/// <summary>One pass over the particles: either a loop that evaluates some nodes in registers, or a matrix product.</summary>
internal sealed record Stage(List<Node> Nodes, ProductStep? Product = null)
{
    /// <summary>The rows of inputs that the loop overwrites, after all else.</summary>
    public List<Update> Updates { get; } = [];
}

/// <summary>The new value of a row of an input.</summary>
internal sealed record Update(Place Place, Node Value);

/// <summary>
/// Cuts a graph into stages, and decides where values wait between them. What all particles share (functions of t,
/// dt and coefficients) is interpreted once a call, outside the loops.
/// </summary>
internal sealed class KernelPlan
{
    /// <summary>The just-in-time compiler slows down, and then stops optimising, on much longer methods.</summary>
    private const int NodesPerLoop = 240;

    private const Role PerParticle = ~(Role.Time | Role.TimeStep | Role.Coefficient);

    private readonly Dictionary<Node, Place> homes = [];
    private readonly Dictionary<Node, List<Place>> stores = [];
    private readonly Dictionary<Node, int> slots = [];

    public KernelPlan(Node[] outputs, Input[] inputs)
    {
        var formulas = new List<Node>(outputs);
        foreach (var input in inputs)
            formulas.AddRange(input.Becomes);
        var tape = new Tape(Lowering.Of([.. formulas]));
        (OutputCount, Inputs) = (outputs.Length, inputs);
        LocateInputs(tape);
        for (int i = 0; i < outputs.Length; i++)
            Store(tape.Outputs[i], new Place(Place.Output, i));
        var phases = SplitAtProducts(tape);
        foreach (var phase in phases)
            AddStages(phase);
        AddUpdates(tape.Outputs[outputs.Length..]);
        SpillAcrossStages();
        Shared = new Interpreter(slots.Keys);
    }

    public List<Stage> Stages { get; } = [];

    public int OutputCount { get; }

    public Input[] Inputs { get; }

    public int SpillHeight { get; private set; }

    /// <summary>Evaluates the shared values, in the order of their slots.</summary>
    public Interpreter Shared { get; }

    public int SharedCount => slots.Count;

    public static bool IsShared(Node node) => !node.DependsOn(PerParticle);

    /// <summary>Whether a loop computes this node, as opposed to reading it from memory.</summary>
    public static bool IsComputed(Node node) => !IsShared(node) && node.Op is not (Op.Variable or Op.Entry or Op.Product);

    public int SlotOf(Node shared) => slots[shared];

    /// <summary>Where a stage that does not compute a node reads it.</summary>
    public Place HomeOf(Node node) => homes[node];

    /// <summary>Where the stage that lists a node must write it.</summary>
    public IReadOnlyList<Place> StoresOf(Node node) => stores.GetValueOrDefault(node) ?? [];

    private void LocateInputs(Tape tape)
    {
        var places = new Dictionary<long, Place>();
        for (int area = 0; area < Inputs.Length; area++)
        {
            for (int row = 0; row < Inputs[area].Variables.Length; row++)
                places[Tape.Identity(Inputs[area].Variables[row])] = new Place(Place.FirstInput + area, row);
        }
        foreach (var node in tape.Nodes)
        {
            if (node.Op == Op.Variable && !IsShared(node))
            {
                homes[node] = places.GetValueOrDefault(Tape.Identity(node))
                    ?? throw new ArgumentException($"{node.Uses} {node.Index} is not among the kernel's inputs.");
            }
        }
    }

    /// <summary>
    /// Groups the nodes by the number of products on the way to them, so that independent products share a cut.
    /// </summary>
    private List<List<Node>> SplitAtProducts(Tape tape)
    {
        var phases = new List<List<Node>>();
        var phaseOf = new int[tape.Nodes.Count];
        for (int i = 0; i < phaseOf.Length; i++)
        {
            var node = tape.Nodes[i];
            foreach (var operand in node.Operands)
                phaseOf[i] = Math.Max(phaseOf[i], phaseOf[tape.PositionOf(operand)]);
            if (node.Op == Op.Product && !IsShared(node))
                phaseOf[i]++;
            if (phaseOf[i] == phases.Count)
                phases.Add([]);
            phases[phaseOf[i]].Add(node);
        }
        foreach (var node in tape.Nodes)
            LocateProduct(node);
        return phases;
    }

    private void LocateProduct(Node node)
    {
        if (IsShared(node))
            return;
        if (node.Op == Op.Entry)
            homes[node] = new Place(Place.Spill, homes[node.Left].Row + node.Index);
        if (node.Op != Op.Product)
            return;
        foreach (var operand in node.Operands)
            Store(operand, new Place(Place.Spill, SpillHeight++));
        homes[node] = new Place(Place.Spill, SpillHeight);
        SpillHeight += node.Matrix!.Height;
    }

    private void AddStages(List<Node> phase)
    {
        foreach (var node in phase.Where(node => node.Op == Op.Product && !IsShared(node)))
            Stages.Add(new Stage([], new ProductStep(node.Matrix!, homes[node].Row - node.Operands.Length, homes[node].Row)));
        var work = phase.FindAll(node => IsComputed(node) || stores.ContainsKey(node));
        for (int first = 0; first < work.Count; first += NodesPerLoop)
            Stages.Add(new Stage(work.GetRange(first, Math.Min(NodesPerLoop, work.Count - first))));
    }

    /// <summary>Only the last loop may overwrite inputs, as any other stage may be followed by one that reads them.</summary>
    private void AddUpdates(Node[] values)
    {
        if (values.Length > 0 && Stages is not [.., { Product: null }])
            Stages.Add(new Stage([]));
        for (int area = 0, next = 0; area < Inputs.Length; area++)
        {
            for (int row = 0; row < Inputs[area].Becomes.Length; row++)
                Stages[^1].Updates.Add(new Update(new Place(Place.FirstInput + area, row), values[next++]));
        }
    }

    private void SpillAcrossStages()
    {
        foreach (var stage in Stages)
        {
            var local = new HashSet<Node>(stage.Nodes);
            var operands = stage.Nodes.SelectMany(node => IsComputed(node) ? node.Operands : [node]);
            foreach (var read in operands.Concat(stage.Updates.Select(update => update.Value)))
            {
                if (IsShared(read) && read.Op is not (Op.Constant or Op.Table))
                    slots.TryAdd(read, slots.Count);
                else if (IsComputed(read) && !local.Contains(read) && !homes.ContainsKey(read))
                    Store(read, homes[read] = new Place(Place.Spill, SpillHeight++));
            }
        }
    }

    private void Store(Node node, Place place)
    {
        if (!stores.TryGetValue(node, out var places))
            stores[node] = places = [];
        places.Add(place);
    }
}
