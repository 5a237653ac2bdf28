using Costate.Numerics;
using Costate.Policies;
using Costate.Regression;

namespace Costate.Solvers;

/// <summary>The stationary sweep on a basis: each round regresses φ, V and the control on the samples of one segment.</summary>
internal sealed class BasisIteration(StationarySearch search, BasisPlan plan)
{
    private const int FirstRounds = 30, MostRuns = 3;

    /// <summary>
    /// The memory starts at one step and grows by this factor in each round. Over a long memory an unstable loop would blow the
    /// residuals up; over a short one the iteration is that of a horizon which grows until the loop is stable.
    /// </summary>
    private const double MemoryGrowth = 1.25;

    /// <summary>
    /// A start that is stable first has its own adjoint found, as the best control for an adjoint of zero may be infinite.
    /// </summary>
    private const int EvaluationRounds = 5;

    /// <summary>The step size falls from the first to the second at this slope, over a run of length 1.</summary>
    private const double FirstStep = 0.6, LastStep = 0.1, StepSlope = 1.5;

    private readonly Plant plant = search.Plant;
    private readonly Segments segments = search.Segments;
    private readonly BasisPlacer placer = new(plan, search.Plant.Problem.Periods);
    private readonly int n = search.Plant.States, m = search.Plant.Controls;
    private int rounds;
    private bool isStable;

    /// <summary>If not, it gives up as soon as the basis is seen to be far too poor.</summary>
    public bool IsLastResort { get; init; }

    /// <summary>If it is given, it takes the place of the plan.</summary>
    public ScalingLaw? Scaling { get; init; }

    public Trial Improve(Trial start)
    {
        search.Extent = start.Extent;
        isStable = start.Candidate.IsFinite;
        Trial? best = null;
        var slice = start.Policy.Slices[0];
        for (int run = 0; run < MostRuns && search.History.IsOpen; run++)
        {
            slice = Run(slice, FirstRounds << run);
            var trial = search.Measure(search.PolicyOf(slice), Scaling is null ? plan.ToString() : "scaling law") with
            {
                Misfit = search.Survey.Misfit(search.Extent),
            };
            double gain = best is null ? double.PositiveInfinity : trial.LeadOver(best);
            best = gain > -Tolerances.StationaryRun ? trial : best;
            bool isPoor = !(trial.Misfit < Tolerances.PoorStationaryFit || (Scaling is not null && run == 0))
                || trial.LeadOver(start) < -Tolerances.SameOptimum;
            bool isSettled = gain < Tolerances.StationaryRun || trial.Misfit < Tolerances.ExactStationaryFit;
            if (isSettled || (!trial.Candidate.IsFinite && run > 0) || (isPoor && !IsLastResort))
                break;
        }
        return best ?? start;
    }

    /// <summary>The step shrinks towards the end, which averages out the noise of the samples.</summary>
    private Slice Run(Slice slice, int count)
    {
        double halfWay = double.NaN;
        for (int round = 0; round < count && search.History.AllGoOn(); round++)
        {
            search.Sweep(search.Settings(search.PolicyOf(slice), slice) with
            {
                Memory = isStable ? search.LongestMemory : Math.Min(Math.Pow(MemoryGrowth, rounds), search.LongestMemory),
                ImprovesControl = rounds++ >= (isStable ? EvaluationRounds : 0),
            });
            halfWay = round == count / 2 ? search.Survey.Level : halfWay;
            double stepSize = Math.Min(FirstStep, LastStep + StepSlope * (count - round - 1) / count);
            slice = Fit(Math.Min(search.Context.Options.StepSize ?? 1, stepSize)) ?? slice;
        }
        if (isStable && halfWay < 0 && search.Survey.Level < Tolerances.EndlessGain * halfWay && Scaling is not null)
            throw Faults.Infinite(plant.Problem, "the longer a policy saves, the more it gains");
        return slice;
    }

    /// <summary>Null if the fit is not finite.</summary>
    private FittedSlice? Fit(double stepSize)
    {
        var basis = Scaling?.Basis ?? Place();
        int p = basis.Count, height = p + n + 1 + m;
        var weights = new Matrix(n + 1 + m, p);
        foreach (var group in Enumerable.Range(0, weights.Height).GroupBy(UnitOf))
        {
            var sums = Sums(basis, group.Key, stepSize);
            var (regression, moments) = (new LeastSquares(basis, sums.Part(0, 0, p, p)), sums.Part(p, 0, height - p, p));
            foreach (int i in group)
            {
                var row = moments.Part(i, 0, 1, p);
                weights.Paste(i, 0, Scaling?.Fit(i, sums, row) ?? regression.Fit(row));
            }
        }
        return !weights.IsFinite ? null : new FittedSlice(basis, weights.Part(n + 1, 0, m, p), weights.Part(0, 0, n, p))
        {
            Value = weights.Part(n, 0, 1, p),
            Region = Scaling is not null ? null : search.Survey.Cover().Widened(Tolerances.BeyondSamples),
        };
    }

    private Basis Place()
    {
        Sample[] samples = [.. segments.All];
        Matrix Gather(int count) =>
            Matrix.From(n, count, (i, j) => samples[j * 37 % samples.Length].State[i][j % Segments.Lanes]);
        double[] mean = Moments.Of(Gather(Block.Size)).Mean;
        return placer.Place(
            0, [.. mean.Select((entry, i) => plant.Problem.Periods[i] > 0 ? search.Extent.Centre[i] : entry)], Gather);
    }

    /// <summary>Where the problem scales with its state, each row of (Y, v, u) is fitted in relative terms.</summary>
    private Unit UnitOf(int row) => plant.Homogeneity is not { } law ? Unit.None
        : row < n ? Unit.Adjoint
        : row == n ? Unit.Cost
        : law.IsAmount[row - n - 1] ? Unit.Amount : Unit.None;

    /// <summary>
    /// The Gram matrix of ψ and the old (φ, V, u) moved a step towards their targets, added up in a fixed order.
    /// </summary>
    private Matrix Sums(Basis basis, Unit unit, double stepSize)
    {
        int p = basis.Count, height = p + n + 1 + m;
        var shares = new Matrix[segments.Blocks];
        segments.ForEach(search.Engine, block =>
        {
            var share = shares[block.Index] = new Matrix(height, height);
            foreach (var sample in segments.Of(block.Index))
            {
                using var scope = block.Scope();
                var (rows, units) = (block.Borrow(height), plant.UnitsAt(sample.State, block));
                basis.Evaluate(rows[..p], sample.State, block);
                Elementwise.Combine(rows[p..], 1 - stepSize, sample.Old, stepSize, sample.New);
                if (unit == Unit.Cost)
                    Elementwise.Divide(rows, rows, units.Cost);
                else if (unit != Unit.None)
                    Elementwise.Multiply(rows, rows, unit == Unit.Adjoint ? units.PerAdjoint : units.PerAmount);
                LeastSquares.DropNonFinite(default, rows);
                Dense.AddGram(share.Data, rows, rows);
            }
        });
        return Dense.Mirror(shares.Aggregate((sum, share) => sum.Add(1, share)));
    }

    private enum Unit
    {
        None,
        Adjoint,
        Cost,
        Amount,
    }
}
