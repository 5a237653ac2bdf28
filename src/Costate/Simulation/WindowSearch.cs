using System.Runtime.CompilerServices;
using Costate.Numerics;
using static System.FormattableString;

namespace Costate.Simulation;

/// <summary>The cost of a closed loop has no limit as its paths go on.</summary>
/// <param name="Message">Why, in the user's terms.</param>
/// <param name="IsUnbounded">Whether it falls without end, so that the problem has no optimum.</param>
internal sealed record Divergence(string Message, bool IsUnbounded = false);

/// <summary>
/// Finds how long the paths of a stationary problem must be followed. A few are simulated for twice as long each time, until what
/// they pay has died out or comes at a steady rate. Every rank does this alike, by itself.
/// </summary>
internal sealed class WindowSearch
{
    private const int Paths = 128, FirstSteps = 64, MostSteps = 1 << 15;

    /// <summary>No run is begun that would take more <see cref="Work"/> than this.</summary>
    private const double MostWork = 1e9;

    /// <summary>The part of the cost that a window may leave out, a fifth of what the estimate aims at.</summary>
    private const double Tail = 2e-4;

    /// <summary>A change of the rate of the cost, beyond chance, that still counts as steady.</summary>
    private const double Drift = 2e-3;

    /// <summary>
    /// Without noise, a steady cost of no more than this part of the transient's is that of a fit which misses its set point by a
    /// hair. The total is then reported, and not that average.
    /// </summary>
    private const double Offset = 2e-3;

    /// <summary>A cost that grows by this factor in two quarters running does so exponentially, and will not end.</summary>
    private const double Runaway = 1e3;

    /// <summary>
    /// A steady rate is believed after so many steps, or after eight times as many if a discount may end the wait.
    /// </summary>
    private const int SteadySteps = 512;

    /// <summary>The window of each policy on its own problem, which a solve needs more than once.</summary>
    private static readonly ConditionalWeakTable<Policy, Window> Known = [];

    private readonly Problem problem;
    private readonly Window window;

    /// <summary>What each path paid in each quarter of the window.</summary>
    private readonly double[][] quarters = new double[4][];
    private readonly double alive;

    private WindowSearch(Policy policy, Problem problem, double duration)
    {
        (this.problem, window) = (problem, new Window(duration) { Discount = problem.Discount });
        var (loop, random) = (new ClosedLoop(policy, problem, window), new RandomStream(0, Purpose.Exploration));
        var (grid, block) = (Stiffness.Resolve(loop, StepGrid.Of(loop), MostSteps), new Block(loop.IsRandom ? Paths : 1));
        Rows path = loop.Start(block.Borrow(loop.PathHeight), random, block), cost = path.Slice(problem.StateCount, 1);
        for (int k = 0, each = grid.Intervals / 4; k < grid.Intervals; k++)
        {
            if (!loop.HasEnded(path) && loop.IsFinite(path))
                loop.Advance(path, grid, grid.FirstStep(k), grid.FirstStep(k + 1), random, block);
            if ((k + 1) % each != 0 || !loop.IsFinite(path))
                continue;
            quarters[k / each] = cost[0].ToArray();
            cost.Clear();
        }
        (alive, Work) = (loop.Alive(path)[0].ToArray().Average(), grid.Steps * block.Count * loop.StepWork(grid));
    }

    private double Work { get; }

    private bool RunsAway => Size(1) > 0 && Size(2) > Runaway * Size(1) && Size(3) > Runaway * Size(2);

    /// <summary>
    /// The window, or else the reason why there is none. One in which paths cease to be finite is returned as it is.
    /// </summary>
    public static (Window? Window, Divergence? Divergence) Find(Policy policy, Problem problem)
    {
        if (problem == policy.Problem && Known.TryGetValue(policy, out var known))
            return (known, null);
        for (int steps = FirstSteps; ; steps *= 2)
        {
            var run = new WindowSearch(policy, problem, steps * policy.Grid.Horizon);
            bool isLast = steps >= MostSteps * (problem.Structure.IsLinearQuadratic ? 4 : 1) || 2 * run.Work > MostWork;
            if (run.Conclusion(steps, isLast) is { } window)
                return (problem == policy.Problem ? Known.GetValue(policy, _ => window) : window, null);
            if (isLast || run.RunsAway)
                return (null, run.Explain());
        }
    }

