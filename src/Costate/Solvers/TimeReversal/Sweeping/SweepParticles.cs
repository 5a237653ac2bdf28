using Costate.Numerics;
using Costate.Policies;
using Costate.Reversal;

namespace Costate.Solvers;

/// <summary>One step of a sweep.</summary>
/// <param name="IsFinal">Whether its slice is that at the horizon.</param>
/// <param name="Old">The slice that is being replaced.</param>
/// <param name="Interval">The time over which its control is held.</param>
/// <param name="NextAdjoint">The new φ after that.</param>
internal sealed record SweepStep(bool IsFinal, Slice Old, TimeStep Interval, StateFunction NextAdjoint)
{
    /// <summary>The slice that φ is taken from, unless that is the slope of the terminal cost.</summary>
    public Slice? Next { get; init; }
}

/// <summary>The reversed particles at the time that a sweep has reached, and what each of them carries.</summary>
internal sealed class SweepParticles(Plant plant, Cloud cloud, IReversedParticles reversal, Backup backup)
{
    /// <summary>The region of a fit, in standard deviations.</summary>
    private const double Reach = 4;

    private readonly int n = plant.States;
    private readonly MeanCurvature curvature = new(plant, backup);
    private double[] centre = [];

    public Plant Plant => plant;

    public Cloud Cloud => cloud;

    public Backup Backup => backup;

    public ParticleArray States { get; } = cloud.Allocate(plant.States);

    /// <summary>r = Y − φ(x).</summary>
    public ParticleArray Residuals { get; } = cloud.Allocate(plant.AdjointHeight);

    /// <summary>The old policy's controls, before their bounds.</summary>
    public ParticleArray Controls { get; } = cloud.Allocate(plant.Controls);

    /// <summary>Q_u at those controls.</summary>
    public ParticleArray Slopes { get; } = cloud.Allocate(plant.Controls);

    public void StartAtHorizon()
    {
        cloud.ForEach(block =>
        {
            reversal.Start(States[block], block);
            Residuals[block].Clear();
        });
        centre = Gather(1).Data;
    }

    /// <summary>The states of the first particles, one a column.</summary>
    public Matrix Gather(int count) => cloud.Gather(States, n, count);

    /// <summary>Takes the particles back to a step, and finds where they are, their Q_u and the mean Q_uu.</summary>
    public (Hessian Hessian, Region Region)? Survey(SweepStep step, bool movesBack)
    {
        var origin = centre;
        var sums = cloud.Sum(curvature.SumCount + 2 * n, (block, share) =>
        {
            if (movesBack)
                reversal.StepBack(step.Interval.Index, States[block], block);
            var at = Locate(step, block);
            step.Old.Evaluate(Controls[block], default, at.State, block);
            var u = plant.Bounded(Controls[block], at.Interval, at.State, block);
            curvature.Add(share, at, u, Slopes[block].CopyFrom(backup.Gradient(at, u, block)[n..]), block);
            var powers = block.Borrow(2 * n);
            Elementwise.Deviation(powers[..n], at.State, origin, plant.Problem.Periods);
            Elementwise.Multiply(powers[n..], powers[..n], powers[..n]);
            Dense.AddSums(share[curvature.SumCount..], powers);
        });
        var region = new Region(new double[n], new double[n]);
        for (int i = 0; i < n; i++)
        {
            double shift = sums[^(2 * n - i)] / cloud.Particles, square = sums[^(n - i)] / cloud.Particles;
            (region.Centre[i], region.Reach[i]) = (origin[i] + shift, Reach * Math.Sqrt(Math.Max(0, square - shift * shift)));
        }
        centre = region.Centre;
        return curvature.FromSums(sums) is { } hessian && Array.TrueForAll(region.Reach, double.IsFinite)
            ? (hessian, region)
            : null;
    }

    public BackupPoint Locate(SweepStep step, Block block) =>
        new(step.Interval, step.NextAdjoint, States[block], Residuals[block], backup.DrawIncrement(step.Interval, block))
        {
            Units = plant.UnitsAt(States[block], block),
        };
}
