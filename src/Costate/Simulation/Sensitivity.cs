using Costate.Numerics;
using Costate.Policies;

namespace Costate.Simulation;

/// <summary>Derivatives of a policy with respect to the state.</summary>
internal static class Sensitivity
{
    /// <summary>gradient += ∇ₓ(vᵀu) for the control before its bounds.</summary>
    public static void AddControlPullback(Rows gradient, Policy policy, double t, Rows x, Rows v, Block block) =>
        Add(gradient, policy, t, x, v, ofControl: true, block);

    /// <summary>Writes row i of ∇φ.</summary>
    public static Rows AdjointRow(Rows row, int i, Policy policy, double t, Rows x, Block block)
    {
        using var scope = block.Scope();
        var unit = block.Borrow(x.Height).Clear();
        Elementwise.Fill(unit.Slice(i, 1), 1);
        Add(row.Clear(), policy, t, x, unit, ofControl: false, block);
        return row;
    }

    private static void Add(Rows gradient, Policy policy, double t, Rows x, Rows v, bool ofControl, Block block)
    {
        var (index, later) = policy.Locate(t);
        if (policy.NetworkAt(index, later) is { } network)
        {
            Add(gradient, 1, network, x, v, ofControl, block);
            return;
        }
        Add(gradient, 1 - later, policy.Slices[index], x, v, ofControl, block);
        Add(gradient, later, policy.Slices[index + 1], x, v, ofControl, block);
    }

    private static void Add(Rows gradient, double weight, Slice slice, Rows x, Rows v, bool ofControl, Block block)
    {
        if (weight < 1e-11)
            return;
        using var scope = block.Scope();
        var part = block.Borrow(x.Height).Clear();
        if (slice is FittedSlice { Basis: var basis } fitted)
        {
            var psi = basis.Evaluate(block.Borrow(basis.Count), x, block);
            basis.AddPullback(part, ofControl ? fitted.Control : fitted.Adjoint, psi, v, block);
        }
        else if (slice is NetworkSlice { Network: var network, Time: var time })
        {
            network.Evaluate(time, x, block).AddPullback(part, ofControl ? Output.Control : Output.Adjoint, v, block);
        }
        else
        {
            Difference(part, slice, x, v, ofControl, block);
        }
        gradient.Add(weight, part);
    }

    /// <summary>Central differences, which suit a table: it has few states, and its slope is constant within a cell.</summary>
    private static void Difference(Rows gradient, Slice slice, Rows x, Rows v, bool ofControl, Block block)
    {
        Rows moved = block.Borrow(x.Height), values = block.Borrow(v.Height);
        for (int i = 0; i < x.Height; i++)
        {
            double shift = slice is LatticeSlice table ? 1e-3 * table.Lattice.Axes[i].Spacing : 1e-6;
            for (int sign = -1; sign <= 1; sign += 2)
            {
                Elementwise.Affine(moved.CopyFrom(x).Slice(i, 1), x.Slice(i, 1), [1], [sign * shift]);
                slice.Evaluate(ofControl ? values : default, ofControl ? default : values, moved, block);
                Elementwise.Combine(values, sign / (2 * shift), values, 0, values);
                Elementwise.AddDot(gradient.Slice(i, 1), values, v);
            }
        }
    }
}