    private double Size(int quarter) => quarters[quarter].Average(Math.Abs);

    private Window? Conclusion(int steps, bool isLast)
    {
        // A start that the paths seem to have forgotten may still show in a larger sample.
        var average = new Window(2 * window.Duration) { Objective = Objective.Average };
        if (quarters[3] is null)
            return window;
        if (HasDiedOut(isLast))
        {
            // A few paths do not show the longest ones, and a block of paths that have all stopped costs nothing more.
            return problem.IsUnending && problem.HasNoise ? average with { Duration = 2 * average.Duration }
                : problem.Stops.Length > 0 && problem.IsRandom ? window with { Duration = 2 * window.Duration }
                : window;
        }
        if (problem is { IsUnending: true, HasNoise: false } && steps >= SteadySteps && Size(3) <= Offset * Size(0) && IsSteady())
            return window;
        bool hasWaited = isLast || steps >= (problem.Discount > 0 ? 8 : 1) * SteadySteps;
        return !hasWaited || (problem.Stops.Length > 0 && (problem.Discount == 0 || alive < 1 - Tail)) || !IsSteady(isLast) ? null
            : problem.Discount > 0 ? window with { IsSteady = true }
            : average;
    }

    /// <summary>What lies beyond the window is taken as a geometric series.</summary>
    private bool HasDiedOut(bool isLast)
    {
        double total = Enumerable.Range(0, 4).Sum(Size), ratio = Size(3) / Size(2);
        bool isRounding = Size(3) <= 1e-14 * total;
        bool hasFaded = ratio < 1 && Size(3) * ratio / (1 - ratio) <= Tail * total;
        return alive <= Survival.Ended || (total == 0 ? isLast : isRounding || hasFaded);
    }

    /// <summary>
    /// Whether the paths pay as much in the last quarter as in the second, with the discount undone. Over too short a window they
    /// would, as nothing has had time to change. So they must also have forgotten what they paid then, or else be at rest.
    /// </summary>
    private bool IsSteady(bool isLast = false)
    {
        static double Variance(double[] values) => values.Average(value => value * value) - Math.Pow(values.Average(), 2);
        double undone = Math.Exp(problem.Discount * window.Duration / 2), allowed = Drift * Size(1);
        double[] changes = [.. quarters[3].Zip(quarters[1], (late, early) => undone * late - early)];
        double mean = Math.Abs(changes.Average()), variance = Math.Max(0, Variance(changes));
        bool hasForgotten = problem.HasNoise && variance > undone * undone * Variance(quarters[3]);
        double reach = problem.Discount > 0 ? Math.Max(1, 2 / (problem.Discount * window.Duration)) : 1;
        return hasForgotten || (isLast && problem.Discount == 0)
            ? mean <= Math.Min(2.5 * Math.Sqrt(variance / changes.Length), 0.25 * Size(1)) + allowed
            : reach * double.Hypot(mean, Math.Sqrt(variance)) <= allowed;
    }

    private Divergence Explain()
    {
        string by = Invariant($"by t = {window.Duration:G3}"), word = problem.Word;
        bool hasWaited = RunsAway || problem.Discount == 0 || problem.Discount * window.Duration > 5;
        if (hasWaited && quarters[3].Average() < 0 && quarters[3].Average() <= 0.99 * quarters[2].Average())
            return new(problem.Unbounded($"{by} a policy still gains as fast as before, or faster"), IsUnbounded: true);
        if (RunsAway)
        {
            return new($"the plant cannot be stabilised by any policy that was found: the paths run away {by}; "
                + "check the bounds and the signs of the controls, or give a guess");
        }
        return new(problem.Stops.Length > 0 && problem.Discount == 0
            ? Invariant($"a stop is never reached: {100 * alive:F0}% of the paths still go on {by}; ")
                + "check that the controls can reach a stop, or give a guess, a discount or a finite horizon"
            : $"the {word} per unit time has not settled {by}, so the plant may be one that cannot be stabilised; "
                + "check the bounds and the signs of the controls, or give a guess or a larger discount");
    }
}
