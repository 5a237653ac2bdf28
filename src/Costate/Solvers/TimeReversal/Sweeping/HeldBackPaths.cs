using Costate.Numerics;

namespace Costate.Solvers;

/// <summary>
/// Particles that no fit sees. All policies meet the same noise on them, so their costs can be compared closely.
/// </summary>
internal sealed class HeldBackPaths(Plant plant, Cloud cloud, RandomStream random)
{
    private readonly int n = plant.States;

    public Trial Measure(Policy policy) => MeasureOn(policy, policy.Steps);

    /// <summary>Runs the policy with its control held over each of so many steps.</summary>
    public Trial MeasureOn(Policy policy, int steps)
    {
        var means = cloud.Sum(5 + n, (block, share) =>
        {
            // Rows 0 and 1 are the cost without and with the martingale, 2 and 3 their squares.
            var totals = block.Borrow(5 + n).Clear();
            Simulate(policy, steps, new Totals(totals[..1], totals[1..2], totals[4..5], totals[5..]), block);
            Elementwise.Combine(totals[1..2], 1, totals[..1], -1, totals[1..2]);
            Elementwise.Multiply(totals[2..4], totals[..2], totals[..2]);
            Dense.AddSums(share, totals);
        }).Select(sum => sum / cloud.Particles).ToArray();
        double Deviation(int i) => Math.Sqrt(Math.Max(0, means[2 + i] - means[i] * means[i]));
        // A poor adjoint adds variance instead of removing it.
        int better = Deviation(1) <= Deviation(0) ? 1 : 0;
        return new Trial(policy, double.IsFinite(means[2 + better]) ? means[better] : double.PositiveInfinity)
        {
            Magnitude = means[4],
            Spread = Deviation(0),
            Unexplained = Deviation(better),
            Excursion = Array.ConvertAll(means[5..], squares => Math.Sqrt(squares / steps)),
        };
    }

    /// <summary>About how far a measured cost is from the true one. Differences between policies are closer.</summary>
    public double StandardError(Trial trial) => trial.Unexplained / Math.Sqrt(cloud.Particles);

    /// <summary>The mean of a function over the starts.</summary>
    public double MeanAtStart(StateFunction function) => cloud.Sum(1, (block, share) =>
    {
        var value = block.Borrow(1);
        function(value, plant.DrawStart(block.Borrow(n), random, block), block);
        Dense.AddSums(share, value);
    })[0] / cloud.Particles;

    /// <summary>The box that holds the first few hundred paths of a policy.</summary>
    public Box Cover(Policy policy)
    {
        var (box, block) = (new Box(n), new Block());
        for (int index = 0; index < 2; index++)
        {
            var rows = block.MoveTo(index, Block.Size).Borrow(3 + n).Clear();
            Simulate(policy, policy.Steps, new Totals(rows[..1], rows[1..2], rows[2..3], rows[3..]), block, box);
        }
        return box;
    }

    private void Simulate(Policy policy, int steps, Totals totals, Block block, Box? visited = null)
    {
        var x = plant.DrawStart(block.Borrow(n), random, block);
        Rows u = block.Borrow(plant.Controls), y = block.Borrow(n);
        double dt = plant.Problem.Horizon / steps;
        visited?.Include(x);
        for (int k = 0; k < steps; k++)
        {
            using var scope = block.Scope();
            var interval = new Interval(k, k * dt, dt);
            policy.Evaluate(interval.Start, u, y, x, block);
            var step = plant.Step.Advance(interval, x, u, plant.DrawNoise(interval, random, block), block);
            x.CopyFrom(step.State);
            visited?.Include(x);
            totals.AddCost(step.Cost, block);
            Elementwise.AddDot(totals.Martingale, y, step.Shock);
            Elementwise.Deviation(y, x, plant.Problem.Start.Mean);
            Elementwise.MultiplyAdd(totals.Squares, y, y);
        }
        totals.AddCost(plant.Step.Terminal(x, block)[..1], block);
    }

    /// <summary>Each path's sums of the cost, of φᵀσ ΔW, whose mean is 0, of |cost| and of (x − mean start)².</summary>
    private readonly record struct Totals(Rows Cost, Rows Martingale, Rows Magnitude, Rows Squares)
    {
        public void AddCost(Rows term, Block block)
        {
            var negativePart = block.Borrow(1);
            Elementwise.Clamp(negativePart, term, [double.NegativeInfinity], [0]);
            Cost.Add(1, term);
            Magnitude.Add(1, term).Add(-2, negativePart);
        }
    }
}
