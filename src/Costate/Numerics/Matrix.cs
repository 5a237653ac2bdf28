using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Costate.Numerics;

/// <summary>A small dense matrix, stored by rows. It holds what all particles share: gains, moments, weights.</summary>
internal sealed class Matrix(int height, int width, double[] data)
{
    public Matrix(int height, int width) : this(height, width, new double[height * width])
    {
    }

    public int Height { get; } = height;

    public int Width { get; } = width;

    public double[] Data { get; } = data;

    public bool IsFinite => Array.TrueForAll(Data, double.IsFinite);

    public ref double this[int i, int j] => ref Data[i * Width + j];

    public static Matrix operator +(Matrix a, Matrix b) => a.Copy().Add(1, b);

    public static Matrix operator -(Matrix a, Matrix b) => a.Copy().Add(-1, b);

    public static Matrix operator -(Matrix a) => -1 * a;

    public static Matrix operator *(double factor, Matrix a) => new Matrix(a.Height, a.Width).Add(factor, a);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static Matrix operator *(Matrix a, Matrix b)
    {
        var product = new Matrix(a.Height, b.Width);
        for (int i = 0; i < a.Height; i++)
        {
            for (int k = 0; k < a.Width; k++)
            {
                if (a[i, k] != 0)
                    AddScaled(product.Row(i), a[i, k], b.Row(k));
            }
        }
        return product;
    }

    public static double[] operator *(Matrix a, ReadOnlySpan<double> x)
    {
        var product = new double[a.Height];
        for (int i = 0; i < a.Height; i++)
            product[i] = Dot(a.Row(i), x);
        return product;
    }

    public static Matrix From(int height, int width, Func<int, int, double> entry)
    {
        var matrix = new Matrix(height, width);
        for (int i = 0; i < height; i++)
        {
            for (int j = 0; j < width; j++)
                matrix[i, j] = entry(i, j);
        }
        return matrix;
    }

    public static Matrix Identity(int size) => From(size, size, (i, j) => i == j ? 1 : 0);

    public static Matrix Diagonal(double[] entries) => From(entries.Length, entries.Length, (i, j) => i == j ? entries[i] : 0);

    public static Matrix Column(double[] entries) => new(entries.Length, 1, entries);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static double Dot(ReadOnlySpan<double> a, ReadOnlySpan<double> b)
    {
        var wideA = MemoryMarshal.Cast<double, Vector<double>>(a);
        var wideB = MemoryMarshal.Cast<double, Vector<double>>(b);
        var wide = Vector<double>.Zero;
        for (int i = 0; i < wideA.Length; i++)
            wide += wideA[i] * wideB[i];
        double sum = Vector.Sum(wide);
        for (int i = wideA.Length * Vector<double>.Count; i < a.Length; i++)
            sum += a[i] * b[i];
        return sum;
    }

    /// <summary>y += factor x.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void AddScaled(Span<double> y, double factor, ReadOnlySpan<double> x)
    {
        var wideY = MemoryMarshal.Cast<double, Vector<double>>(y);
        var wideX = MemoryMarshal.Cast<double, Vector<double>>(x);
        for (int i = 0; i < wideY.Length; i++)
            wideY[i] += factor * wideX[i];
        for (int i = wideY.Length * Vector<double>.Count; i < y.Length; i++)
            y[i] += factor * x[i];
    }

    public Span<double> Row(int i) => Data.AsSpan(i * Width, Width);

    public Matrix Copy() => new(Height, Width, [.. Data]);

    /// <summary>Adds a multiple of another matrix in place, and returns this one.</summary>
    public Matrix Add(double factor, Matrix other)
    {
        AddScaled(Data, factor, other.Data);
        return this;
    }

    public Matrix Transpose()
    {
        var transpose = new Matrix(Width, Height);
        for (int i = 0; i < Height; i++)
        {
            for (int j = 0; j < Width; j++)
                transpose[j, i] = this[i, j];
        }
        return transpose;
    }

    /// <summary>A⁻¹, by Gauss–Jordan elimination. It is not finite if A is singular.</summary>
    public Matrix Inverse()
    {
        var rows = new Matrix(Height, 2 * Height).Paste(0, 0, this).Paste(0, Height, Identity(Height));
        for (int k = 0; k < Height; k++)
        {
            int pivot = Enumerable.Range(k, Height - k).MaxBy(i => Math.Abs(rows[i, k]));
            var unit = 1 / rows[pivot, k] * rows.Part(pivot, 0, 1, rows.Width);
            rows.Row(k).CopyTo(rows.Row(pivot));
            for (int i = 0; i < Height; i++)
                AddScaled(rows.Row(i), -rows[i, k], unit.Data);
            rows.Paste(k, 0, unit);
        }
        return rows.Part(0, Height, Height, Height);
    }

    /// <summary>(A + Aᵀ)/2.</summary>
    public Matrix SymmetricPart() => 0.5 * Transpose().Add(1, this);

    public Matrix Part(int top, int left, int height, int width)
    {
        var part = new Matrix(height, width);
        for (int i = 0; i < height; i++)
            Row(top + i).Slice(left, width).CopyTo(part.Row(i));
        return part;
    }

    /// <summary>Overwrites the entries from (top, left) on, and returns this matrix.</summary>
    public Matrix Paste(int top, int left, Matrix part)
    {
        for (int i = 0; i < part.Height; i++)
            part.Row(i).CopyTo(Row(top + i)[left..]);
        return this;
    }
}
