using Costate.Formulas;
using Costate.Numerics;
using Costate.Regression;

namespace Costate.Solvers;

/// <summary>
/// The default method for an infinite horizon: the best start, then a basis, then a network if the basis falls short.
/// </summary>
internal sealed class StationaryMethod(StationarySearch search)
{
    /// <summary>
    /// How far the particles of a linear-quadratic problem lie from the start. Any distance is exact, and a long one keeps the
    /// constant terms from swamping the slopes.
    /// </summary>
    private const double Far = 1 << 20;

    private readonly Plant plant = search.Plant;
    private readonly Problem problem = search.Plant.Problem;
    private readonly SolverOptions options = search.Context.Options;

    /// <summary>Whether the best policy is a start or a poor fit, and the network did not even match it.</summary>
    private bool hasStalled;

    public static Outcome Solve(SolveContext context)
    {
        var (problem, options) = (context.Problem, context.Options);
        if (options.Reversal is not (null or ReversalKind.Replay))
            throw new InputException(
                "with horizon = inf the segments of the paths are short and always replayed; leave out reversal");
        Faults.RefuseFreeControls(problem);
        if (problem.Structure.IsLinearQuadratic && options.Basis is null or BasisKind.Auto or BasisKind.Affine)
            return SolveRegulator(context);
        using var search = new StationarySearch(context);
        return new StationaryMethod(search).Run();
    }

    private static Outcome SolveRegulator(SolveContext context)
    {
        var problem = context.Problem;
        double[] centre = [.. problem.Start.Mean, .. new double[problem.ControlCount]];
        var policy =
            new Regulator(problem, problem.Running, centre, [.. centre.Select(entry => Far * (1 + Math.Abs(entry)))]).Solve()
            ?? throw Faults.NoRegulator(problem);
        var settings = context.Options with { Basis = context.Options.Basis ?? BasisKind.Auto, Particles = null, Steps = null };
        return new Outcome(policy, SolveStatus.Converged, "the adjoint no longer changes as it runs backward", settings);
    }

    private Outcome Run()
    {
        var best = Start();
        bool isAsked = options.Basis is not (null or BasisKind.Auto or BasisKind.Network);
        bool isWarm = !isAsked && NetworkFit.NetworkOf(best.Policy) is not null;
        var scaling = plant.Homogeneity is { } law && Plan().IsAffine ? new ScalingLaw(problem, law) : null;
        // An affine V cannot meet the cost of a stop on its border.
        bool skipsBasis = isWarm || (!isAsked && plant.Borders is not null);
        var fitted =
            skipsBasis ? best : new BasisIteration(search, Plan()) { IsLastResort = isAsked, Scaling = scaling }.Improve(best);
        best = fitted.Candidate.IsFinite && (isAsked || fitted.LeadOver(best) > -Tolerances.StationaryRun) ? fitted : best;
        if (options.Basis == BasisKind.Network || (!isAsked && !IsComplete(best)))
        {
            var trained = new NetworkIteration(search).Improve(best);
            hasStalled = trained.LeadOver(best) < -Tolerances.FarMove && !(best.Misfit < Tolerances.PoorStationaryFit);
            best = trained.LeadOver(best) > 0 || (options.Basis == BasisKind.Network && trained.Candidate.IsFinite)
                ? trained
                : best;
        }
        return Conclude(best);
    }

    /// <summary>
    /// A fit that explains its own paths may still be a local optimum, unless the problem is convex or scales with its state.
    /// </summary>
    private bool IsComplete(Trial best) =>
        best.Misfit < Tolerances.StationaryMisfit && plant.Borders is null
        && (problem.Structure.IsConvex || plant.Homogeneity is not null);

    private Outcome Conclude(Trial best)
    {
        if (best.Divergence is { } divergence)
        {
            throw new SolveFailedException(
                search.History.IsOpen ? divergence.Message : "the search was ended before any policy had a finite cost");
        }
        if (best.Candidate.Relative(best.Candidate.StandardError) > Tolerances.RarePaths)
        {
            search.Context.Warnings.Add("a few of the validation paths cost far more than all the others, so the policy may lose "
                + "control now and then, and cost more than the estimate says; simulate it on more paths, or narrow the start");
        }
        var (status, message) = !search.History.IsOpen ? search.History.Ending()
            : hasStalled ? (SolveStatus.Stalled, "the sweeps found no better policy, though one may exist; try a guess")
            : (SolveStatus.Converged, "further sweeps no longer gain enough to matter");
        var settings = options with
        {
            Particles = search.Segments.Blocks * Segments.Lanes,
            Steps = search.Segments.Length,
            Reversal = ReversalKind.Replay,
            Basis = options.Basis ?? BasisKind.Auto,
        };
        return new Outcome(best.Policy, status, message, settings) { BasisDescription = best.Basis };
    }

    /// <summary>The cheapest start. If none has a finite cost, the first.</summary>
    private Trial Start()
    {
        var prior = search.Extent;
        Trial Try(Policy policy)
        {
            search.Extent = prior;
            search.Follow(policy);
            return search.Measure(search.PolicyOf(policy.Slices[0]), "start");
        }

        Trial[] trials = [.. Starts(prior).TakeWhile((_, i) => i == 0 || search.History.IsOpen).Select(Try)];
        // Paths that run away say nothing of where those of a good policy will go.
        var best = trials.MinBy(trial => trial.Candidate.UpperBound)!;
        return best.Candidate.IsFinite || plant.Borders is null
            ? best
            : best with { Extent = prior with { Step = search.StepWithin(prior, best.Policy) } };
    }

    /// <summary>
    /// The saved policy. Failing that, the guess, some steady controls, and regulators about the start or the stops.
    /// </summary>
    private IEnumerable<Policy> Starts(Extent prior)
    {
        if (options.StartFrom is { } saved)
        {
            yield return search.PolicyOf(saved.Slices[0]);
            yield break;
        }
        var grid = TimeGrid.Uniform(prior.Step, 1);
        foreach (var steady in StartingPolicies.Steady(plant, grid, movesAll: false).Take(2))
            yield return steady;
        var guess = StartingPolicies.Guess(problem, grid);
        yield return guess;
        var aiming = new Aiming(problem, prior);
        var regulators = problem.Stops.Length == 0
            ? aiming.At(problem.Start.Mean, problem.Running)
            : problem.Stops.Take(Aiming.MostStops).SelectMany(aiming.Into);
        foreach (var regulator in regulators)
            yield return regulator;
        if (plant.Borders is not null && !problem.Structure.IsControlAffine)
            yield return SteadyApproach.Of(search, prior with { Step = search.StepWithin(prior, guess) });
    }

    private BasisPlan Plan()
    {
        int n = plant.States;
        var given = (options.Features ?? []).SelectMany(formula => problem.ParseFeature(formula, new SourceLocation("features")));
        Node[] formulas = ProblemFeatures.Nonlinear([.. given, .. problem.Guess]);
        var plan = new BasisPlan { Formulas = formulas.Length == 0 ? null : new FeatureFormulas(formulas, n) };
        return options.Basis switch
        {
            BasisKind.Polynomial => plan with { Degree = n <= 2 ? 5 : n <= 6 ? 3 : 2 },
            BasisKind.Radial => plan with { Radial = n == 1 ? 16 : n == 2 ? 80 : 112 },
            BasisKind.Additive => plan with { Additive = n <= 2 ? 16 : 9 },
            _ => plan,
        };
    }
}
