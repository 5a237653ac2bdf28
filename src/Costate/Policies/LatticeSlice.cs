using System.Runtime.CompilerServices;
using Costate.Numerics;
using Costate.Regression;

namespace Costate.Policies;

/// <summary>
/// Multilinear interpolation of a table, which has a row (u, y) for each node of a lattice. It never leaves the range of
/// the nearest nodes, and is constant beyond the lattice's edge.
/// </summary>
internal sealed class LatticeSlice(Lattice lattice, Matrix table) : Slice
{
    public Lattice Lattice { get; } = lattice;

    public Matrix Table { get; } = table;

    [MethodImpl(Simd.Hot)]
    public override void Evaluate(Rows control, Rows adjoint, Rows x, Block block)
    {
        Span<double> point = stackalloc double[x.Height], values = stackalloc double[Table.Width];
        for (int lane = 0; lane < x.Lanes; lane++)
        {
            for (int i = 0; i < x.Height; i++)
                point[i] = x.Padded(i)[lane];
            Lattice.Interpolate(Table, point, values);
            for (int j = 0; j < control.Height; j++)
                control.Padded(j)[lane] = values[j];
            for (int i = 0; i < adjoint.Height; i++)
                adjoint.Padded(i)[lane] = values[Table.Width - x.Height + i];
        }
    }

    public override void Add(Span<double> sum, double weight, Output output, ReadOnlySpan<double> x)
    {
        Span<double> values = stackalloc double[output == Output.Control ? sum.Length : Table.Width];
        Lattice.Interpolate(Table, x, values);
        Matrix.AddScaled(sum, weight, values[^sum.Length..]);
    }
}
