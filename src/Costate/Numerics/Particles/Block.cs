using System.Runtime.InteropServices;

namespace Costate.Numerics;

/// <summary>The particles that a thread is working on, with that thread's scratch space.</summary>
internal sealed class Block(int count = Block.Size)
{
    /// <summary>The number of particles in every block but the last.</summary>
    public const int Size = 256;

    // Outgrown buffers stay alive, as borrowed rows may still point into them.
    private readonly List<Rows> outgrown = [];
    private Rows scratch = new(32);
    private Cursor cursor = new() { Count = count };

    /// <summary>The block's place in its cloud, which does not depend on threads or ranks.</summary>
    public int Index => cursor.Index;

    /// <summary>The number of the first particle.</summary>
    public int First => Index * Size;

    public int Count => cursor.Count;

    /// <summary>Turns to another block, and takes back all scratch space.</summary>
    public Block MoveTo(int index, int count)
    {
        (cursor.Index, cursor.Count, cursor.Borrowed) = (index, count, 0);
        return this;
    }

    /// <summary>Uninitialised rows, valid until the enclosing <see cref="Scope"/> or the work on this block ends.</summary>
    public Rows Borrow(int height)
    {
        if (cursor.Borrowed + height > scratch.Height)
        {
            outgrown.Add(scratch);
            scratch = new Rows(Math.Max(2 * scratch.Height, cursor.Borrowed + height));
        }
        cursor.Borrowed += height;
        return scratch.Slice(cursor.Borrowed - height, height).WithCount(Count);
    }

    /// <summary>When disposed, takes back all that was borrowed since.</summary>
    public ScratchScope Scope() => new(this, cursor.Borrowed);

    public readonly ref struct ScratchScope(Block block, int mark)
    {
        public void Dispose() => block.cursor.Borrowed = mark;
    }

    /// <summary>
    /// What changes all the time, with a cache line on each side, as the collector moves two threads' blocks together.
    /// </summary>
    [StructLayout(LayoutKind.Explicit, Size = 140)]
    private struct Cursor
    {
        [FieldOffset(64)] public int Index;
        [FieldOffset(68)] public int Count;
        [FieldOffset(72)] public int Borrowed;
    }
}
