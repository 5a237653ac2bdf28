using Costate.Formulas;
using Costate.Numerics;

namespace Costate.Solvers;

/// <summary>What the samples of a sweep say of the units that the next should use, and of the fit.</summary>
internal sealed class SegmentSurvey(Plant plant, Segments segments)
{
    /// <summary>What a step may move a state by, in spreads: through the drift, and through the noise.</summary>
    private const double DriftMove = 0.08, NoiseMove = 0.25;

    /// <summary>
    /// The part of a deviation that the feedback may take back in one step. Beyond 2 a held control overshoots.
    /// </summary>
    private const double FeedbackMove = 0.3;

    /// <summary>The size of the deviation that probes the feedback, in spreads. It is wide enough to straddle a switch.</summary>
    private const double Probe = 0.2;

    /// <summary>The most that a unit changes by from one sweep to the next.</summary>
    private const double Change = 1.5;

    /// <summary>
    /// The moves are measured on paths that have gone this many steps unbroken, so that their fast modes have settled.
    /// </summary>
    private const int Settled = 3;

    private readonly Block block = new(Segments.Lanes);
    private readonly double[] ways = Extent.WaysToStops(plant.Problem);
    private readonly int n = plant.States;

    /// <summary>
    /// The mean of Q − V over the true paths. Over the step it is the part of the long-run average not yet taken off.
    /// </summary>
    public double Surprise => Values(segments.True, sample => sample.Surprise).DefaultIfEmpty().Average();

    /// <summary>The mean of v over the true paths, in their own units.</summary>
    public double Level => Values(segments.True, sample => plant.UnitsAt(sample.State, block) is { Vary: true } units
        ? Elementwise.Divide(block.Borrow(1), sample.Targets[n..], units.Cost)
        : sample.Targets[n..]).DefaultIfEmpty().Average();

    /// <summary>
    /// A state that the paths leave still keeps its spread. Until they reach a stop, the spreads span the way there.
    /// </summary>
    public Extent Next(Extent old, Policy policy)
    {
        bool stops = segments.True.Any(sample => sample.Survival[0].Contains(0));
        var (centre, spread) = (new double[n], new double[n]);
        for (int i = 0; i < n; i++)
        {
            (centre[i], double seen) = Moments(i);
            seen = Math.Max(seen > Scales.Stillness * old.Spread[i] ? seen : old.Spread[i], stops ? 0 : ways[i]);
            (centre[i], spread[i]) = (double.IsFinite(centre[i]) ? centre[i] : old.Centre[i], Towards(old.Spread[i], seen));
        }
        // The size of a control such as a heading says nothing of how much a change of it matters.
        bool IsFixed(int j) =>
            double.IsFinite(plant.Problem.Upper[j] - plant.Problem.Lower[j]) || !plant.Problem.Structure.IsControlAffine;
        double[] controls = [.. old.Controls.Select((scale, j) => IsFixed(j)
            ? scale
            : Towards(scale, MeanSize(segments.All, sample => InUnits(sample, new(0, 0, old.Step)).Slice(j, 1))))];
        return new(centre, spread, controls, Towards(old.Step, Step(old, policy)));
    }

    /// <summary>The step that keeps every move within its limit; +∞ if nothing moves.</summary>
    public double Step(Extent extent, Policy policy)
    {
        var sums = new double[2 * n + 1];
        for (int index = 0; index < segments.Blocks; index++)
            AddMoves(sums, extent, policy, block.MoveTo(index, Segments.Lanes));
        double[] moves = Array.ConvertAll(sums, sum => Math.Sqrt(Math.Abs(sum) / (segments.Blocks * Segments.Lanes)));
        double feedback = moves[^1] * moves[^1] / Math.Sqrt(Math.Min(n, plant.Controls)) / FeedbackMove;
        return extent.Step / Math.Max(
            Math.Max(moves[..n].Max() / DriftMove, Math.Pow(moves[n..^1].Max() / NoiseMove, 2)), feedback);
    }

    /// <summary>How much the cost to go varies over the particles.</summary>
    public double CostScale(Extent extent)
    {
        double[] values = Values(segments.True, sample => sample.Targets[n..]);
        double mean = values.Average();
        double slope = MeanSize(segments.All, sample => AdjointSize(sample, sample.Targets[..n], extent));
        double level = plant.Borders is null ? 0 : Math.Max(Math.Abs(mean) / 2, values.Average(value => Math.Abs(value - mean)));
        return Math.Max(slope / Math.Sqrt(n), level) is > 0 and < double.MaxValue and var scale ? scale : 1;
    }

