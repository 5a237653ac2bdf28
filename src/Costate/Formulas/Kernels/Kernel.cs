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
        : this(width, outputs, Array.ConvertAll(inputs, variables => new Input(variables)))
    {
    }

    public Kernel(int width, Node[] outputs, Input[] inputs)
    {
        plan = new KernelPlan(outputs, inputs);
        loops = [.. plan.Stages.Select(stage => stage.Product is null ? StageLoop.Of(plan, stage, width) : null)];
    }

    /// <summary>The length of the table that <see cref="Share"/> fills.</summary>
    public int SharedCount => plan.SharedCount;

    /// <summary>Works out what depends on t, dt and the coefficients alone, for runs on many blocks.</summary>
    public void Share(Point point, Span<double> table)
    {
        using var work = new Scratch(plan.Shared.WorkLength, stackalloc double[Scratch.OnStack(plan.Shared.WorkLength)]);
        plan.Shared.Evaluate(point, work.Span, table);
    }

    /// <summary>Evaluates into output, which must not overlap an input, and returns it.</summary>
    /// <param name="block">The source of scratch space.</param>
    /// <param name="shared">The values of t, dt and the coefficients.</param>
    /// <param name="output">A row for each formula.</param>
    /// <param name="inputs">The values of the vectors of variables.</param>
    [MethodImpl(Simd.Hot)]
    public Rows Run(Block block, Point shared, Rows output, params ReadOnlySpan<Rows> inputs)
    {
        using var scope = block.Scope();
        return RunShared(block, plan.SharedCount == 0 ? [] : BorrowTable(block, shared), output, inputs);
    }

    /// <summary>The same, with a table from <see cref="Share"/>.</summary>
    [MethodImpl(Simd.Hot)]
    public Rows RunShared(Block block, ReadOnlySpan<double> table, Rows output, params ReadOnlySpan<Rows> inputs)
    {
        ArgumentOutOfRangeException.ThrowIfNotEqual(output.Height, plan.OutputCount);
        ArgumentOutOfRangeException.ThrowIfNotEqual(inputs.Length, plan.Inputs.Length);
        ArgumentOutOfRangeException.ThrowIfNotEqual(table.Length, plan.SharedCount);
        using var scope = block.Scope();
        var spill = block.Borrow(plan.SpillHeight);
        double** origins = stackalloc double*[inputs.Length + 2];
        origins[Place.Output] = output.Pointer;
        origins[Place.Spill] = spill.Pointer;
        for (int i = 0; i < inputs.Length; i++)
        {
            ArgumentOutOfRangeException.ThrowIfNotEqual(inputs[i].Height, plan.Inputs[i].Variables.Length);
            origins[Place.FirstInput + i] = inputs[i].Pointer;
        }
        fixed (double* shared = table)
        {
            for (int i = 0; i < loops.Length; i++)
            {
                if (plan.Stages[i].Product is var (matrix, from, to))
                    Dense.Multiply(spill.Slice(to, matrix.Height), matrix, spill.Slice(from, matrix.Width));
                else
                    loops[i]!((nint)origins, (nint)shared, output.Lanes * sizeof(double));
            }
        }
        return output;
    }

    /// <summary>As <see cref="Share"/>, but in the block's scratch space, which needs no clearing.</summary>
    private Span<double> BorrowTable(Block block, Point point)
    {
        int count = plan.SharedCount, length = count + plan.Shared.WorkLength;
        var space = new Span<double>(block.Borrow(length / Rows.Stride + 1).Pointer, length);
        plan.Shared.Evaluate(point, space[count..], space[..count]);
        return space[..count];
    }
}
