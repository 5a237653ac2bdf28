using Costate.Numerics;
using Costate.Regression;
using Costate.Reversal;

namespace Costate.Solvers;

/// <summary>Puts together the particles, reversal and backup of a descent, on one engine and as the options ask.</summary>
internal sealed record Workshop(SolveContext Context, Engine Engine, Plant Plant)
{
    private const int MixtureComponents = 8;

    private bool IsLsmc => Context.Options.Method == Method.Lsmc;

    public HeldBackPaths Judge(int particles) => new(Plant, Engine.Cloud(particles), Context.Random(Purpose.HeldBack));

    public Descent Descent(HeldBackPaths judge, int particles, int steps, ReversalKind kind = ReversalKind.Replay)
    {
        var paths = Paths(particles, steps, kind);
        var backup = new Backup(Plant, IsLsmc ? paths.Noise : Context.Random(Purpose.Cubature), isSampled: IsLsmc);
        return new Descent(Plant, new Sweep(Plant, paths, backup), judge)
        {
            LargestStep = Math.Min(1, Context.Options.StepSize ?? 1),
            Memory = IsLsmc ? 0 : Tuning.Get("mem", 0.1),
        };
    }

    public FittingPaths Paths(int particles, int steps, ReversalKind kind)
    {
        var cloud = Engine.Cloud(particles);
        IReversal reversal = kind == ReversalKind.Replay
            ? new ReplayReversal(cloud, Plant.States, steps)
            : new MixtureReversal(cloud, Plant.States, steps, kind == ReversalKind.Gaussian ? 1 : MixtureComponents, Context.Random(Purpose.Reversal));
        return new FittingPaths(Plant, cloud, reversal, Context.Random);
    }
}
