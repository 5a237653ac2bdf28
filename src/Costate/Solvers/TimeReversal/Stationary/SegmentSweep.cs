using Costate.Formulas;
using Costate.Numerics;
using Costate.Policies;
using Costate.Simulation;

namespace Costate.Solvers;

/// <summary>How one sweep of a stationary problem is made.</summary>
/// <param name="Policy">The policy that the particles follow.</param>
/// <param name="CostToGo">The function (φ, V) that the sweep starts from, and that it gives better values of.</param>
/// <param name="Extent">Its units and its time step.</param>
/// <param name="Random">Its noise, which is new each time.</param>
internal sealed record SegmentSettings(Policy Policy, Slice CostToGo, Extent Extent, RandomStream Random)
{
    /// <summary>The steps over which a residual fades as it travels backward.</summary>
    public double Memory { get; init; } = 1;

    /// <summary>The factor on how far the exploring particles are spread.</summary>
    public double Exploration { get; init; } = 1;

    /// <summary>A constant that is taken off the running cost, so that V stays finite where the cost goes on for ever.</summary>
    public double Rate { get; init; }

    /// <summary>
    /// The chance in each step that a path is cut short, and pays <see cref="Fine"/> for each spread between it and the nearest
    /// stop. That keeps V finite, and gives it a slope towards the stops, while the policy does not yet reach any.
    /// </summary>
    public double KillingRate { get; init; }

    public double Fine { get; init; }

    /// <summary>Whether to find each particle's better control. If not, the policy's own stands in for it.</summary>
    public bool ImprovesControl { get; init; }
}

/// <summary>
/// The <see cref="Sweep"/> without time. Each particle goes on for a short segment of its path, and the adjoint and the cost to
/// go run back along it from their fitted values at its end. The solution is the function that this leaves as it is. A particle
/// that stops, is discounted away or runs away starts again, and no residual travels back across such a break.
/// </summary>
internal sealed class SegmentSweep(Plant plant, Segments segments, SegmentSettings settings)
{
    /// <summary>A residual of the adjoint is cut back to this many times the mean of their sizes.</summary>
    private const double Outlier = 4;

    /// <summary>The part of a step over which the control is improved. A control for the whole step would err by O(dt).</summary>
    private const double Brief = 1.0 / 32;

    private readonly int n = plant.States, m = plant.Controls;
    private readonly double[] coefficients = settings.Extent.Coefficients;
    private readonly Backup backup = new(
        plant, plant.Problem.Structure.HasAdditiveNoise ? Expectation.Opposite : Expectation.Orthogonal,
        settings.Random.Branch(0));

    private Exploration Exploration => segments.Exploration;

    private Point Extent => new(0) { Coefficients = coefficients };

    public void SimulateForward(Block block)
    {
        var (kind, x) = (Segments.KindOf(block.Index), segments.Ends(block));
        if (kind.Scatter > 0)
            Exploration.Scatter(x, settings.Exploration * kind.Scatter, settings.Random.Branch(1), Extent, block);
        x.CopyFrom(Exploration.Choose(Exploration.IsInside(x, Extent, block), x, Restart(-1, block), block));
        for (int k = 0; k < segments.Length; k++)
        {
            using var scope = block.Scope();
            var sample = segments[block.Index, k];
            settings.Policy.Slices[0].Evaluate(sample.OldControl, sample.Fitted, sample.State.CopyFrom(x), block);
            if (settings.CostToGo != settings.Policy.Slices[0])
                settings.CostToGo.Evaluate(default, sample.Fitted, x, block);
            var noise = plant.DrawNoise(Interval(k), settings.Random, block);
            var step = plant.Step.Advance(Interval(k), x, plant.Bounded(sample.OldControl, Interval(k), x, block), noise, block);
            var luck = settings.Random.Branch(2).Uniforms(block.Borrow(1), block, k);
            sample.GoesOn.CopyFrom(Exploration.IsInside(step.State, Extent, block));
            Elementwise.KeepInside(sample.GoesOn, luck.Add(1 / kind.Lifetime - 1, step.Weight), [-1], [0]);
            sample.Survival.CopyFrom(step.Weight);
            x.CopyFrom(sample.GoesOn[0].Contains(0)
                ? Exploration.Choose(sample.GoesOn, step.State, Restart(k, block), block)
                : step.State);
        }
    }

    public void SweepBackward(Block block)
    {
        var residual = block.Borrow(n + 1).Clear();
        for (int k = segments.Length - 1; k >= 0; k--)
        {
            using var scope = block.Scope();
            var sample = segments[block.Index, k];
            Elementwise.Multiply(residual, residual, sample.GoesOn);
            FindTargets(sample, Interval(k), residual, block);
            double fading = Math.Exp(-1 / settings.Memory);
            Elementwise.Combine(residual, fading, sample.Targets, -fading, sample.Fitted);
            CutOutliers(residual[..n], sample.State, block);
            sample.Control.CopyFrom(sample.OldControl);
            if (settings.ImprovesControl)
                ImproveControl(sample, Interval(k), residual[..n], block);
        }
    }

