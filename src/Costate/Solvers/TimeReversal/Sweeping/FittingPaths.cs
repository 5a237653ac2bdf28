using System.Runtime.CompilerServices;
using Costate.Numerics;
using Costate.Problems;
using Costate.Reversal;
using Costate.Simulation;

namespace Costate.Solvers;

/// <summary>
/// The particles that a sweep fits to: simulated forward, and then reversed. They only choose where the fit is made, so
/// they are spread a little beyond the true law, which is singular wherever the start is known or a state has no noise.
/// For the same reason a particle that meets a stop need not end: it is turned back, and the cloud keeps its size.
/// </summary>
internal sealed class FittingPaths(Plant plant, Cloud cloud, IReversal reversal, Func<Purpose, RandomStream> random)
{
    /// <summary>The most jitter at the start, relative to the state, where that may have to stay positive.</summary>
    private const double Proportion = 0.05;

    private ParticleArray earlier = cloud.Allocate(plant.States);
    private ParticleArray later = cloud.Allocate(plant.States);
    private readonly ParticleArray alive = cloud.Allocate(1);

    public Cloud Cloud => cloud;

    public IReversal Reversal => reversal;

    /// <summary>The random numbers behind the forward noise.</summary>
    public RandomStream Noise { get; } = random(Purpose.Fitting);

    /// <summary>The part of the particles that had met no stop before each step, or null if there are no stops.</summary>
    public double[]? Survival { get; private set; }

    /// <summary>Runs the particles under a policy. They start with the jitter, and gather twice as much on their way.</summary>
    /// <param name="policy">The policy.</param>
    /// <param name="jitter">A standard deviation for each state.</param>
    /// <param name="box">A box to hold them in, so that one which runs away does not take the whole fit with it.</param>
    public void SimulateForward(Policy policy, double[] jitter, Box? box = null)
    {
        cloud.ForEach(block =>
        {
            var start = plant.DrawStart(block.Borrow(plant.States), Noise, block);
            Spread(earlier[block].CopyFrom(start), jitter, -1, 0, block);
            plant.Borders?.TurnBack(earlier[block], start, 0, block);
            Elementwise.Fill(alive[block], 1);
        });
        Survival = plant.Borders is null ? null : new double[policy.Steps];
        for (int k = 0; k < policy.Steps; k++)
        {
            Survival?[k] = cloud.Sum(1, (block, share) => Dense.AddSums(share, alive[block]))[0] / cloud.Particles;
            var interval = policy.Grid[k];
            var stepJitter = Array.ConvertAll(jitter, size => 2 * size * Math.Sqrt(interval.Length / policy.Grid.Horizon));
            cloud.ForEach(block =>
            {
                later[block].CopyFrom(Advance(policy, interval, earlier[block], block));
                Spread(later[block], stepJitter, interval.Index, interval.End, block);
                later[block].ReplaceNonFinite(earlier[block]);
                plant.Borders?.TurnBack(later[block], earlier[block], interval.End, block);
                if (box is not null)
                    Elementwise.Clamp(later[block], later[block], box.Lower, box.Upper);
            });
            reversal.Record(k, earlier, later);
            (earlier, later) = (later, earlier);
        }
    }

    /// <summary>The first few reversed paths of a policy, with no jitter to speak of.</summary>
    public SamplePaths SampleReversed(Policy policy, int count)
    {
        SimulateForward(policy, new double[plant.States]);
        var sample = new SamplePaths(plant.Problem, count, policy.Grid);
        cloud.ForEach(block =>
        {
            Rows x = block.Borrow(plant.States), u = block.Borrow(plant.Controls), y = block.Borrow(plant.States);
            reversal.Start(x, block);
            for (int k = policy.Steps; k >= 0 && block.First < count; k--)
            {
                using var scope = block.Scope();
                if (k < policy.Steps)
                    reversal.StepBack(k, x, block);
                policy.Evaluate(sample.Times[k], u, y, x, block);
                sample.X.Store(k, x, block);
                sample.U.Store(k, u, block);
                sample.Y.Store(k, y, block);
            }
        });
        return sample;
    }

    private Rows Advance(Policy policy, TimeStep interval, Rows x, Block block)
    {
        var control = block.Borrow(plant.Controls);
        policy.Slices[interval.Index].Evaluate(control, default, x, block);
        var noise = plant.DrawNoise(interval, Noise, block);
        var step = plant.Step.Advance(interval, x, plant.Bounded(control, interval, x, block), noise, block);
        if (plant.Borders is not { } borders)
            return step.State;
        alive[block].CopyFrom(borders.Weighted(alive[block], step.Weight, block));
        return borders.Choose(step.Weight, step.State, x, block);
    }

    private void Spread(Rows x, double[] jitter, int step, double time, Block block)
    {
        Rows normals = random(Purpose.Spreading).Normals(block.Borrow(x.Height), block, step), size = block.Borrow(x.Height);
        KeepInDomain(size.Fill(jitter), x, step < 0 ? Proportion : Proportion / 5);
        if (plant.Problem.Filter is { } filter)
            filter.MoveInside(time, x, size, normals, block);
        else
            Elementwise.MultiplyAdd(x, size, normals);
    }

    /// <summary>The jitter of a state that cannot be negative is at most a part of it.</summary>
    [MethodImpl(Simd.Hot)]
    private void KeepInDomain(Rows size, Rows x, double proportion)
    {
        for (int i = 0; i < x.Height; i++)
        {
            Span<double> sizes = size[i], states = x[i];
            for (int lane = 0; plant.Problem.Domains[i] != Domain.Real && lane < sizes.Length; lane++)
                sizes[lane] = double.MinNative(sizes[lane], proportion * Math.Abs(states[lane]));
        }
    }
}
