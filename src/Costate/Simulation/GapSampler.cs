using Costate.Formulas;
using Costate.Numerics;

namespace Costate.Simulation;

/// <summary>
/// Estimates E ∫ [H(u) − min H] dt, with Y from −dY = H_x dt − Z dW, integrated backward along each path by the trapezoid rule.
/// On a separably convex problem this bounds cost − optimum for any Z, which only has to keep the noise out of Y.
/// </summary>
internal sealed class GapSampler
{
    /// <summary>The regret is integrated over at most so many of the grid's times.</summary>
    private const int MostNodes = 128;

    /// <summary>A block's paths are kept whole up to this many rows; longer ones are simulated again, piece by piece.</summary>
    private const int MostRows = 4096;

    private const int MostPaths = 4 * Block.Size;

    /// <summary>
    /// Where no bound is at stake, Y − φ fades over this part of the horizon. Otherwise the few paths that pass a watershed,
    /// where the cost is very sensitive to the state, would make up the whole gap.
    /// </summary>
    private const double Memory = 0.1;

    /// <summary>So many steps of a stationary policy stand for its horizon in that.</summary>
    private const double StationarySpan = 100;

    private readonly ClosedLoop loop;
    private readonly StepGrid grid;
    private readonly RandomStream random;
    private readonly Hamiltonian hamiltonian;
    private readonly Regret regret;
    private readonly int n;
    private readonly int m;
    private readonly int stride;

    private GapSampler(ClosedLoop loop, StepGrid grid, RandomStream random, Hamiltonian hamiltonian)
    {
        (this.loop, this.grid, this.random, this.hamiltonian) = (loop, grid, random, hamiltonian);
        (n, m, regret) = (loop.Problem.StateCount, loop.Problem.ControlCount, new Regret(loop.Problem, hamiltonian));
        // An odd stride visits the times between a policy's slices too.
        stride = ((grid.Steps - 1) / MostNodes + 1) | 1;
    }

    /// <summary>The gap of a policy whose cost has the given size, or null if it is not finite.</summary>
    public static OptimalityGap? Of(
        Engine engine, ClosedLoop loop, StepGrid grid, RandomStream random, Effort effort, double costScale)
    {
        // A stop leaves the adjoint free on its border, so it cannot be integrated back from there. And the regret minimises H
        // over a box, which a filter is not.
        if (loop.Problem.Structure.HasStops || loop.Problem.Filter is not null
            || Hamiltonian.Of(loop.Problem) is not { } hamiltonian)
            return null;
        var sampler = new GapSampler(loop, grid, random, hamiltonian);
        var cloud = engine.Cloud(sampler.AffordablePaths(effort));
        var bound = loop.Problem is { IsStationary: false, Structure.IsSeparablyConvex: true }
            && sampler.regret.IsThorough && !grid.IsImplicit
            ? sampler.Sample(cloud, isBound: true)
            : null;
        if (bound?.Value <= costScale)
            return bound;
        // An unstable plant magnifies every error in the bound's adjoint, until the bound says nothing.
        var residual = sampler.Sample(cloud, isBound: false);
        return bound is null || residual?.Value < 0.01 * bound.Value.Value ? residual : bound;
    }

    private int AffordablePaths(Effort effort)
    {
        double work = 4 * loop.StepWork(grid) + regret.Work / stride;
        int paths = (effort with { Share = effort.Share / 8 }).Paths(work, grid.Steps, least: 2 * Rows.Granule);
        return loop.IsRandom ? Math.Min(paths, loop.Problem.Structure.IsLinearQuadratic ? Block.Size : MostPaths) : 1;
    }

    private OptimalityGap? Sample(Cloud cloud, bool isBound)
    {
        double[] sums = cloud.Sum(2, (block, share) =>
        {
            var powers = block.Borrow(2).Clear();
            Integrate(powers[..1], isBound, block);
            Elementwise.Multiply(powers[1..], powers[..1], powers[..1]);
            Dense.AddSums(share, powers);
        });
        double mean = sums[0] / cloud.Particles, variance = Math.Max(0, sums[1] / cloud.Particles - mean * mean);
        double error = cloud.Particles == 1 ? 0 : Math.Sqrt(variance / (cloud.Particles - 1));
        return double.IsFinite(mean + error) ? new OptimalityGap(mean, error, isBound) : null;
    }

    /// <summary>Runs a block forward, keeping the state at the start of each piece, and then takes the pieces backward.</summary>
    private void Integrate(Rows total, bool isBound, Block block)
    {
        int length = Math.Min(grid.Steps, Math.Max(MostRows / n, (int)Math.Sqrt(grid.Steps))), last = (grid.Steps - 1) / length;
        Rows starts = new((last + 1) * n, block.Count), states = new(length * n, block.Count);
        Rows path = loop.Start(block.Borrow(loop.PathHeight), random, block), x = path[..n];
        Rows y = block.Borrow(n), slope = block.Borrow(n);
        for (int piece = 0; piece <= last; piece++)
        {
            starts.Slice(piece * n, n).CopyFrom(x);
            loop.Advance(path, grid, piece * length, Math.Min(piece + 1, last) * length, random, block);
        }
        for (int piece = last; piece >= 0; piece--)
        {
            int first = piece * length, end = Math.Min(first + length, grid.Steps);
            x.CopyFrom(starts.Slice(piece * n, n));
            for (int step = first; step < end; step++)
            {
                states.Slice((step - first) * n, n).CopyFrom(x);
                loop.Advance(path, grid, step, step + 1, random, block);
            }
            for (int step = piece == last ? end : end - 1; step >= first; step--)
                Visit(total, step, step == end ? x : states.Slice((step - first) * n, n), y, slope, isBound, block);
        }
        GC.KeepAlive(starts);
        GC.KeepAlive(states);
    }

