using System.Runtime.CompilerServices;

namespace Costate.Numerics;

/// <summary>
/// A matrix of floats by rows. Both sizes are padded with zeros to whole vectors, and it is aligned and never moved.
/// </summary>
internal sealed unsafe class FloatMatrix
{
    private const int Granule = 16;

    private readonly float[] owner;

    public FloatMatrix(int height, int width)
    {
        (Height, Width, Stride) = (height, width, Padded(width));
        owner = GC.AllocateArray<float>(Padded(height) * Stride + Granule, pinned: true);
    }

    /// <summary>The rows in use. It may be lowered, and raised again as far as it was at first.</summary>
    public int Height { get; set; }

    public int Width { get; }

    public int Stride { get; }

    public float* Pointer => (float*)(((nuint)Unsafe.AsPointer(ref owner[0]) + 63) & ~(nuint)63);

    /// <summary>All rows in use, with their padding.</summary>
    public Span<float> Data => new(Pointer, Height * Stride);

    public ref float this[int i, int j] => ref Pointer[i * Stride + j];

    public static FloatMatrix From(int height, int width, Func<int, int, double> entry)
    {
        var matrix = new FloatMatrix(height, width);
        for (int i = 0; i < height * width; i++)
            matrix[i / width, i % width] = (float)entry(i / width, i % width);
        return matrix;
    }

    public Span<float> Row(int i) => new(Pointer + i * Stride, Width);

    public FloatMatrix Copy()
    {
        var copy = new FloatMatrix(Height, Width);
        Data.CopyTo(copy.Data);
        return copy;
    }

    [MethodImpl(Simd.Hot)]
    public FloatMatrix TransposeInto(FloatMatrix target)
    {
        float* from = Pointer, to = target.Pointer;
        for (int j = 0, height = Height, stride = Stride; j < Width; j++, from++, to += target.Stride)
        {
            for (int i = 0; i < height; i++)
                to[i] = from[i * stride];
        }
        return target;
    }

    /// <summary>Takes a row for each lane of a block.</summary>
    [MethodImpl(Simd.Hot)]
    public FloatMatrix Read(Rows rows)
    {
        for (int j = 0; j < Width; j++)
        {
            float* to = Pointer + j;
            double* from = rows.Row(j);
            for (int lane = 0, lanes = rows.Lanes, stride = Stride; lane < lanes; lane++, to += stride)
                *to = (float)from[lane];
        }
        return this;
    }

    /// <summary>Undoes <see cref="Read"/>.</summary>
    [MethodImpl(Simd.Hot)]
    public Rows Write(Rows rows)
    {
        for (int j = 0; j < Width; j++)
        {
            float* from = Pointer + j;
            double* to = rows.Row(j);
            for (int lane = 0, lanes = rows.Lanes, stride = Stride; lane < lanes; lane++, from += stride)
                to[lane] = *from;
        }
        return rows;
    }

    private static int Padded(int size) => (size + Granule - 1) & -Granule;
}
