using Costate.Numerics;

namespace Costate.Simulation;

/// <summary>How accurate an evaluation tries to be.</summary>
/// <param name="Tolerance">
/// The standard error aimed at, and the most that halving the step may move the cost, relative to E |cost|.
/// </param>
/// <param name="Share">The part of the full budget that it may spend.</param>
internal sealed record Effort(double Tolerance, double Share)
{
    /// <summary>
    /// What the control can change, if that is known. Errors are then measured against it where it is the smaller.
    /// </summary>
    public double Scale { get; init; } = double.PositiveInfinity;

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
    /// <summary>The part of the cost by which halving the step may move it without a warning.</summary>
    public const double Unresolved = 0.01;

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
        extrapolates = !problem.Structure.HasAdditiveNoise && effort.Share == 1 && steps is null;
        var grid = StepGrid.Of(loop, steps ?? (extrapolates ? 200 : 100), isExact: steps is not null);
        double affordable = 6e8 / loop.StepWork(grid) / paths;
        mostSteps = steps is null ? (int)Math.Min(Math.Max(affordable, 4.0 * grid.Steps), 1 << 18) : 0;
        First = grid = Stiffness.Resolve(loop, grid, mostSteps);
        // A window has many steps already, so beyond the budget they are halved only for an error that would earn a warning.
        double Allowed(CostSample pilot) =>
            problem.IsStationary && 2 * grid.Steps > affordable ? Math.Max(Unresolved, Tolerance(pilot)) : Tolerance(pilot);
        var pilot = sampler.SampleHalving(paths, grid, loop);
        for (int round = 0; round < MostHalvings && Moves(pilot, Allowed(pilot)) && 2 * grid.Steps <= mostSteps; round++)
            pilot = sampler.SampleHalving(paths, grid = grid.Halved(), loop);
        (Halving, Grid) = (pilot, steps is null ? grid.Halved() : grid);
    }

    public ClosedLoop Loop { get; }

    public StepGrid Grid { get; private set; }

    /// <summary>
    /// The grid for what only describes the paths. The window of a stationary problem is too long to spend more on.
    /// </summary>
    public StepGrid Survey =>
        Loop.Problem.IsStationary && Halving.Cost(1) is not null && Grid.Steps <= 4 * First.Steps ? First : Grid;

    private StepGrid First { get; }

    /// <summary>The last halving check: run 0 has the finer step.</summary>
    public CostSample Halving { get; }

    /// <summary>
    /// The cost of a run of a sample, with an error that covers the time step too. The last halving moved the cost by about what
    /// is left of an error of first order, and by three times what is left of one of second order.
    /// </summary>
    public Estimate? Cost(CostSample sample, int run = 0)
    {
        if (sample.Cost(run) is not var (mean, error))
            return null;
        var (move, chance) = Halving.Difference() ?? default;
        double step = Math.Sqrt(Math.Max(0, move * move - chance * chance)) / (extrapolates ? 3 : 1);
        return new Estimate(mean, double.Hypot(error, step));
    }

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
        double needed = error == 0 ? 0 : pilot.Paths * Math.Pow(error / (Tolerance(pilot) * pilot.Scale()), 2);
        // Extrapolation doubles the variance that the variates leave, and takes half as many steps again.
        double wanted = Math.Ceiling(Math.Max(extrapolates ? 2 * needed : needed, 4096 * effort.Share) / Block.Size) * Block.Size;
        return (int)Math.Min(wanted,
            effort.Paths(Loop.StepWork(Grid), extrapolates ? Grid.Steps / 2 * 3 : Grid.Steps, PilotPaths));
    }

    /// <summary>
    /// Samples the cost, of another policy too if one is given. Far tails can be unstable at a step that suited the pilot, so a
    /// sample that is not finite is tried again with a finer one. If the result is still not finite, the sampler can say why.
    /// </summary>
    public CostSample Sample(int paths, Evaluation? other = null)
    {
        ClosedLoop[] loops = other is null ? [Loop] : [Loop, other.Loop];
        if (other is not null)
            Grid = Grid.Covering(other.Grid);
        if (other is null && sampler.PathCosts is null && mostSteps > 0 && paths == Halving.Paths && !extrapolates)
            return Halving;
        bool hasHope = Halving.Cost() is not null && (other is null || other.Halving.Cost() is not null);
        for (int round = 0; ; round++, Grid = Grid.Halved())
        {
            // A coarse grid that is not even stable has no error of first order to cancel.
            var sample = extrapolates && round == 0 && !Moves(Halving, 0.1) && !Moves((other ?? this).Halving, 0.1)
                ? sampler.SampleExtrapolated(paths, Grid.Doubled(), loops)
                : sampler.Sample(paths, Grid, loops);
            bool isFinite = sample.Cost() is not null && sample.Cost(loops.Length - 1) is not null;
            if (isFinite || !hasHope || round == 2 || (Grid.Steps > mostSteps && !(extrapolates && round == 0)))
                return sample;
        }
    }

    /// <summary>Relative to E |cost|. One path that has no noise is cheap to take to more digits.</summary>
    private double Tolerance(CostSample pilot) =>
        effort.Tolerance * (Loop.IsRandom ? 1 : 0.01) * (effort.Scale < pilot.Scale() ? effort.Scale / pilot.Scale() : 1);
}
