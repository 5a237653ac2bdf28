using Costate.Numerics;
using Costate.Regression;

namespace Costate.Solvers;

/// <summary>A policy, with what the held-back particles make of it.</summary>
/// <param name="Policy">The policy.</param>
/// <param name="Cost">Its mean cost on the solver's grid; +∞ if any path has no finite cost.</param>
/// <param name="Spread">The standard deviation of the cost of a path.</param>
/// <param name="Unexplained">The same after the martingale is subtracted: what the adjoint does not foresee.</param>
/// <param name="Excursion">The root mean square, over paths and time, of each state's distance from its mean start.</param>
internal sealed record Trial(Policy Policy, double Cost, double Spread, double Unexplained, double[] Excursion)
{
    /// <summary>E ∫ ½ uᵀ H_uu u dt as the last sweep saw it: what the control is worth, whatever constant the cost includes.</summary>
    public double Effort { get; init; }

    /// <summary>The most that a richer basis could gain, as the last sweep saw it.</summary>
    public double Leftover { get; init; } = double.PositiveInfinity;

    /// <summary>The basis that a sweep fitted the policy on, or null if it came from elsewhere.</summary>
    public BasisPlan? Plan { get; init; }

    /// <summary>The size against which changes of the cost are judged. The cost itself will not do, as it may be 0.</summary>
    public double Scale => Spread + Effort;

    public bool IsFinite => double.IsFinite(Cost);
}

/// <summary>Particles that no fit sees. All policies meet the same noise on them, so their costs can be compared closely.</summary>
internal sealed class HeldBackPaths(Plant plant, Cloud cloud, RandomStream random)
{
    public int Count => cloud.Particles;

    public Trial Measure(Policy policy)
    {
        var sums = cloud.Sum(4 + plant.States, (block, share) =>
        {
            Rows totals = block.Borrow(4 + plant.States).Clear(), costs = totals[..2];
            Simulate(policy, costs[..1], costs[1..], totals[4..], block);
            costs[1..].Add(1, costs[..1]);
            Elementwise.Multiply(totals[2..4], costs, costs);
            Dense.AddSums(share, totals);
        });
        double Deviation(int i) => Math.Sqrt(Math.Max(0, sums[2 + i] / Count - Math.Pow(sums[i] / Count, 2)));
        // A poor adjoint adds variance instead of removing it.
        int better = Deviation(1) <= Deviation(0) ? 1 : 0;
        double cost = double.IsFinite(sums[2 + better]) ? sums[better] / Count : double.PositiveInfinity;
        var excursion = Array.ConvertAll(sums[4..], squares => Math.Sqrt(squares / Count / policy.Steps));
        return new Trial(policy, cost, Deviation(0), Deviation(better), excursion);
    }

    /// <summary>Names the formula, time and state at which the policy's paths first stop being finite.</summary>
    public string Explain(Policy policy)
    {
        var block = new Block();
        for (int index = 0; index * Block.Size < Count; index++)
        {
            string? reason = null;
            block.MoveTo(index, Math.Min(Block.Size, Count - index * Block.Size));
            Simulate(policy, block.Borrow(1).Clear(), block.Borrow(1), block.Borrow(plant.States), block, (interval, x, u, result) =>
            {
                for (int lane = 0; lane < block.Count && reason is null; lane++)
                    reason = result.IsFiniteAt(lane) ? null : Faults.NonFinite(plant.Problem, interval, x.Particle(lane), u.Particle(lane));
            });
            if (reason is not null)
                return reason;
        }
        return "the cost of the paths overflows";
    }

    /// <summary>Adds up each path's cost, and the martingale −Σ φᵀσ ΔW, whose mean is 0.</summary>
    private void Simulate(Policy policy, Rows cost, Rows martingale, Rows squares, Block block, Action<Interval, Rows, Rows, Rows>? watch = null)
    {
        var x = plant.DrawStart(block.Borrow(plant.States), random, block);
        Rows control = block.Borrow(plant.Controls), y = block.Borrow(plant.States), gains = block.Borrow(1).Clear();
        for (int k = 0; k < policy.Steps; k++)
        {
            using var scope = block.Scope();
            var interval = Interval.Of(policy, k);
            policy.Slices[k].Evaluate(control, y, x, block);
            var u = plant.Bounded(control, block);
            var step = plant.Step.Advance(interval, x, u, plant.DrawNoise(interval, random, block), block);
            watch?.Invoke(interval, x, u, step.State);
            watch?.Invoke(interval, x, u, step.Cost);
            x.CopyFrom(step.State);
            cost.Add(1, step.Cost);
            Elementwise.AddDot(gains, y, step.Shock);
            Elementwise.Deviation(y, x, plant.Problem.Start.Mean);
            Elementwise.MultiplyAdd(squares, y, y);
        }
        var final = plant.Step.Terminal(x, block)[..1];
        watch?.Invoke(new Interval(policy.Steps, plant.Problem.Horizon, 0), x, control, final);
        cost.Add(1, final);
        martingale.Add(-1, gains);
    }
}
