using Costate.Formulas;
using Costate.Numerics;
using Costate.Policies;

namespace Costate.Simulation;

/// <summary>The fastest rate of a closed loop: the spectral radius of ∂a(t, x, u(t, x))/∂x, by differences.</summary>
internal static class Stiffness
{
    /// <summary>An implicit step takes about as long as this many explicit ones.</summary>
    private const int ImplicitWork = 4;

    /// <summary>The rate is measured at no more than so many times, and the last.</summary>
    private const int MostProbes = 200;

    /// <summary>
    /// A grid on which the closed loop is stable. Explicit steps get rate · dt ≤ 1, as Heun's method is stable up to 2. If that
    /// takes too many, the steps are implicit, and short only at the two ends: the trapezoid rule does not damp a fast mode that
    /// it cannot follow, so the first transient of the state, and that of the adjoint, must be followed.
    /// </summary>
    public static StepGrid Resolve(ClosedLoop loop, StepGrid grid, int mostSteps)
    {
        var (drift, steps) = (new Interpreter(loop.Problem.Drift), grid.Fine);
        int stride = (steps.Steps - 1) / Math.Clamp(2000 / loop.Problem.StateCount / loop.Problem.StateCount, 3, MostProbes) + 1;
        double[] rates = [.. steps.Times.Where((_, k) => k % stride == 0).Select(t => Rate(loop, drift, t))];
        double last = Rate(loop, drift, steps.Horizon);
        double Parts(int k) => Math.Ceiling(steps[k].Length * Math.Max(rates[k / stride], k == steps.Steps - 1 ? last : 1e-300));
        double needed = Enumerable.Range(0, steps.Steps).Sum(Parts);
        if (needed <= Math.Min(ImplicitWork * Math.Max(steps.Steps, 1000), Math.Max(mostSteps, steps.Steps))
            || loop.Problem.StateCount > ShiftedJacobian.MostStates)
            return grid with { Fine = steps.Subdivided(k => (int)Math.Max(1, Parts(k) * Math.Min(1, mostSteps / needed))) };
        bool IsLongEnd(int k) => (k == 0 ? rates[0] : k == steps.Steps - 1 ? last : 0) * steps[k].Length > 1;
        for (int count = 0; count < steps.Steps;)
            (count, steps) = (steps.Steps, steps.Refined(k => IsLongEnd(k) ? 2 : 1));
        return grid with { Fine = steps, IsImplicit = true };
    }

    private static double Rate(ClosedLoop loop, Interpreter drift, double t)
    {
        int n = loop.Problem.StateCount;
        var slice = loop.Policy.Slices[loop.Policy.Grid.Nearest(t)];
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
