using Costate.Numerics;

namespace Costate.Simulation;

/// <summary>How accurate an evaluation tries to be.</summary>
/// <param name="Tolerance">
/// The standard error aimed at, and the most that halving the step may move the cost, relative to E |cost|.
/// </param>
/// <param name="Share">The part of the full budget that it may spend.</param>
internal sealed record Effort(double Tolerance, double Share)
{
    public static Effort Full { get; } = new(1e-3, 1);

    public static Effort Quick { get; } = new(1e-2, 0.15);

    /// <summary>
    /// How many paths the budget buys: six million steps, or fewer if those take over a second, in whole blocks.
    /// </summary>
    public int Paths(double stepWork, int steps, int least) =>
        (int)Math.Max(least, Math.Floor(Share * Math.Min(6e6, 1.2e9 / stepWork) / steps / Block.Size) * Block.Size);
}

/// <summary>
/// The plan for estimating a policy's continuous-time cost: a time grid and a number of paths, from a small pilot that
/// halves the step on the same Brownian paths until the cost stands still. Where the noise depends on the state or the control,
/// the integrator is of first order only, and the cost is extrapolated from two grids to regain the second.
/// </summary>
internal sealed class Evaluation
{
    private const int PilotPaths = 2 * Block.Size;
    private const int MostHalvings = 6;

    private readonly CostSampler sampler;
    private readonly Effort effort;
    private readonly int mostSteps;
    private readonly bool extrapolates;

    /// <summary>Runs the pilot. Given steps are kept, and only checked.</summary>
    public Evaluation(CostSampler sampler, ClosedLoop loop, Effort effort, int? steps = null)
    {
        (this.sampler, Loop, this.effort) = (sampler, loop, effort);
        var problem = loop.Problem;
        int paths = loop.IsRandom ? PilotPaths : Rows.Granule;
        extrapolates = !problem.Structure.HasAdditiveNoise && effort == Effort.Full && steps is null;
        var grid = StepGrid.WithSteps(problem.Horizon, loop.Policy.Steps, steps ?? (extrapolates ? 200 : 100));
        mostSteps = steps is null ? (int)Math.Min(Math.Max(2e9 / loop.StepWork / PilotPaths, 4.0 * grid.Steps), 1 << 18) : 0;
        var pilot = sampler.SampleHalving(paths, grid, loop);
        for (int round = 0; round < MostHalvings && Moves(pilot, effort.Tolerance) && 2 * grid.Steps <= mostSteps; round++)
        {
            bool isUnstable = Moves(pilot, 0.1);
            grid = round == 0 && isUnstable ? Stiffness.Resolve(loop, grid.Halved(), mostSteps) : grid.Halved();
            pilot = sampler.SampleHalving(paths, grid, loop);
        }
        (Halving, Grid) = (pilot, steps is null ? grid.Halved() : grid);
    }

    public ClosedLoop Loop { get; }

    public StepGrid Grid { get; private set; }

    /// <summary>The last halving check: run 0 has the finer step.</summary>
    public CostSample Halving { get; }

    /// <summary>
    /// Whether halving the step moved the cost by more than a fraction of its size, and by more than chance. A very large move
    /// needs no significance: one path that blew up is all of the mean and all of its error.
    /// </summary>
    public static bool Moves(CostSample halving, double fraction)
    {
        if (halving.Difference() is not var (move, error))
            return true;
        double scale = Math.Min(halving.Scale(0), halving.Scale(1));
        return Math.Abs(move) > fraction * scale && (Math.Abs(move) > 2.5 * error || Math.Abs(move) > 0.25 * scale);
    }

    /// <summary>
    /// The paths that reach the tolerance, as far as the budget goes. Rare events need more than the pilot shows.
    /// </summary>
    public int SuggestedPaths()
    {
        var pilot = Halving;
        if (!Loop.IsRandom || pilot.Cost() is not var (_, error))
            return pilot.Paths;
        double needed = error == 0 ? 0 : pilot.Paths * Math.Pow(error / (effort.Tolerance * pilot.Scale()), 2);
        // Extrapolation doubles the variance that the variates leave, and takes half as many steps again.
        double wanted = Math.Ceiling(Math.Max(extrapolates ? 2 * needed : needed, 4096 * effort.Share) / Block.Size) * Block.Size;
        return (int)Math.Min(wanted, effort.Paths(Loop.StepWork, extrapolates ? Grid.Steps / 2 * 3 : Grid.Steps, PilotPaths));
    }

    /// <summary>
    /// Samples the cost, of a rival too if one is given. Far tails can be unstable at a step that suited the pilot, so a sample
    /// that is not finite is tried again with a finer one. If the result is still not finite, the sampler can say why.
    /// </summary>
    public CostSample Sample(int paths, Evaluation? rival = null)
    {
        ClosedLoop[] loops = rival is null ? [Loop] : [Loop, rival.Loop];
        if (rival is not null && rival.Grid.Steps > Grid.Steps)
            Grid = rival.Grid;
        if (rival is null && sampler.PathCosts is null && mostSteps > 0 && paths == Halving.Paths && !extrapolates)
            return Halving;
        bool hasHope = Halving.Cost() is not null && (rival is null || rival.Halving.Cost() is not null);
        for (int round = 0; ; round++, Grid = Grid.Halved())
        {
            // A coarse grid that is not even stable has no error of first order to cancel.
            var sample = extrapolates && round == 0 && !Moves(Halving, 0.1) && !Moves((rival ?? this).Halving, 0.1)
                ? sampler.SampleExtrapolated(paths, Grid.Doubled(), loops)
                : sampler.Sample(paths, Grid, loops);
            bool isFinite = sample.Cost() is not null && sample.Cost(loops.Length - 1) is not null;
            if (isFinite || !hasHope || round == 2 || (Grid.Steps > mostSteps && !(extrapolates && round == 0)))
                return sample;
        }
    }
}
