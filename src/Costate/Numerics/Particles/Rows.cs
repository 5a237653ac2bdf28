using System.Runtime.CompilerServices;

namespace Costate.Numerics;

/// <summary>
/// A vector for each particle of one block, as a structure of arrays: row i holds entry i of every particle.
/// It is a view, like a span. Kernels also fill the padding up to <see cref="Lanes"/>; sums leave it out.
/// </summary>
internal readonly unsafe struct Rows
{
    /// <summary>The distance between rows. It is not a power of two, so that a column does not crowd one cache set.</summary>
    public const int Stride = Block.Size + 8;

    /// <summary>Four of the widest vectors, which is the most that any loop takes at a time.</summary>
    public const int Granule = 32;

    private readonly double[] owner;

    /// <summary>Allocates rows of zeros, aligned to a cache line and never moved.</summary>
    public Rows(int height, int count = Block.Size)
    {
        owner = GC.AllocateUninitializedArray<double>(checked(height * Stride + 8), pinned: true);
        Array.Clear(owner);
        Pointer = (double*)(((nuint)Unsafe.AsPointer(ref owner[0]) + 63) & ~(nuint)63);
        (Height, Count) = (height, count);
    }

    private Rows(double[] owner, double* pointer, int height, int count)
    {
        this.owner = owner;
        Pointer = pointer;
        (Height, Count) = (height, count);
    }

    public double* Pointer { get; }

    public int Height { get; }

    /// <summary>The number of particles.</summary>
    public int Count { get; }

    /// <summary>
    /// The number of particles, padded to half a granule. A loop over whole granules may run past it, into unused lanes.
    /// </summary>
    public int Lanes => (Count + Granule / 2 - 1) & -(Granule / 2);

    /// <summary>Entry i of every particle, without the padding.</summary>
    public Span<double> this[int i] => new(Row(i), Count);

    public Rows this[Range range]
    {
        get
        {
            var (first, height) = range.GetOffsetAndLength(Height);
            return Slice(first, height);
        }
    }

    public double* Row(int i) => Pointer + (nint)i * Stride;

    /// <summary>
    /// Entry i of every particle, with the padding. Write through this, so that kernels never read stale lanes.
    /// </summary>
    public Span<double> Padded(int i) => new(Row(i), Lanes);

    public Rows Slice(int first, int height)
    {
        ArgumentOutOfRangeException.ThrowIfGreaterThan(first + height, Height);
        return new Rows(owner, Row(first), height, Count);
    }

    public Rows WithCount(int count) => new(owner, Pointer, Height, count);

    /// <summary>The vector of one particle.</summary>
    public double[] Particle(int lane)
    {
        var vector = new double[Height];
        for (int i = 0; i < Height; i++)
            vector[i] = Row(i)[lane];
        return vector;
    }

    public bool IsFiniteAt(int lane)
    {
        for (int i = 0; i < Height; i++)
        {
            if (!double.IsFinite(Row(i)[lane]))
                return false;
        }
        return true;
    }

    /// <summary>Gives each particle whose vector is not finite the vector that it has in the substitute.</summary>
    public void ReplaceNonFinite(Rows substitute)
    {
        if (Elementwise.AreFinite(this))
            return;
        for (int lane = 0; lane < Lanes; lane++)
        {
            if (IsFiniteAt(lane))
                continue;
            for (int i = 0; i < Height; i++)
                Row(i)[lane] = substitute.Row(i)[lane];
        }
    }

    public Rows Clear()
    {
        for (int i = 0; i < Height; i++)
            Padded(i).Clear();
        return this;
    }

    /// <summary>Gives every particle the same vector.</summary>
    public Rows Fill(ReadOnlySpan<double> vector)
    {
        for (int i = 0; i < Height; i++)
            Elementwise.Fill(Slice(i, 1), vector[i]);
        return this;
    }

    public Rows CopyFrom(Rows source)
    {
        for (int i = 0; i < Height; i++)
            source.Padded(i).CopyTo(Padded(i));
        return this;
    }

    /// <summary>this += factor · x.</summary>
    public Rows Add(double factor, Rows x)
    {
        Elementwise.Combine(this, 1, this, factor, x);
        return this;
    }
}
