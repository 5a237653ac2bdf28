using Costate.Numerics;
using Costate.Policies;
using Costate.Simulation;

namespace Costate.Solvers;

/// <summary>A stationary policy with its cost, and the extent of its paths.</summary>
internal sealed record Trial(Candidate Candidate, Extent Extent, string Basis)
{
    /// <summary>Why its cost is not finite, if that is because it has no limit.</summary>
    public Divergence? Divergence { get; init; }

    /// <summary>See <see cref="SegmentSurvey.Misfit"/>.</summary>
    public double Misfit { get; init; } = double.PositiveInfinity;

    public Policy Policy => Candidate.Policy;

    /// <summary>
    /// By how much it is the cheaper, as a part of its cost. Of two policies without a finite cost, the later leads.
    /// </summary>
    public double LeadOver(Trial other) => !other.Candidate.IsFinite ? double.PositiveInfinity
        : Candidate.IsFinite ? Candidate.LeadOver(other.Candidate) : double.NegativeInfinity;
}

/// <summary>
/// What the stages of a stationary solve share: the particles, their extent and the history. The particles are few, so every rank
/// sweeps them alike, by itself, and the ranks share only the validation paths.
/// </summary>
internal sealed class StationarySearch : IDisposable
{
    /// <summary>The part of the discount's time that a step may take.</summary>
    private const double LongestDiscountedStep = 0.03;

    /// <summary>
    /// H may have many minima in a control such as a heading, and neighbouring particles must find the same one.
    /// </summary>
    private const double ShortStep = 0.5;

    /// <summary>Where H is quadratic in the control, a Newton step is trusted for this many of the control's scales.</summary>
    private const double LongStep = 4;

    private const int SurveyRounds = 12;

    /// <summary>The most by which a round of the survey shortens and lengthens the time step, which it only estimates.</summary>
    private const double MostShortening = 30, MostLengthening = 10;

    private readonly double shortestStep, longestStep;
    private Window? yardstick;
    private int sweeps;
    private double rate;

    public StationarySearch(SolveContext context)
    {
        var problem = context.Problem;
        var (rule, shortest, longest) = FirstGrid.ChooseStationary(problem);
        longestStep = Math.Min(longest, LongestDiscountedStep / problem.Discount);
        shortestStep = Math.Min(shortest, longestStep);
        (Context, History, Extent) = (context, new SearchHistory(context), Extent.Prior(problem, longestStep));
        Plant = new Plant(new HeldStep(rule))
        {
            ControlScale = Extent.Controls,
            StateScale = Extent.Spread,
            TrustedStep = problem.Structure.IsControlAffine ? LongStep : ShortStep,
        };
        Segments = new Segments(Plant, context.Options.Particles, context.Options.Steps);
        (Survey, Engine) = (new SegmentSurvey(Plant, Segments), new Engine(context.Engine.Workers.Count));
    }

    public SolveContext Context { get; }

    public Plant Plant { get; }

    public Engine Engine { get; }

    public SearchHistory History { get; }

    public Segments Segments { get; }

    public SegmentSurvey Survey { get; }

    public Extent Extent { get; set => field = value with { Step = Math.Clamp(value.Step, shortestStep, longestStep) }; }

    /// <summary>The steps over which the residuals fade, once the loop is stable: half a segment.</summary>
    public double LongestMemory => Segments.Length / 2.0;

    /// <summary>Without a stop only the differences of V matter, unless it goes as a power of the state.</summary>
    private bool HasFreeLevel => Plant.Borders is null && (Plant.Homogeneity is null || Plant.Problem.Discount == 0);

    public void Dispose() => Engine.Dispose();

    /// <summary>
    /// A simulation follows the feedback within each step, and so can take longer ones than a sweep that holds it.
    /// </summary>
    public Policy PolicyOf(Slice slice) => Policy.Stationary(Plant.Problem, slice, 2 * Extent.Step);

    public SegmentSettings Settings(Policy policy, Slice costToGo) =>
        new(policy, costToGo, Extent, Context.Random(Purpose.Fitting).Branch(61 * sweeps++)) { Rate = rate };

    /// <summary>
    /// Goes on along the paths and sweeps back, which leaves new samples, and then moves the extent after the paths.
    /// </summary>
    public void Sweep(SegmentSettings settings)
    {
        var sweep = new SegmentSweep(Plant with { ControlScale = settings.Extent.Controls }, Segments, settings);
        Segments.ForEach(Engine, block =>
        {
            sweep.SimulateForward(block);
            sweep.SweepBackward(block);
        });
        rate += HasFreeLevel ? Survey.Surprise / settings.Extent.Step : 0;
        Extent = Survey.Next(Extent with { Step = settings.Extent.Step }, settings.Policy);
    }

    /// <summary>Finds the extent of a policy's paths. The first step may be wrong by orders of magnitude.</summary>
    public void Follow(Policy policy, bool movesExtent = true)
    {
        for (int round = 0; round < SurveyRounds; round++)
        {
            Segments.ForEach(Engine, new SegmentSweep(Plant, Segments, Settings(policy, policy.Slices[0])).SimulateForward);
            double step = Survey.Step(Extent, policy) is < double.MaxValue and var wanted ? wanted : Extent.Step;
            // A plant that runs away would take the spreads with it.
            Extent = (round < SurveyRounds / 3 || !movesExtent ? Extent : Survey.Next(Extent, policy)) with
            {
                Step = Math.Clamp(step, Extent.Step / MostShortening, MostLengthening * Extent.Step),
            };
        }
    }

    /// <summary>The step that suits a policy within a given extent.</summary>
    public double StepWithin(Extent extent, Policy policy)
    {
        Extent = extent;
        Follow(policy, movesExtent: false);
        return Extent.Step;
    }

    /// <summary>Runs a policy on the validation paths, and enters it in the history.</summary>
    /// <exception cref="SolveFailedException">Its cost falls without end.</exception>
    public Trial Measure(Policy policy, string basis, double work = 0)
    {
        var (window, divergence) = WindowSearch.Find(policy, Plant.Problem);
        if (divergence is { IsUnbounded: true })
            throw new SolveFailedException(divergence.Message);
        if (window is not null && Plant.Problem is { IsUnending: true, HasNoise: false })
            window = Yardstick(window);
        var sample = window is null ? null : Sample(new ClosedLoop(policy, Plant.Problem, window));
        var (cost, error) = sample?.Cost() ?? new Estimate(double.PositiveInfinity, 0);
        var candidate = new Candidate(policy, cost)
        {
            Magnitude = sample?.Scale() ?? double.PositiveInfinity,
            StandardError = error,
            Excursion = Extent.Spread,
            Spread = Extent.Spread,
        };
        History.Record(candidate, basis, Context.History.Count == 0 ? 0 : 1, work);
        return new Trial(candidate, Extent, basis) { Divergence = divergence };
    }

    /// <summary>
    /// Without noise, one policy may have a total and another only an average, and neither sees all that matters. All are
    /// compared by their totals over one long time.
    /// </summary>
    private Window Yardstick(Window own) =>
        History.Best is { IsFinite: true } ? yardstick! : yardstick = new Window(2 * own.Duration);

    private CostSample Sample(ClosedLoop loop)
    {
        var grid = Stiffness.Resolve(loop, StepGrid.Of(loop), Sizing.MostSteps);
        int paths = loop.IsRandom ? Math.Min(4096, new Effort(0, 0.4).Paths(loop.StepWork(grid), grid.Steps, 2 * Block.Size)) : 1;
        return new CostSampler(Context.Engine, Context.Random(Purpose.Validation)).Sample(paths, grid, loop);
    }
}
