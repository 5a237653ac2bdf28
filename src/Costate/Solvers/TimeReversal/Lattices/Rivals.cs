using System.Runtime.CompilerServices;
using Costate.Numerics;
using Costate.Regression;

namespace Costate.Solvers;

/// <summary>
/// Controls for a node to try beside its Newton step. Where two routes meet, the value has a ridge and Q(u) has two minima.
/// Newton steps alone would keep each node on the side where it began, and the ridge could never move.
/// </summary>
internal sealed class Rivals(Plant plant, Lattice lattice)
{
    private readonly Matrix controls = new(plant.Controls, lattice.Count);

    public void Record(Rows u, Block block)
    {
        for (int j = 0; j < u.Height; j++)
            u[j].CopyTo(controls.Row(j)[block.First..]);
    }

    /// <summary>Borrows the control of the most unlike neighbour, looking 1, 2 or 4 nodes away as the steps go by.</summary>
    [MethodImpl(Simd.Hot)]
    public Rows Neighbour(int step, Block block)
    {
        var rival = block.Borrow(plant.Controls).Clear();
        for (int lane = 0; lane < block.Count; lane++)
        {
            int node = block.First + lane, chosen = node;
            double largest = 0;
            for (int i = plant.States - 1, jump = 1 << step % 3; i >= 0; jump *= lattice.Axes[i--].Count)
            {
                for (int other = node - jump; other <= node + jump; other += 2 * jump)
                {
                    if ((uint)other < lattice.Count && Distance(node, other) is var distance && distance > largest)
                        (chosen, largest) = (other, distance);
                }
            }
            for (int j = 0; j < rival.Height; j++)
                rival.Padded(j)[lane] = controls[j, chosen];
        }
        return rival;
    }

    /// <summary>
    /// Borrows one control for all nodes. From step to step it fills the controls' range evenly, to seed new routes.
    /// </summary>
    public Rows Stranger(int step, Block block)
    {
        var (lower, upper, scale) = (plant.Problem.Lower, plant.Problem.Upper, plant.ControlScale);
        Span<double> u = stackalloc double[plant.Controls];
        for (int j = 0; j < u.Length; j++)
        {
            double place = (step * Math.Pow(Math.E, 1.0 / (j + 1))) % 1;
            u[j] = Math.Clamp(0, lower[j], upper[j]) + 2 * scale[j] * (2 * place - 1);
        }
        return plant.Bounded(block.Borrow(u.Length).Fill(u), default, default, block);
    }

    [MethodImpl(Simd.Inline)]
    private double Distance(int node, int other)
    {
        double distance = 0;
        for (int j = 0; j < controls.Height; j++)
            distance += Math.Abs(controls[j, node] - controls[j, other]) / plant.ControlScale[j];
        return distance;
    }
}
