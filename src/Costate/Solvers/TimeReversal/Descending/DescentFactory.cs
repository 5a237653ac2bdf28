using Costate.Numerics;
using Costate.Reversal;
using Costate.Simulation;

namespace Costate.Solvers;

/// <summary>Puts together the particles, reversal and backup of a descent, on one engine and as the options ask.</summary>
internal sealed record DescentFactory(SolveContext Context, Engine Engine, Plant Plant)
{
    private const int MixtureComponents = 8;

    /// <summary>See <see cref="SweepSettings.Memory"/>.</summary>
    private const double Memory = 0.1;

    public Problem Problem => Plant.Problem;

    private bool IsLsmc => Context.Options.Method == Method.Lsmc;

    public ValidationPaths Validation(int paths) => new(Plant, Engine.Cloud(paths), Context.Random(Purpose.Validation));

    public Descent Descent(ValidationPaths validation, int particles, int steps, ReversalKind kind = ReversalKind.Replay)
    {
        var paths = Paths(particles, steps, kind);
        // The products of two noises have mean 0, and are small enough to leave to the regression unless σ varies.
        var backup = IsLsmc ? new Backup(Plant, Expectation.Sampled, paths.Noise)
            : Backup(Problem.Structure.HasAdditiveNoise ? Expectation.Opposite : Expectation.Orthogonal);
        return new Descent(Plant, paths, new Sweep(new SweepParticles(Plant, paths.Cloud, paths.Reversal, backup)), validation)
        {
            LargestStep = Math.Min(1, Context.Options.StepSize ?? 1),
            Memory = IsLsmc ? 0 : Memory,
        };
    }

    /// <summary>A sweep over particles that are placed, and not simulated.</summary>
    public Sweep Sweep(int count, IReversedParticles particles) =>
        new(new SweepParticles(Plant, Engine.Cloud(count), particles, Backup(Expectation.Orthogonal)));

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

    /// <summary>Names the formula, time and state at which a policy's paths stop being finite.</summary>
    public SolveFailedException Failure(Policy policy)
    {
        var (sampler, loop) = (new CostSampler(Engine, Context.Random(Purpose.Validation)), new ClosedLoop(policy, Problem));
        new Evaluation(sampler, loop, Effort.Quick).Sample(64 * Block.Size);
        return new SolveFailedException($"no policy with a finite cost was found; {sampler.Failure().Message}");
    }
}
