using System.Reflection.Emit;
using System.Runtime.Intrinsics.X86;
using Costate.Numerics;

namespace Costate.Formulas;

/// <summary>
/// Writes one stage of a kernel as the method loop(double[][] tables, double** origins, double* shared, nint bytes).
/// Emitting IL directly takes a millisecond or two, where the first expression tree takes fifty.
/// </summary>
internal sealed class LoopEmitter
{
    private readonly KernelPlan plan;
    private readonly VectorOps vectors;
    private readonly ILGenerator il;
    private readonly Dictionary<Node, LocalBuilder> values = [];
    private readonly HashSet<Place> prefetched = [];
    private readonly List<double[]> tables = [];
    private readonly LocalBuilder[] cursors;

    private LoopEmitter(KernelPlan plan, VectorOps vectors, ILGenerator il)
    {
        (this.plan, this.vectors, this.il) = (plan, vectors, il);
        cursors = new LocalBuilder[Place.FirstInput + plan.Inputs.Length];
    }

    public static Action<nint, nint, nint> Emit(KernelPlan plan, Stage stage, int width)
    {
        Type[] parameters = [typeof(double[][]), typeof(nint), typeof(nint), typeof(nint)];
        var method = new DynamicMethod("Loop", null, parameters, typeof(Kernel), true)
        {
            InitLocals = false,
        };
        var emitter = new LoopEmitter(plan, VectorOps.For(width), method.GetILGenerator());
        emitter.EmitLoop(stage);
        // A delegate that is closed over its first argument is also the faster kind to call.
        return method.CreateDelegate<Action<nint, nint, nint>>(emitter.tables.ToArray());
    }

    private void EmitLoop(Stage stage)
    {
        for (int area = 0; area < cursors.Length; area++)
        {
            Offset(OpCodes.Ldarg_1, area * nint.Size);
            il.Emit(OpCodes.Ldind_I);
            il.Emit(OpCodes.Stloc, cursors[area] = il.DeclareLocal(typeof(nint)));
        }
        var top = il.DefineLabel();
        il.MarkLabel(top);
        foreach (var node in stage.Nodes)
            EmitNode(node);
        EmitUpdates(stage.Updates);
        foreach (var cursor in cursors)
        {
            il.Emit(OpCodes.Ldloc, cursor);
            Offset(OpCodes.Nop, vectors.Bytes);
            il.Emit(OpCodes.Stloc, cursor);
        }
        Offset(OpCodes.Ldarg_3, -vectors.Bytes);
        il.Emit(OpCodes.Dup);
        il.Emit(OpCodes.Starg_S, (byte)3);
        il.Emit(OpCodes.Brtrue, top);
        il.Emit(OpCodes.Ret);
    }

    private void EmitNode(Node node)
    {
        if (KernelPlan.IsComputed(node))
        {
            Compute(node);
            Keep(node);
        }
        foreach (var place in plan.StoresOf(node))
            Store(place, node);
    }

    private void EmitUpdates(List<Update> updates)
    {
        // A value that is itself an input is read before any is overwritten.
        foreach (var update in updates.FindAll(update => update.Value.Op == Op.Variable))
        {
            Push(update.Value);
            Keep(update.Value);
        }
        foreach (var (place, value) in updates)
            Store(place, value);
    }

    private void Keep(Node node) => il.Emit(OpCodes.Stloc, values[node] = il.DeclareLocal(vectors.Type));

    private void Store(Place place, Node node)
    {
        Address(place);
        Push(node);
        il.Emit(OpCodes.Stobj, vectors.Type);
    }

    private void Compute(Node node)
    {
        Push(node.Left);
        if (node.Op == Op.Gate)
        {
            Push(Node.Zero);
            il.Emit(OpCodes.Call, vectors.GreaterThan);
        }
        if (node.Op == Op.Power && node.Right.IsConstant && !double.IsInteger(node.Right.Value))
        {
            // aᵖ = exp(p ln a) has the right domain when p is a fraction, and stays in vector registers.
            il.Emit(OpCodes.Call, vectors.MethodOf(Op.Log));
            Push(node.Right);
            il.Emit(OpCodes.Call, vectors.MethodOf(Op.Multiply));
            il.Emit(OpCodes.Call, vectors.MethodOf(Op.Exp));
            return;
        }
        if (node.Operands.Length == 2 || !VectorOps.IsVectorised(node.Op))
            Push(node.Operands[^1]);
        if (!VectorOps.IsVectorised(node.Op))
            il.Emit(OpCodes.Ldc_I4, (int)node.Op);
        il.Emit(OpCodes.Call, vectors.MethodOf(node.Op));
        if (node.Op is Op.Less or Op.AtMost or Op.Equal)
        {
            // A comparison of vectors gives a mask, which gates 1.
            Push(Node.One);
            il.Emit(OpCodes.Call, vectors.MethodOf(Op.Gate));
        }
    }

    private void Push(Node node)
    {
        if (values.TryGetValue(node, out var value))
        {
            il.Emit(OpCodes.Ldloc, value);
        }
        else if (node.IsConstant)
        {
            il.Emit(OpCodes.Ldc_R8, node.Value);
            il.Emit(OpCodes.Call, vectors.Broadcast);
        }
        else if (node.Op == Op.Table)
        {
            il.Emit(OpCodes.Ldarg_0);
            il.Emit(OpCodes.Ldc_I4, tables.Count);
            il.Emit(OpCodes.Ldelem_Ref);
            tables.Add(node.Matrix!.Data);
        }
        else if (KernelPlan.IsShared(node))
        {
            Offset(OpCodes.Ldarg_2, plan.SlotOf(node) * sizeof(double));
            il.Emit(OpCodes.Ldind_R8);
            il.Emit(OpCodes.Call, vectors.Broadcast);
        }
        else
        {
            Address(plan.HomeOf(node));
            il.Emit(OpCodes.Ldobj, vectors.Type);
            if (node.Op == Op.Variable)
                PrefetchNext(plan.HomeOf(node));
        }
    }

    /// <summary>A hint to the cache. It changes no result, and is harmless past the end of a path.</summary>
    private void PrefetchNext(Place place)
    {
        var input = plan.Inputs[place.Area - Place.FirstInput];
        if (input.Direction == 0 || !Sse.IsSupported || !prefetched.Add(place))
            return;
        Address(place with { Row = place.Row + input.Direction * input.Variables.Length });
        il.Emit(OpCodes.Call, typeof(Sse).GetMethod(nameof(Sse.Prefetch1))!);
    }

    private void Address(Place place)
    {
        il.Emit(OpCodes.Ldloc, cursors[place.Area]);
        Offset(OpCodes.Nop, checked(place.Row * Rows.Stride * sizeof(double)));
    }

    private void Offset(OpCode load, int bytes)
    {
        il.Emit(load);
        il.Emit(OpCodes.Ldc_I4, bytes);
        il.Emit(OpCodes.Conv_I);
        il.Emit(OpCodes.Add);
    }
}
