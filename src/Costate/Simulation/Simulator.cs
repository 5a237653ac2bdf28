using Costate.Numerics;
using Costate.Simulation;
using static System.FormattableString;

namespace Costate;

/// <summary>Runs policies on fresh paths.</summary>
public static class Simulator
{
    private const int MostPaths = 100_000_000;
    private const int MostSteps = 10_000_000;
    private const int MostThreads = 1024;

    /// <summary>Estimates the cost of a policy, and its distribution.</summary>
    /// <exception cref="InputException">A setting is invalid, or the plant does not suit the policy.</exception>
    /// <exception cref="SolveFailedException">Paths explode, or leave the domain of a formula.</exception>
    public static SimulationResult Run(Policy policy, SimulationOptions? options = null, CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(policy);
        return Simulate([policy], options ?? new(), cancellation).Results[0];
    }

    /// <summary>Runs two policies on the same noise. The plant is by default the problem of the first.</summary>
    /// <exception cref="InputException">A setting is invalid, or the plant does not suit both policies.</exception>
    /// <exception cref="SolveFailedException">Paths explode, or leave the domain of a formula.</exception>
    public static PolicyComparison Compare(
        Policy first, Policy second, SimulationOptions? options = null, CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(first);
        ArgumentNullException.ThrowIfNull(second);
        var (results, sample) = Simulate([first, second], options ?? new(), cancellation);
        var difference = sample.Difference() ?? throw new SolveFailedException(Breakdown.Overflow);
        return new PolicyComparison(results[0], results[1], difference);
    }

    private static (SimulationResult[] Results, CostSample Sample) Simulate(
        Policy[] policies, SimulationOptions options, CancellationToken cancellation)
    {
        var plant = options.Plant ?? policies[0].Problem;
        Validate(policies, plant, options);
        int threads = options.Threads ?? Environment.ProcessorCount;
        using var engine = new Engine(threads);
        var random = new RandomStream(options.Seed ?? 1, Purpose.Simulation);
        var sampler = new CostSampler(engine, random) { Cancellation = cancellation };
        // Two policies need one window. An average suits a cost that dies out too, but a total does not suit one that goes on.
        var window = policies.Select(policy => new ClosedLoop(policy, plant).Window).Aggregate((one, other) => one with
        {
            Duration = Math.Max(one.Duration, other.Duration),
            Objective = one.Objective == Objective.Average ? one.Objective : other.Objective,
            IsSteady = one.IsSteady || other.IsSteady,
        });
        var plans = Array.ConvertAll(policies, policy =>
            new Evaluation(sampler, new ClosedLoop(policy, plant, window), Effort.Full, options.Steps));
        int paths = options.Paths ?? plans.Max(plan => plan.SuggestedPaths());
        var costs = sampler.PathCosts = Array.ConvertAll(policies, _ => new double[paths]);
        var sample = plans[0].Sample(paths, plans.ElementAtOrDefault(1));
        cancellation.ThrowIfCancellationRequested();
        return ([.. plans.Select(Result)], sample);

        SimulationResult Result(Evaluation plan, int run)
        {
            var grid = plans[0].Grid;
            var cost = plan.Cost(sample, run) ?? throw sampler.Failure();
            var margins = plant.Constraints.Length == 0 ? [] : new ConstraintSampler(engine, plant)
                .Sample(plan.Loop, grid, options.Paths ?? ConstraintSampler.SuggestedPaths(plan.Loop, grid), random).Margins;
            string?[] findings =
            [
                .. margins.Where(margin => !margin.IsMet)
                    .Select(margin => $"{margin.Constraint.Name} is not met: {margin.Description}"),
                Diagnostics.Unresolved(plan),
                Diagnostics.HeavyTail(sample, run),
                Diagnostics.Extrapolation(engine, plan.Loop, grid, random),
                Diagnostics.Unfinished(plan.Loop, sample, run),
                Diagnostics.NegativeRoot(engine, plan.Loop, grid, random),
            ];
            Array.Sort(costs[run]);
            return new SimulationResult
            {
                Policy = plan.Loop.Policy,
                Plant = plant,
                Cost = cost,
                Objective = window.Objective,
                Stops = sample.Stops(run),
                Constraints = [.. margins.Select(margin => margin.Statistics())],
                Steps = grid.Steps,
                SortedCosts = costs[run],
                Warnings = [.. findings.OfType<string>()],
                Sampler = new PathRecorder(plan.Loop, grid, random, threads).Record,
            };
        }
    }

    private static void Validate(Policy[] policies, Problem plant, SimulationOptions options)
    {
        RequireWithin("paths", options.Paths, 2, MostPaths);
        RequireWithin("steps", options.Steps, 1, MostSteps);
        RequireWithin("threads", options.Threads, 1, MostThreads);
        foreach (var own in policies.Select(policy => policy.Problem))
        {
            if (own.StateCount != plant.StateCount || own.ControlCount != plant.ControlCount)
            {
                throw new InputException(
                    $"the policy has {own.StateCount} states and {own.ControlCount} controls, but the plant has "
                    + $"{plant.StateCount} and {plant.ControlCount}; use a plant of the same size");
            }
            if (plant.Horizon > own.Horizon * (1 + 1e-12))
            {
                throw new InputException(
                    Invariant($"the plant's horizon is {plant.Horizon}, but the policy ends at {own.Horizon}; ")
                    + "shorten the horizon, or solve for the longer one");
            }
            RequireOrder("state", own.StateNames, plant.StateNames);
            RequireOrder("control", own.ControlNames, plant.ControlNames);
        }
    }

    /// <summary>
    /// Other names are fine, but the same name in another place would silently feed the policy the wrong numbers.
    /// </summary>
    private static void RequireOrder(string kind, IReadOnlyList<string> expected, IReadOnlyList<string> given)
    {
        if (given.Where((name, i) => name != expected[i] && expected.Contains(name)).FirstOrDefault() is { } moved)
        {
            throw new InputException(
                $"the {kind} '{moved}' has another place in the plant; declare the {kind}s as {string.Join(", ", expected)}");
        }
    }

    private static void RequireWithin(string name, int? value, int least, int most)
    {
        if (value < least || value > most)
            throw new InputException(Invariant($"{name} is {value}, but must be from {least} to {most}"));
    }
}
