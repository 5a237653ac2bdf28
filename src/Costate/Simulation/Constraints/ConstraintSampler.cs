using Costate.Formulas;
using Costate.Numerics;
using Costate.Problems;
using static Costate.Simulation.MarginStatistics;

namespace Costate.Simulation;

/// <summary>What some paths show of each constraint, and what they cost.</summary>
/// <param name="Margins">One for each constraint.</param>
/// <param name="Cost">The mean cost.</param>
/// <param name="Magnitude">The mean of its absolute value.</param>
internal sealed record ConstraintSample(Margins[] Margins, double Cost, double Magnitude)
{
    public double CostError { get; init; }

    public bool IsMet => Array.TrueForAll(Margins, margins => margins.IsMet);
}

/// <summary>Runs policies on a plant, and measures how they keep its constraints.</summary>
internal sealed class ConstraintSampler(Engine engine, Problem problem)
{
    /// <summary>The sums of one constraint.</summary>
    private const int Chance = 0, Value = 2, Breach = 4, Below = 6, Late = 7, SumsEach = 8;

    /// <summary>A margin that never leaves zero has this scale, so that rounding errors are no breach.</summary>
    private const double LeastScale = 1e-9;

    private readonly MarginStatistics statistics = new(problem);
    private readonly ShockVariates? variates = ShockVariates.Of(problem);
    private readonly Constraint[] constraints = problem.Constraints;
    private readonly bool needsControl =
        Array.Exists(problem.Constraints, constraint => constraint.Margin.DependsOn(Role.Control));

    /// <summary>
    /// Enough paths for a small error in each mean and each probability, as far as a few seconds of work go. A probability gets
    /// some hundreds of events whatever they cost, and for a pilot no more than that.
    /// </summary>
    public static int SuggestedPaths(ClosedLoop loop, StepGrid grid, bool isPilot = false)
    {
        int affordable = (Effort.Full with { Share = 2 }).Paths(loop.StepWork(grid), grid.Steps, 8 * Block.Size);
        double For(Constraint constraint) => constraint.IsPathwise ? Math.Min(affordable, 2048)
            : constraint.Demand == Demand.InMean ? Math.Min(affordable, 16_384)
            : Math.Min(isPilot ? Math.Max(100 / constraint.Allowed, 2048)
                : Math.Clamp(affordable, 500 / constraint.Allowed, 5000 / constraint.Allowed), Acceptance.MostChancePaths);
        return loop.IsRandom ? Block.Size * (int)Math.Ceiling(loop.Problem.Constraints.Max(For) / Block.Size) : 1;
    }

    /// <summary>Each of the levels is that of a constraint's <see cref="Margins.Shortfall"/>.</summary>
    public ConstraintSample Sample(ClosedLoop loop, StepGrid grid, int paths, RandomStream random, double[]? levels = null)
    {
        levels ??= new double[constraints.Length];
        var cloud = engine.Cloud(loop.IsRandom ? paths : 1);
        int ends = 1 + 2 * problem.Stops.Length;
        var records = new Records(
            cloud, cloud.Allocate(statistics.Height), cloud.Allocate(ends), cloud.Allocate(ends),
                cloud.Allocate(variates?.Height ?? 1));
        double[] sizes = cloud.Sum(3 + constraints.Length, (block, sums) =>
        {
            var cost = Walk(loop, grid, random, levels, records, block);
            for (int lane = 0; lane < block.Count; lane++)
            {
                Add(sums, cost[0][lane]);
                sums[2] += Math.Abs(cost[0][lane]);
                for (int i = 0; i < constraints.Length; i++)
                    sums[3 + i] += ScaleOf(records.Statistics[block][(RowsEach * i)..], lane);
            }
        });
        Margins Summary(Constraint constraint, int i) =>
            Summarise(new(constraint, cloud.Particles, Math.Max(sizes[3 + i] / cloud.Particles, LeastScale)), i, levels[i],
                records);
        var (mean, error) = EstimateOf(sizes, cloud.Particles);
        return new ConstraintSample([.. constraints.Select(Summary)], mean, sizes[2] / cloud.Particles) { CostError = error };
    }

    private static double ScaleOf(Rows rows, int lane) =>
        Math.Min(rows[Largest][lane], Math.Max(rows[Reach][lane], Acceptance.Breach * rows[Largest][lane]));

