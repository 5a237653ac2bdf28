using Costate.Formulas;
using Costate.Numerics;
using Costate.Policies;

namespace Costate.Simulation;

/// <summary>The fastest rate of a closed loop: the spectral radius of ∂a(t, x, u(t, x))/∂x, by differences.</summary>
internal static class Stiffness
{
    /// <summary>
    /// The grid with enough steps, up to the most allowed, that rate · dt ≤ 1. Heun's method is stable up to 2.
    /// </summary>
    public static StepGrid Resolve(ClosedLoop loop, StepGrid grid, int mostSteps)
    {
        var drift = new Interpreter(loop.Problem.Drift);
        double interval = grid.Horizon / grid.Intervals, end = grid.Horizon - interval;
        double rate = Math.Max(Rate(loop, drift, 0), Math.Max(Rate(loop, drift, end / 2), Rate(loop, drift, end)));
        int substeps = Math.Max(grid.Substeps, (int)Math.Min(Math.Ceiling(rate * interval), mostSteps / grid.Intervals));
        int last = (int)Math.Min(Math.Ceiling(Rate(loop, drift, grid.Horizon) * interval), mostSteps);
        return grid with { Substeps = substeps, LastSubsteps = Math.Max(Math.Max(grid.LastSubsteps, substeps), last) };
    }

    private static double Rate(ClosedLoop loop, Interpreter drift, double t)
    {
        int n = loop.Problem.StateCount;
        var slice = loop.Policy.Slices[loop.Policy.Grid.Locate(t).Index];
        double[] centre = slice.Region?.Centre ?? (slice as FittedSlice)?.Basis.Centre ?? loop.Problem.Start.Mean;
        double[] shifts =
            [.. centre.Select((x, i) => 1e-5 * (Math.Abs(x) + (slice.Region?.Reach[i] ?? 0) is > 0 and var size ? size : 1))];
        var block = new Block(1);

        // The differences are taken beside the centre, where a jump such as that of sign(v) often lies.
        double[] DriftAt(int moved)
        {
            using var scope = block.Scope();
            double[] x = [.. centre.Select((entry, i) => entry + (i == moved ? 2 : 1) * shifts[i])];
            return drift.Evaluate(new Point(t, x, loop.Control(t, block.Borrow(n).Fill(x), block).Particle(0)));
        }

        double[][] drifts = [.. Enumerable.Range(0, n + 1).Select(DriftAt)];
        double rate = Spectrum.Radius(Matrix.From(n, n, (i, j) => (drifts[j][i] - drifts[n][i]) / shifts[j]));
        return double.IsFinite(rate) ? rate : 0;
    }
}
