using System.Runtime.CompilerServices;
using Costate.Numerics;

namespace Costate.Regression;

/// <summary>
/// Count ≥ 2 equally spaced nodes from Lower to Upper. On an angle (Period above 0) they span at most one turn.
/// </summary>
internal sealed record Axis(double Lower, double Upper, int Count, double Period)
{
    public double Spacing { get; } = (Upper - Lower) / (Count - 1);

    /// <summary>The position of x in units of the spacing, an angle being taken on the nearest turn.</summary>
    [MethodImpl(Simd.Inline)]
    public double Position(double x)
    {
        if (Period > 0)
            x -= Period * Math.Round((x - (Lower + Upper) / 2) / Period);
        return (x - Lower) / Spacing;
    }

    /// <summary>The position held within [0, Count − 1]. NaN gives 0.</summary>
    [MethodImpl(Simd.Inline)]
    public double Locate(double x) => Position(x) is > 0 and var position ? Math.Min(position, Count - 1) : 0;
}

/// <summary>The product of one axis for each state. Nodes are numbered with the last axis running fastest.</summary>
internal sealed class Lattice(Axis[] axes)
{
    public Axis[] Axes { get; } = axes;

    public int Count { get; } = axes.Aggregate(1, (count, axis) => checked(count * axis.Count));

    public override string ToString() => $"lattice ({string.Join(" × ", Axes.Select(axis => axis.Count))})";

    public void Coordinates(int node, Span<double> x)
    {
        for (int i = Axes.Length - 1; i >= 0; node /= Axes[i--].Count)
            x[i] = Axes[i].Lower + node % Axes[i].Count * Axes[i].Spacing;
    }

    /// <summary>Interpolates the rows of a table multilinearly; values may be shorter than a row.</summary>
    [MethodImpl(Simd.Hot)]
    public void Interpolate(Matrix table, ReadOnlySpan<double> x, Span<double> values)
    {
        Span<int> cell = stackalloc int[Axes.Length];
        Span<double> fraction = stackalloc double[Axes.Length];
        for (int i = 0; i < Axes.Length; i++)
        {
            double position = Axes[i].Locate(x[i]);
            cell[i] = Math.Min((int)position, Axes[i].Count - 2);
            fraction[i] = position - cell[i];
        }
        values.Clear();
        for (int corner = 0; corner < 1 << Axes.Length; corner++)
        {
            (int node, double weight) = (0, 1);
            for (int i = 0; i < Axes.Length; i++)
            {
                int side = corner >> i & 1;
                node = node * Axes[i].Count + cell[i] + side;
                weight *= side == 1 ? fraction[i] : 1 - fraction[i];
            }
            for (int j = 0; j < values.Length; j++)
                values[j] += weight * table[node, j];
        }
    }
}