    /// <summary>Fills the records of a block, and borrows its costs.</summary>
    private Rows Walk(ClosedLoop loop, StepGrid grid, RandomStream random, double[] levels, Records records, Block block)
    {
        Rows rows = records.Statistics[block], ends = records.Ends[block], u = block.Borrow(problem.ControlCount).Clear();
        Rows path = loop.Start(block.Borrow(loop.PathHeight), random, block), x = path[..problem.StateCount];
        var alive = loop.Alive(path) is { Height: > 0 } row ? row : block.Borrow(1).Fill([1]);
        double[] coefficients = [.. levels, 0];
        statistics.Reset(rows);
        for (int step = 0; step <= grid.Steps; step++)
        {
            using var scope = block.Scope();
            if (step > 0)
            {
                var increments = loop.Increments(grid, step - 1, random, block);
                variates?.Add(records.Shocks[block], grid, step - 1, x, u, increments, block);
                coefficients[^1] = loop.Window.Weight(grid.Fine[step - 1]);
                loop.Step(path, grid, step - 1, increments, block);
            }
            var at = new Point(grid.Time(step)) { TimeStep = step > 0 ? grid.Length(step - 1) : 0, Coefficients = coefficients };
            if (needsControl || variates?.NeedsControl == true)
                loop.Evaluate(at.Time, u, default, x, block);
            statistics.Update(rows, at, x, u, alive, block);
            if (step <= grid.Steps / 2)
                records.Early[block][..(ends.Height - 1)].CopyFrom(loop.Ends(path));
            if (step % 16 == 0 && loop.HasEnded(path))
                break;
        }
        ends[..1].CopyFrom(alive);
        ends[1..].CopyFrom(loop.Ends(path));
        return loop.Finish(block.Borrow(1), path, block);
    }

    private Margins Summarise(Margins margins, int index, double level, Records records)
    {
        var (cloud, perPath, ends, early, shocks) = records;
        var (constraint, count, gate) = (margins.Constraint, cloud.Particles, new Lock());
        var (worst, least) = (0.0, double.PositiveInfinity);
        double[] sums = cloud.Sum(SumsEach, (block, share) =>
        {
            var rows = perPath[block][(RowsEach * index)..];
            for (int lane = 0; lane < block.Count; lane++)
            {
                // A path that has stopped has no horizon at which to break anything. One that is not finite breaks everything.
                double weight = constraint.Demand == Demand.Always ? 1 : ends[block][0][lane];
                double g = double.IsNaN(rows[Least][lane]) ? -1e100 : Math.Clamp(rows[Least][lane], -1e100, 1e100);
                double breach =
                    constraint.Stop >= 0 || weight <= Survival.Ended ? 0 : constraint.IsEquation ? Math.Abs(g) : Math.Max(-g, 0);
                Add(share[Chance..], constraint.Stop >= 0 ? ends[block][1 + 2 * constraint.Stop][lane]
                    : breach > (constraint.IsChance ? 0 : margins.Tolerance) ? weight
                    : rows[Crossed][lane]);
                Add(share[Value..], weight * g);
                Add(share[Breach..], weight * breach);
                share[Below] += constraint.Demand == Demand.Always ? rows[Shortfall][lane]
                    : weight * (constraint.IsEquation ? level - g : Math.Max(level - g, 0));
                if (constraint.Stop >= 0 && problem.IsStationary)
                    share[Late] += ends[block][1 + 2 * constraint.Stop][lane] - early[block][2 * constraint.Stop][lane];
                lock (gate)
                    (worst, least) = (Math.Max(worst, breach), Math.Min(least, g));
            }
        });
        var mean = EstimateOf(sums[Value..], count);
        void Final(Rows g, Block block) =>
            Elementwise.Multiply(g, perPath[block].Slice(RowsEach * index + Least, 1), ends[block][..1]);
        return margins with
        {
            Probability = EstimateOf(sums[Chance..], count),
            Mean = constraint.Demand == Demand.InMean ? variates?.Refine(mean, cloud, shocks, Final) ?? mean : mean,
            Spread = mean.StandardError * Math.Sqrt(count),
            Depth = sums[Breach] / count,
            TypicalBreach = sums[Breach] > 0 ? sums[Breach + 1] / sums[Breach] : 0,
            Shortfall = sums[Below] / count,
            Late = sums[Late] / count,
            Worst = engine.Agree(worst),
            Least = -engine.Agree(-least),
            HasDirectNoise = statistics.HasDirectNoise[index],
        };
    }

    private static void Add(Span<double> sums, double value) => (sums[0], sums[1]) = (sums[0] + value, sums[1] + value * value);

    private static Estimate EstimateOf(double[] sums, int count) =>
        new(sums[0] / count, Math.Sqrt(Math.Max(0, sums[1] / count - Math.Pow(sums[0] / count, 2)) / Math.Max(1, count - 1)));

    /// <summary>
    /// What is kept of each path. Its ends are the probability of reaching the horizon, and then those of the stops, which are
    /// also kept at half the time.
    /// </summary>
    private sealed record Records(Cloud Cloud, ParticleArray Statistics, ParticleArray Ends, ParticleArray Early,
        ParticleArray Shocks);
}
