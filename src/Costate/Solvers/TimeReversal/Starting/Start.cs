using Costate.Numerics;

namespace Costate.Solvers;

/// <summary>
/// Where a search sets out from: policies under which the plant does not run away, on a grid that can follow it.
/// </summary>
/// <param name="Plant">The plant, with its scales.</param>
/// <param name="Policies">A regulator, the guess, or both in that order.</param>
internal sealed record Start(Plant Plant, Policy[] Policies)
{
    /// <summary>Every rank makes these small runs alike, by itself.</summary>
    public static Start Of(SolveContext context)
    {
        var (problem, options) = (context.Problem, context.Options);
        var (grid, rule) = FirstGrid.Choose(context);
        Sizing.CheckMemory(problem, options.Particles ?? 1, grid.Steps, options.Reversal ?? ReversalKind.Gaussian,
            context.Engine.Ranks);
        using var engine = new Engine(1);
        var factory = new DescentFactory(context, engine, new Plant(new HeldStep(rule)));
        var validation = factory.Validation(problem.IsRandom ? Block.Size : 1);
        var guess = Guess(factory.Plant, validation, grid, options.StartFrom);
        var beginning = Beginning(guess, validation);
        factory = factory with { Plant = Scales.Measure(factory.Plant, beginning) };
        bool mayFall = problem is { Structure: { IsConvex: false, HasControlledNoise: false } } && options.StartFrom is null
            && problem.StateCount <= Sizing.MostStatesForMultiStart;
        var regulator = problem.Structure is { IsLinearQuadratic: false, HasStops: false } && (beginning != guess || mayFall)
            && new NoiseFreeDescent(factory.Plant).Shoot(guess.Policy) is { } shot
            ? validation.Measure(shot) : null;
        if (beginning != guess && (regulator is null || RunsAway(regulator, beginning)))
            regulator = Regulators.For(factory, guess.Policy).Select(validation.Measure).Append(regulator ?? guess)
                .MinBy(candidate => candidate.Cost);
        Candidate[] starts = [.. new[] { guess, regulator }.OfType<Candidate>().Distinct().Where(start => start.IsFinite)
            .OrderBy(start => start.Cost)];
        if (starts.Length == 0)
            throw factory.Failure(guess.Policy);
        return new Start(
            starts[0] == beginning ? factory.Plant : Scales.Measure(factory.Plant, starts[0]),
            [.. starts.Where(start => start == starts[0] || !RunsAway(start, starts[0])).OrderBy(start => start == guess)
                .Select(start => start.Policy)]);
    }

    /// <summary>The saved policy or the user's guess. Failing those, the cheapest of no control and a few steady ones.</summary>
    private static Candidate Guess(Plant plant, ValidationPaths validation, TimeGrid grid, Policy? saved)
    {
        var problem = plant.Problem;
        var given = validation.Measure(saved is null ? StartingPolicies.Guess(problem, grid)
            : StartingPolicies.Transfer(saved, problem, grid));
        if (given.IsFinite && (saved is not null || !Array.TrueForAll(problem.Guess, guess => guess.Is(0))))
            return given;
        // Where all run away, one that stays within the domain of the formulas for a while can still be regulated.
        return StartingPolicies.Steady(plant, grid, movesAll: !given.IsFinite).Select(validation.Measure).Prepend(given)
            .MinBy(candidate => (candidate.Cost, candidate.IsFinite ? 0 : -Steps(Beginning(candidate, validation))))!;

        static int Steps(Candidate candidate) => candidate.IsFinite ? candidate.Policy.Steps : 0;
    }

    /// <summary>
    /// As much of a policy as comes before its paths run away: all of it, its first half, its first quarter, and so on.
    /// </summary>
    private static Candidate Beginning(Candidate whole, ValidationPaths validation)
    {
        while (whole.Policy is { Steps: > 1 and var steps } policy)
        {
            var half = validation.Measure(
                new Policy(policy.Problem, new(policy.Grid.Times[..(steps / 2 + 1)]), policy.Slices[..(steps / 2 + 1)]));
            if (!RunsAway(whole, half))
                break;
            whole = half;
        }
        return whole;
    }

    private static bool RunsAway(Candidate candidate, Candidate reference) =>
        !candidate.IsFinite || (reference.Magnitude > 0 && candidate.Magnitude > Tolerances.Runaway * reference.Magnitude);
}