    private TimeStep Interval(int k) => new(k, 0, settings.Extent.Step);

    private Rows Restart(int k, Block block)
    {
        var (kind, random) = (Segments.KindOf(block.Index), settings.Random.Branch(4 + k));
        var x = plant.DrawStart(block.Borrow(n), random, block);
        if (kind.Scatter > 0)
            Exploration.Scatter(x, settings.Exploration * kind.Scatter, random, Extent, block);
        if (kind.StartsAtBorders && plant.Borders is not null)
        {
            Exploration.Scatter(x, 1, random.Branch(0), Extent, block);
            Exploration.ApproachBorder(x, random, Extent, block);
        }
        return x;
    }

    /// <summary>Y = Q_x + ∇uᵀ Q_u, and v = Q + residual.</summary>
    private void FindTargets(Sample sample, TimeStep interval, Rows residual, Block block)
    {
        var at = new BackupPoint(interval, CostToGo, sample.State, residual[..n], backup.DrawIncrement(interval, block));
        var touch = block.Borrow(1).Clear();
        var q = backup.GradientAndValue(at, CostToGo, plant.Bounded(sample.OldControl, interval, sample.State, block), block,
            touch);
        plant.PullBackBounds(q, sample.OldControl, interval, sample.State, block);
        Rows y = sample.Targets[..n].CopyFrom(q), slope = q.Slice(n, m), value = q[^1..];
        Sensitivity.AddControlPullback(y, settings.Policy, 0, sample.State, slope, block);
        if (plant.Borders is not null)
            Elementwise.MultiplyAdd(y, SlopeOfValue(sample, block).Add(-1, y), touch);
        Elementwise.Affine(value, value, [1], [-settings.Rate * interval.Length]);
        Elementwise.Combine(sample.Targets[n..], 1, value, 1, residual[n..]);
        Elementwise.Combine(sample.Surprise, 1, value, -1, sample.Fitted[n..]);
        if (settings.KillingRate > 0)
        {
            var distance = Exploration.Distance(sample.State, Extent, block);
            Elementwise.Combine(
                sample.Targets, 1 - settings.KillingRate, sample.Targets, settings.KillingRate * settings.Fine, distance);
        }
        sample.Targets.ReplaceNonFinite(sample.Fitted);
    }

    /// <summary>Borrows ∇V, which stands for the adjoint on the border of a rough stop. A network's φ is that already.</summary>
    private Rows SlopeOfValue(Sample sample, Block block) => settings.CostToGo is FittedSlice fitted
        ? fitted.AddSlopeOfValue(block.Borrow(n).Clear(), sample.State, block)
        : block.Borrow(n).CopyFrom(sample.Fitted);

    private void CostToGo(Rows result, Rows x, Block block) => settings.CostToGo.Evaluate(default, result, x, block);

    /// <summary>A Newton step on H at the particle's own adjoint. Only a control that moves the noise needs ∇φ too.</summary>
    private void ImproveControl(Sample sample, TimeStep interval, Rows residual, Block block)
    {
        var brief = interval.Part(0, Math.Max(Brief, plant.Step.Rule.ShortestPart));
        StateFunction adjoint = plant.Problem.Structure.HasControlledNoise ? CostToGo : (y, _, _) => y.CopyFrom(sample.Fitted);
        var at = new BackupPoint(brief, adjoint, sample.State, residual, backup.DrawIncrement(brief, block))
        {
            Units = plant.UnitsAt(sample.State, block),
        };
        var u = plant.Bounded(sample.OldControl, brief, sample.State, block);
        var curvature = new MeanCurvature(plant, backup) { UsesEveryBlock = true };
        var (slope, sums) = (backup.Gradient(at, u, block)[n..], new double[curvature.SumCount]);
        curvature.Add(sums, at, u, slope, block);
        if (curvature.FromSums(sums) is not { } hessian)
            return;
        sample.Control.CopyFrom(plant.Newton.Target(plant, backup, at, hessian, sample.OldControl, slope, block).Control);
        sample.Control.ReplaceNonFinite(sample.OldControl);
    }

    private void CutOutliers(Rows residual, Rows x, Block block)
    {
        var sizes = Exploration.AdjointSize(x, residual, Extent, block);
        Span<double> sum = [0];
        Dense.AddSums(sum, sizes);
        double limit = Outlier * sum[0] / sizes.Count;
        if (!double.IsNormal(limit))
            return;
        Elementwise.Combine(sizes, 1 / limit, sizes, 0, sizes);
        Elementwise.Clamp(sizes, sizes, [1], [double.PositiveInfinity]);
        Elementwise.Divide(residual, residual, sizes);
    }
}