    /// <summary>Takes Y and its slope −Ẏ from the time after a step to the time before it, and adds the regret there.</summary>
    private void Visit(Rows total, int step, Rows x, Rows y, Rows slope, bool isBound, Block block)
    {
        using var scope = block.Scope();
        double t = grid.Time(step);
        var at = new Situation(t, x, loop.Control(t, x, block), y, block.Borrow(hamiltonian.CurvatureHeight));
        if (step == grid.Steps && loop.Problem.IsStationary)
            loop.Evaluate(t, default, y, x, block);
        else if (step == grid.Steps)
            hamiltonian.Terminal.Run(block, default, y, x);
        else
            StepBack(step, at, slope, isBound, block);
        slope.CopyFrom(StatePart(Slopes(at, y, block), at, isBound, block));
        if (step % stride != 0 && step != grid.Steps)
            return;
        for (int i = 0; i * n < at.Curvature.Height; i++)
            Sensitivity.AdjointRow(at.Curvature.Slice(i * n, n), i, loop.Policy, t, x, block);
        double before = grid.Time(Math.Max(0, step - 1) / stride * stride);
        double after = grid.Time(Math.Min(step + stride, grid.Steps));
        double weight = loop.Window.Weight(new TimeStep(step, (before + t) / 2, (after - before) / 2));
        regret.Add(total, weight * (after - before) / 2, at, isLocal: !isBound, block);
    }

    private void StepBack(int step, in Situation at, Rows slope, bool isBound, Block block)
    {
        double dt = grid.Length(step);
        Rows y = at.Adjoint, change = block.Borrow(n + m).Clear();
        if (hamiltonian.Shock is not null)
            RemoveNoise(step, at, change, block);
        // The trapezoid rule: by one Newton iteration from the later Y, or by one fixed-point iteration from Euler's step.
        change.Add(dt / 2, Slopes(at, grid.IsImplicit ? y : block.Borrow(n).CopyFrom(y).Add(dt, slope), block));
        var increment = StatePart(change, at, isBound, block).Add(dt / 2, slope);
        y.Add(1, !grid.IsImplicit ? increment : hamiltonian.Resolvent.Run(
            block, new Point(at.Time) { TimeStep = dt }, block.Borrow(n),
            at.State, at.Control, loop.Slopes(grid, at.Time, at.State, at.Control, block), increment));
        if (isBound)
            return;
        double span = loop.Problem.IsStationary ? StationarySpan * loop.Policy.Grid.Horizon : grid.Horizon;
        double kept = Math.Exp(-dt / (Memory * span));
        loop.Evaluate(at.Time, default, change[..n], at.State, block);
        Elementwise.Combine(y, kept, y, 1 - kept, change[..n]);
    }

    /// <summary>
    /// Subtracts Z ΔW, taken as the part of φ(x + σ ΔW) that is odd in ΔW, and so has mean zero exactly. If σ depends on x or u,
    /// its gradient is written to change, with the even part of φ subtracted from Y for the same reason.
    /// </summary>
    private void RemoveNoise(int step, in Situation at, Rows change, Block block)
    {
        using var scope = block.Scope();
        var now = new Point(at.Time);
        var increments = loop.Increments(grid, step, random, block);
        Rows moved = block.Borrow(n), ahead = block.Borrow(n), behind = block.Borrow(n);
        var shock = hamiltonian.Shock!.Run(block, now, block.Borrow(n), at.State, at.Control, increments);
        double middle = at.Time + grid.Length(step) / 2;
        loop.Evaluate(middle, default, ahead, moved.CopyFrom(at.State).Add(1, shock), block);
        loop.Evaluate(middle, default, behind, moved.CopyFrom(at.State).Add(-1, shock), block);
        if (hamiltonian.ShockSlopes is { } slopes)
        {
            var surprise = moved.CopyFrom(at.Adjoint).Add(-0.5, ahead).Add(-0.5, behind);
            slopes.Run(block, now, change, at.State, at.Control, surprise, increments);
        }
        at.Adjoint.Add(-0.5, ahead).Add(0.5, behind);
    }

    /// <summary>(H_x − ρ y, H_u), where ρ is the discount of a stationary problem.</summary>
    private Rows Slopes(in Situation at, Rows y, Block block)
    {
        var slopes = hamiltonian.Slopes.Run(block, new Point(at.Time), block.Borrow(n + m), at.State, at.Control, y);
        if (loop.Problem.StationaryDiscount > 0)
            slopes[..n].Add(-loop.Problem.Discount, y);
        return slopes;
    }

    /// <summary>
    /// The part in x of a gradient in (x, u). Where no bound is at stake it includes ∇uᵀH_u: that term vanishes at an optimum,
    /// and sends errors through the closed loop, where they do not grow.
    /// </summary>
    private Rows StatePart(Rows gradient, in Situation at, bool isBound, Block block)
    {
        if (isBound)
            return gradient[..n];
        if (loop.Problem.Structure.HasBounds)
            Elementwise.KeepInside(gradient[n..], at.Control, loop.Problem.Lower, loop.Problem.Upper);
        Sensitivity.AddControlPullback(gradient[..n], loop.Policy, at.Time, at.State, gradient[n..], block);
        return gradient[..n];
    }
}