    /// <summary>The mean square of Y − φ, as a part of that of Y.</summary>
    public double Misfit(Extent extent)
    {
        double Square(Func<Sample, Rows> y) =>
            Values(segments.All, sample => AdjointSize(sample, y(sample), extent)).Sum(size => size * size);
        return Square(sample => block.Borrow(n).CopyFrom(sample.Targets).Add(-1, sample.Fitted))
            / Square(sample => sample.Targets[..n]);
    }

    /// <summary>The range of the samples.</summary>
    public Box Cover()
    {
        var box = new Box(n);
        foreach (var sample in segments.All)
            box.Include(sample.State);
        return box;
    }

    private static double Towards(double old, double seen) =>
        double.IsNormal(seen) ? Math.Clamp(seen, old / Change, old * Change) : old;

    private Rows AdjointSize(Sample sample, Rows y, Extent extent) =>
        segments.Exploration.AdjointSize(sample.State, y, new Point(0) { Coefficients = extent.Coefficients }, block);

    private Rows InUnits(Sample sample, TimeStep step) =>
        plant.UnitsAt(sample.State, block).OfControl(plant.Bounded(sample.OldControl, step, sample.State, block), block);

    private double MeanSize(IEnumerable<Sample> samples, Func<Sample, Rows> row) =>
        Values(samples, row).DefaultIfEmpty().Average(Math.Abs);

    /// <summary>The finite values of a row, at every third step.</summary>
    private double[] Values(IEnumerable<Sample> samples, Func<Sample, Rows> row)
    {
        var values = new List<double>();
        foreach (var sample in samples.Where((_, k) => k % 3 == 0))
        {
            using var scope = block.Scope();
            values.AddRange(row(sample)[0]);
        }
        values.RemoveAll(value => !double.IsFinite(value));
        return [.. values];
    }

    private (double Mean, double Spread) Moments(int i)
    {
        double[] values = Values(segments.True, sample => segments.Exploration.Coordinates(sample.State, block).Slice(i, 1));
        double period = plant.Problem.Periods[i];
        double mean = period > 0 ? Circle.Mean(values, period) : values.Sum() / values.Length;
        double squares = values.Sum(value => Math.Pow(period > 0 ? Math.IEEERemainder(value - mean, period) : value - mean, 2));
        return (mean, Math.Sqrt(squares / values.Length));
    }

    /// <summary>
    /// The squares of each state's move by the drift and by the noise, and the trace of the feedback's part in the Jacobian of
    /// the step, from one random probe for each particle (Hutchinson's estimate).
    /// </summary>
    private void AddMoves(Span<double> sums, Extent extent, Policy policy, Block block)
    {
        var samples = segments.Of(block.Index).Take(Settled + 1).ToArray();
        var sample = samples[^1];
        var (random, step) = (new RandomStream(0, Purpose.Exploration), new TimeStep(0, 0, extent.Step));
        Rows x = sample.State, u = plant.Bounded(sample.OldControl, step, x, block);
        var quiet = block.Borrow(plant.Problem.NoiseCount).Clear();
        Rows signs = random.Signs(block.Borrow(n), block, 1, Probe), probed = block.Borrow(u.Height);
        var rows = block.Borrow(2 * n + 1).Clear();
        var beside = segments.Exploration.Move(x, signs, new Point(0) { Coefficients = extent.Coefficients }, block);
        // The filter's own feedback is as fast as any step, and so must not set its length.
        policy.Slices[0].Evaluate(probed, default, beside, block);
        probed = plant.Bounded(probed, step, x, block);
        Rows InSpreads(Rows state)
        {
            var coordinates = segments.Exploration.Coordinates(state, block);
            Elementwise.Affine(coordinates, coordinates, [.. extent.Spread.Select(spread => 1 / spread)], []);
            return coordinates;
        }

        var drifted = InSpreads(plant.Step.Advance(step, x, u, quiet, block).State);
        rows[..n].CopyFrom(drifted).Add(-1, InSpreads(x));
        var shaken = InSpreads(plant.Step.Advance(step, x, u, plant.DrawNoise(step, random, block), block).State);
        rows[n..^1].CopyFrom(shaken).Add(-1, drifted);
        Elementwise.Multiply(rows[..^1], rows[..^1], rows[..^1]);
        Elementwise.AddDot(
            rows[^1..], signs, InSpreads(plant.Step.Advance(step, x, probed, quiet, block).State).Add(-1, drifted));
        Elementwise.Affine(rows[^1..], rows[^1..], [1 / (Probe * Probe)], []);
        foreach (var before in samples[..^1])
            Elementwise.Multiply(rows, rows, before.GoesOn);
        Regression.LeastSquares.DropNonFinite(default, rows);
        Dense.AddSums(sums, rows);
    }
}
