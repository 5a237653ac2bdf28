using Costate.Numerics;
using Costate.Reversal;
using Costate.Simulation;

namespace Costate.Solvers;

/// <summary>Puts together the particles, reversal and backup of a descent, on one engine and as the options ask.</summary>
internal sealed record Workshop(SolveContext Context, Engine Engine, Plant Plant)
{
    private const int MixtureComponents = 8;
    private const int RefereePaths = 2 * Block.Size;

    /// <summary>See <see cref="SweepSettings.Memory"/>.</summary>
    private const double Memory = 0.1;

    public Problem Problem => Plant.Problem;

    private bool IsLsmc => Context.Options.Method == Method.Lsmc;

    public HeldBackPaths HeldBack(int particles) => new(Plant, Engine.Cloud(particles), Context.Random(Purpose.HeldBack));

    public Descent Descent(HeldBackPaths heldBack, int particles, int steps, ReversalKind kind = ReversalKind.Replay)
    {
        var paths = Paths(particles, steps, kind);
        // The products of two noises have mean 0, and are small enough to leave to the regression unless σ varies.
        var backup = IsLsmc ? new Backup(Plant, Expectation.Sampled, paths.Noise)
            : Backup(Problem.Structure.HasAdditiveNoise ? Expectation.Opposite : Expectation.Orthogonal);
        return new Descent(Plant, paths, new Sweep(Plant, paths.Cloud, paths.Reversal, backup), heldBack)
        {
            LargestStep = Math.Min(1, Context.Options.StepSize ?? 1),
            Memory = IsLsmc ? 0 : Memory,
        };
    }

    /// <summary>A short descent on a few particles, for the trial runs that come before the solve proper.</summary>
    public Descent Pilot(int steps)
    {
        int particles = Sizing.PilotParticles(Problem);
        return Descent(HeldBack(Math.Max(Block.Size, particles)), particles, steps) with { MostSweeps = 12, Tolerance = 1e-3 };
    }

    public Backup Backup(Expectation expectation) => new(Plant, expectation, Context.Random(Purpose.Cubature));

    public FittingPaths Paths(int particles, int steps, ReversalKind kind)
    {
        var cloud = Engine.Cloud(particles);
        int components = kind == ReversalKind.Gaussian ? 1 : MixtureComponents;
        IReversal reversal = kind == ReversalKind.Replay
            ? new ReplayReversal(cloud, Plant.States, steps)
            : new MixtureReversal(cloud, Plant.States, steps, components, Context.Random(Purpose.Reversal));
        return new FittingPaths(Plant, cloud, reversal, Context.Random);
    }

    /// <summary>
    /// By how much a challenger is cheaper than the holder as a continuous feedback, on common noise and a finer grid than
    /// either has. It is +∞ if only the challenger's paths stay finite, and −∞ if they do not.
    /// </summary>
    public Estimate ContinuousLead(Policy challenger, Policy holder)
    {
        var grid = new StepGrid(Problem.Horizon, 2 * Math.Max(challenger.Steps, holder.Steps));
        var sample = Referee().Sample(RefereePaths, grid, new ClosedLoop(holder, Problem), new ClosedLoop(challenger, Problem));
        return sample.Difference() ?? new Estimate(sample.Cost(1) is null ? double.NegativeInfinity : double.PositiveInfinity, 0);
    }

    /// <summary>Whether halving a policy's time step moves its cost by over one per cent.</summary>
    public bool IsUnresolved(Policy policy) => Evaluation.Moves(
        Referee().SampleHalving(RefereePaths, new StepGrid(Problem.Horizon, policy.Steps), new ClosedLoop(policy, Problem)),
        0.01);

    /// <summary>Names the formula, time and state at which a policy's paths stop being finite.</summary>
    public SolveFailedException Failure(Policy policy)
    {
        var sampler = Referee();
        sampler.Sample(64 * Block.Size, new StepGrid(Problem.Horizon, policy.Steps), new ClosedLoop(policy, Problem));
        return new SolveFailedException($"no policy with a finite cost was found; {sampler.Failure().Message}");
    }

    private CostSampler Referee() => new(Engine, Context.Random(Purpose.HeldBack).Branch(0));
}
