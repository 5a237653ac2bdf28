using System.Runtime.CompilerServices;
using Costate.Formulas;
using Costate.Numerics;
using static System.FormattableString;

namespace Costate.Simulation;

/// <summary>Warnings that the paths of any policy can give rise to. Each is null if there is nothing to doubt.</summary>
internal static class Diagnostics
{
    /// <summary>The estimate still depends on its own time step.</summary>
    public static string? Unresolved(Evaluation evaluation)
    {
        if (!Evaluation.Moves(evaluation.Halving, Evaluation.Unresolved))
            return null;
        string move = evaluation.Halving.Difference() is var (mean, _) ? Invariant($"by {Math.Abs(mean):G3}") : "without bound";
        return Invariant($"halving the time step of the cost estimate ({evaluation.Grid.Steps} steps) moves it {move}, ")
            + "so the closed loop is stiff or not smooth; use more steps, or soften jumps and very heavy weights in the problem";
    }

    /// <summary>
    /// The sample is worth less than a twentieth of its paths, as when one path in a hundred carries half the cost.
    /// </summary>
    public static string? HeavyTail(CostSample sample, int run = 0)
    {
        double worth = sample.EffectivePaths(run);
        if (worth >= 0.05 * sample.Paths)
            return null;
        return Invariant($"a few paths carry most of the cost ({sample.Paths} paths weigh like {worth:F0} equal ones), so it ")
            + "may be higher than its error bar says; use more paths for the estimate, and more particles for the fit";
    }

    /// <summary>Paths that only a stop can end are still going on when the simulation gives up on them.</summary>
    public static string? Unfinished(ClosedLoop loop, CostSample sample, int run = 0)
    {
        double left = 1 - sample.Stops(run).Sum(stop => stop.Probability);
        return loop.Problem is { IsStationary: true, Discount: 0, Stops.Length: > 0 } && left > 1e-3
            ? Invariant($"{100 * left:G2}% of the paths have met no stop by t = {loop.Window.Duration:G3}, and what they pay ")
                + "after that is left out; if they ought to stop, solve with more particles, or give a guess"
            : null;
    }

    /// <summary>The paths spend a notable part of their time where the policy was not fitted.</summary>
    public static string? Extrapolation(Engine engine, ClosedLoop loop, StepGrid grid, RandomStream random)
    {
        var policy = loop.Policy;
        bool holdsEverywhere =
            policy.Problem.Structure.IsLinearQuadratic || Array.TrueForAll(policy.Slices, s => s.Region is null);
        if (holdsEverywhere)
            return null;
        int n = loop.Problem.StateCount;
        var counts = engine.Cloud(loop.IsRandom ? Block.Size : 1)
            .Sum(2 + n, (block, sums) => CountOutside(sums, loop, grid, random, block));
        // Even a Gaussian leaves a box of four standard deviations now and then, and the more often the more sides it has.
        if (counts[1] <= (0.02 + 2e-4 * n) * counts[0])
            return null;
        string state = loop.Problem.StateNames[Array.IndexOf(counts, counts[2..].Max(), 2) - 2];
        return Invariant($"paths leave the region of the fit for {100 * counts[1] / counts[0]:F0}% of the time, ")
            + $"most often in {state}, and the policy only extrapolates there; "
            + "solve with more particles, a wider start, or the plant that it is to run on";
    }

    /// <summary>
    /// A root is cut off at zero because a time step can overshoot. An argument that is clearly negative is the model's own
    /// doing.
    /// </summary>
    public static string? NegativeRoot(Engine engine, ClosedLoop loop, StepGrid grid, RandomStream random)
    {
        var (problem, roots) = (loop.Problem, loop.Problem.Radicands);
        if (roots.Length == 0)
            return null;
        var parts = new Kernel([.. roots.Select(a => Node.Max(-a, 0)), .. roots.Select(a => Node.Max(a, 0))], problem.X,
            problem.U);
        var sums = engine.Cloud(loop.IsRandom ? Block.Size : 1).Sum(2 * roots.Length, (block, share) =>
        {
            var path = loop.Start(block.Borrow(loop.PathHeight), random, block);
            for (int step = 0; step < grid.Steps; loop.Advance(path, grid, step, ++step, random, block))
            {
                using var scope = block.Scope();
                var (t, x) = (grid.Time(step), path[..problem.StateCount]);
                Dense.AddSums(share, parts.Run(block, new Point(t), block.Borrow(share.Length), x, loop.Control(t, x, block)));
            }
        });
        return roots.Where((_, j) => sums[j] > 0.02 * sums[roots.Length + j]).Any()
            ? "the argument of a root in the dynamics is clearly negative on the paths, where the root counts as zero; "
                + "if the state cannot be negative, keep it from being so with bounds on the control or a penalty"
            : null;
    }

    /// <summary>
    /// Counts the visits to slices, those outside the region, and those outside it in each state. A path that has stopped rests
    /// where the particles of the fit never do, and needs no policy there.
    /// </summary>
    private static void CountOutside(Span<double> counts, ClosedLoop loop, StepGrid grid, RandomStream random, Block block)
    {
        int n = loop.Problem.StateCount;
        Rows path = loop.Start(block.Borrow(loop.PathHeight), random, block), deviation = block.Borrow(n);
        Span<bool> isOutside = stackalloc bool[block.Count];
        for (int k = 1; k <= grid.Intervals; k++)
        {
            loop.Advance(path, grid, grid.FirstStep(k - 1), grid.FirstStep(k), random, block);
            var (index, weight) = loop.Policy.Grid.Locate(grid.Time(grid.FirstStep(k)));
            counts[0] += block.Count;
            if (loop.Policy.Slices[weight < 0.5 ? index : index + 1].Region is not var (centre, reach))
                continue;
            Elementwise.Deviation(deviation, path[..n], centre, loop.Policy.Problem.Periods);
            for (int i = 0; i < n && loop.Alive(path).Height > 0; i++)
                Elementwise.Multiply(deviation.Slice(i, 1), deviation.Slice(i, 1), loop.Alive(path));
            isOutside.Clear();
            for (int i = 0; i < n; i++)
                counts[2 + i] += Mark(isOutside, deviation[i], reach[i]);
            counts[1] += isOutside.Count(true);
        }
    }

    [MethodImpl(Simd.Hot)]
    private static int Mark(Span<bool> isOutside, ReadOnlySpan<double> deviations, double reach)
    {
        int count = 0;
        for (int lane = 0; lane < deviations.Length; lane++)
        {
            if (Math.Abs(deviations[lane]) > reach)
                (isOutside[lane], count) = (true, count + 1);
        }
        return count;
    }
}
