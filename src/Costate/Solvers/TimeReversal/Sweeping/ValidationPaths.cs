using Costate.Numerics;

namespace Costate.Solvers;

/// <summary>
/// Paths that no fit sees. All policies on one grid meet the same noise on them, so their costs can be compared closely.
/// </summary>
internal sealed class ValidationPaths(Plant plant, Cloud cloud, RandomStream random)
{
    private readonly int n = plant.States;

    public Candidate Measure(Policy policy) => MeasureOn(policy, policy.Grid);

    /// <summary>Runs the policy with its control held over each step of a grid.</summary>
    public Candidate MeasureOn(Policy policy, TimeGrid grid)
    {
        ParticleArray[] costs = [cloud.Allocate(1), cloud.Allocate(1)];
        var means = cloud.Sum(5 + 2 * n, (block, share) =>
        {
            // Rows 0 and 1 are the cost without and with the martingale, 2 and 3 their squares.
            var rows = block.Borrow(5 + n).Clear();
            var totals = new Totals(rows[..1], rows[1..2], rows[4..5], rows[5..], new double[n]);
            Simulate(policy, grid, totals, block);
            Elementwise.Combine(rows[1..2], 1, rows[..1], -1, rows[1..2]);
            costs[0][block].CopyFrom(rows[..1]);
            costs[1][block].CopyFrom(rows[1..2]);
            Elementwise.Multiply(rows[2..4], rows[..2], rows[..2]);
            Dense.AddSums(share, rows);
            totals.SquaredMeans.CopyTo(share[rows.Height..]);
        }).Select(sum => sum / cloud.Particles).ToArray();
        double Deviation(int i) => Math.Sqrt(Math.Max(0, means[2 + i] - means[i] * means[i]));
        // A poor adjoint adds variance instead of removing it.
        int better = Deviation(1) <= Deviation(0) ? 1 : 0;
        return new Candidate(policy, double.IsFinite(means[2 + better]) ? means[better] : double.PositiveInfinity)
        {
            RealisedCosts = costs[0],
            PathCosts = costs[better],
            Magnitude = means[4],
            StandardError = Deviation(better) / Math.Sqrt(cloud.Particles),
            Excursion = Array.ConvertAll(means[5..^n], Math.Sqrt),
            Spread = [.. means[5..^n].Zip(means[^n..], (square, mean) => Math.Sqrt(Math.Max(0, square - mean)))],
        };
    }

    /// <summary>
    /// The lead of a new policy, in units of its scale. A sweep predicts a small gain far better than these paths can measure it,
    /// so as far as their error allows, the prediction is believed.
    /// </summary>
    public double Lead(Candidate trial, Candidate old, double predicted)
    {
        if (!trial.IsFinite)
            return double.NegativeInfinity;
        double lead = trial.LeadOver(old), error = trial.Relative(Math.Min(PairedError(trial, old), old.StandardError));
        return lead + Math.Clamp(trial.Relative(predicted) - lead, 0, Tolerances.Confidence * error);
    }

    /// <summary>
    /// E[c − min(c, c₁, c₂, …)] over the costs of each path under a policy and under others on its grid. It is what foresight of
    /// the noise would gain by choosing among them, which is generous to feedback. The martingale must stay in these costs, as
    /// it is the very luck that makes another route the better one.
    /// </summary>
    public double GainOfChoice(Candidate own, IEnumerable<Candidate> others)
    {
        ParticleArray[] costs = [.. others.Where(other => other.IsFinite).Select(other => other.RealisedCosts!)];
        return !own.IsFinite ? 0 : cloud.Sum(1, (block, share) =>
        {
            for (int lane = 0; lane < block.Count; lane++)
            {
                double cost = own.RealisedCosts![block][0][lane], least = cost;
                foreach (var other in costs)
                    least = Math.Min(least, other[block][0][lane]);
                share[0] += cost - least;
            }
        })[0] / cloud.Particles;
    }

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
            Simulate(policy, policy.Grid, new Totals(rows[..1], rows[1..2], rows[2..3], rows[3..], new double[n]), block, box);
        }
        return box;
    }

    /// <summary>The standard error of the difference of two costs on the same paths.</summary>
    private double PairedError(Candidate one, Candidate other)
    {
        if (one.PathCosts is not { } first || other.PathCosts is not { } second || !other.IsFinite)
            return 0;
        double squares = cloud.Sum(1, (block, share) =>
        {
            var difference = block.Borrow(1).Fill([other.Cost - one.Cost]).Add(1, first[block]).Add(-1, second[block]);
            Elementwise.Multiply(difference, difference, difference);
            Dense.AddSums(share, difference);
        })[0];
        return Math.Sqrt(squares) / cloud.Particles;
    }

    private void Simulate(Policy policy, TimeGrid grid, Totals totals, Block block, Box? visited = null)
    {
        var x = plant.DrawStart(block.Borrow(n), random, block);
        Rows u = block.Borrow(plant.Controls), y = block.Borrow(n), alive = block.Borrow(1).Fill([1]);
        visited?.Include(x);
        for (int k = 0; k < grid.Steps; k++)
        {
            using var scope = block.Scope();
            policy.Evaluate(grid.Times[k], u, y, x, block, heldFor: grid[k].Length);
            var step = plant.Step.Advance(grid[k], x, u, plant.DrawNoise(grid[k], random, block), block);
            plant.Follow(x, alive, step, block);
            visited?.Include(x);
            totals.AddCost(step.Cost, block);
            Elementwise.AddDot(totals.Martingale, y, step.Shock);
            Elementwise.Deviation(y, x, plant.Problem.Start.Mean);
            totals.AddDeviation(y, grid[k].Length / grid.Horizon);
        }
        totals.AddCost(plant.TerminalCost(x, alive, block), block);
    }

    /// <summary>
    /// Each path's sums of the cost, of φᵀσ ΔW, whose mean is 0, and of |cost|. With d = x − mean start, the last two are the
    /// means over time of each path's d², and of the block's count × (mean d)².
    /// </summary>
    private readonly record struct Totals(Rows Cost, Rows Martingale, Rows Magnitude, Rows Squares, double[] SquaredMeans)
    {
        public void AddCost(Rows term, Block block)
        {
            var negativePart = block.Borrow(1);
            Elementwise.Clamp(negativePart, term, [double.NegativeInfinity], [0]);
            Cost.Add(1, term);
            Magnitude.Add(1, term).Add(-2, negativePart);
        }

        public void AddDeviation(Rows d, double weight)
        {
            Span<double> sums = stackalloc double[d.Height];
            Dense.AddSums(sums, d);
            for (int i = 0; i < d.Height; i++)
                SquaredMeans[i] += weight * sums[i] * sums[i] / d.Count;
            Elementwise.Multiply(d, d, d);
            Squares.Add(weight, d);
        }
    }
}
