using System.Runtime.CompilerServices;
using Costate.Numerics;

namespace Costate.Formulas;

/// <summary>
/// Formulas compiled to vector code that evaluates them for a block of particles. Many threads may run one kernel at once.
/// </summary>
internal sealed unsafe class Kernel
{
    private readonly KernelPlan plan;
    private readonly Action<nint, nint, nint>?[] loops;

    /// <param name="outputs">The formulas, one for each row of the result.</param>
    /// <param name="inputs">The variables, in the vectors that each run passes. t, dt and coefficients need no listing.</param>
    public Kernel(Node[] outputs, params Node[][] inputs) : this(Simd.Width, outputs, inputs)
    {
    }

    public Kernel(int width, Node[] outputs, params Node[][] inputs)
    {
        plan = new KernelPlan(Lowering.Of(outputs), inputs);
        loops = [.. plan.Stages.Select(stage => stage.Product is null ? LoopEmitter.Emit(plan, stage, width) : null)];
    }

    /// <summary>Evaluates into output, which must not overlap an input, and returns it.</summary>
    /// <param name="block">The source of scratch space.</param>
    /// <param name="shared">The values of t, dt and the coefficients.</param>
    /// <param name="output">A row for each formula.</param>
    /// <param name="inputs">The values of the vectors of variables.</param>
    [MethodImpl(Simd.Hot)]
    public Rows Run(Block block, Point shared, Rows output, params ReadOnlySpan<Rows> inputs)
    {
        ArgumentOutOfRangeException.ThrowIfNotEqual(output.Height, plan.OutputCount);
        ArgumentOutOfRangeException.ThrowIfNotEqual(inputs.Length, plan.InputHeights.Length);
        using var scope = block.Scope();
        var spill = block.Borrow(plan.SpillHeight);
        double** origins = stackalloc double*[inputs.Length + 2];
        origins[Place.Output] = output.Pointer;
        origins[Place.Spill] = spill.Pointer;
        for (int i = 0; i < inputs.Length; i++)
        {
            ArgumentOutOfRangeException.ThrowIfNotEqual(inputs[i].Height, plan.InputHeights[i]);
            origins[Place.FirstInput + i] = inputs[i].Pointer;
        }
        double* table = SharedValues(block, shared);
        for (int i = 0; i < loops.Length; i++)
        {
            if (plan.Stages[i].Product is var (matrix, from, to))
                Dense.Multiply(spill.Slice(to, matrix.Height), matrix, spill.Slice(from, matrix.Width));
            else
                loops[i]!((nint)origins, (nint)table, output.Lanes * sizeof(double));
        }
        return output;
    }

    private double* SharedValues(Block block, Point shared)
    {
        if (plan.SharedCount == 0)
            return null;
        int length = plan.SharedCount + plan.Shared.WorkLength;
        double* table = block.Borrow(length / Rows.Stride + 1).Pointer;
        var span = new Span<double>(table, length);
        plan.Shared.Evaluate(shared, span[plan.SharedCount..], span[..plan.SharedCount]);
        return table;
    }
}
