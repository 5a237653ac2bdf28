using Costate.Numerics;

namespace Costate.Simulation;

/// <summary>Finds where paths ceased to be finite, by taking their steps again.</summary>
internal static class Breakdown
{
    public const string Overflow =
        "the cost of the policy's paths is too large for floating point; rescale the cost, or shorten the horizon";

    private const string Context = "on fresh paths of the policy, ";

    public static string Explain(ClosedLoop loop, StepGrid grid, RandomStream random, Block block)
    {
        int n = loop.Problem.StateCount;
        Rows path = loop.Start(block.Borrow(loop.PathHeight), random, block), before = block.Borrow(loop.PathHeight);
        for (int step = 0; step < grid.Steps; step++)
        {
            using var scope = block.Scope();
            var increments = loop.Increments(grid, step, random, block);
            before.CopyFrom(path);
            loop.Step(path, grid, step, increments, block);
            if (loop.IsFinite(path))
                continue;
            int lane = FirstLane(path[..(n + 1)]);
            var predictor = loop.Predict(before, grid, step, increments, block, out _)[..n];
            double t = grid.Time(step);
            return Context + (At(t, before[..n], lane, terminal: false)
                ?? At(grid.Time(step + 1), predictor, lane, terminal: false)
                ?? FormattableString.Invariant($"the state explodes at t = {t:G4}; check that the plant can be stabilised"));
        }
        int last = FirstLane(loop.Finish(block.Borrow(1), path, block));
        string? cause = At(grid.Horizon, path[..n], last, terminal: true) ?? At(grid.Horizon, path[..n], last, terminal: false);
        return cause is null ? Overflow : Context + cause;

        string? At(double t, Rows x, int lane, bool terminal)
        {
            // The cost of a state that explodes overflows before the state does, but the dynamics are to blame.
            double[] state =
                Array.ConvertAll(x.Particle(lane), entry => Math.Abs(entry) > 1e60 ? entry * double.PositiveInfinity : entry);
            return loop.Problem.ExplainNonFinite(t, state, loop.Control(t, x, block).Particle(lane), terminal);
        }
    }

    private static int FirstLane(Rows rows) => Enumerable.Range(0, rows.Lanes)
        .FirstOrDefault(lane => !Array.TrueForAll(rows.Particle(lane), double.IsFinite));
}
