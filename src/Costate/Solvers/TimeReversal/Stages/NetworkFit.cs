using Costate.Numerics;
using Costate.Policies;
using Costate.Regression;

namespace Costate.Solvers;

/// <summary>
/// Trains a network for the cost to go, in runs that double in length, for as long as the last one gained enough to pay for
/// another. The network is kept only if the validation paths prefer it.
/// </summary>
internal sealed class NetworkFit(Search search) : IStage
{
    private const int Depth = 3;

    /// <summary>A network is trained on as few steps as this, if the plant allows.</summary>
    private const int FewestSteps = 50;

    /// <summary>What one run leaves of the gain, where a trained network only has to follow new multipliers.</summary>
    private const double LeftAfterAdapting = 0.1;

    private readonly Plant plant = search.Plant;
    private readonly Engine engine = search.Context.Engine;
    private readonly RandomStream random = search.Context.Random(Purpose.Network);

    /// <summary>With no multi-start, bases that were cut short may stand between two routes, and show no residual.</summary>
    private bool MayBeOnSaddle => search.Budget.HasDeferred && search.Routes is [];

    private bool IsAsked => search.Context.Options.Basis == BasisKind.Network;

    public static ValueNetwork? NetworkOf(Policy policy) => (policy.Slices[0] as NetworkSlice)?.Network;

    /// <summary>
    /// A convex problem has a smooth cost to go with one basin, and without randomness one route is all that matters.
    /// </summary>
    private bool IsEligible => IsAsked || (search.Context.Options.Basis is null or BasisKind.Auto
        && plant.Problem is { IsRandom: true, Structure: { IsConvex: false, IsLinearQuadratic: false } }
            or { Structure.HasStops: true });

    /// <summary>Whether a trained network only has to follow a change of the costs.</summary>
    public bool IsAdapting { get; init; }

    public bool CanContinue(Policy policy) =>
        NetworkOf(policy) is not null && search.Context.Options.Basis is null or BasisKind.Auto or BasisKind.Network;

    public BasisBudget BudgetOfBases(Candidate start) => IsEligible
        ? BasisBudget.BeforeNetwork(search.History, areFallback: IsAsked || HasRoutesToChoose(start))
        : BasisBudget.Unlimited(search.History);

    public bool Suits(Candidate best) => IsAsked || CanContinue(best.Policy)
        || (IsEligible && (HasRoutesToChoose(best) || MayBeOnSaddle || FallsShort(best, Tolerances.FurtherFamily)));

    public Candidate Improve(Candidate best)
    {
        var grid = Coarsest(best);
        var (training, trained) = Saved(best.Policy, grid) is { } saved ? Resume(saved, best) : Begin(grid, best);
        for (double promise = FirstPromise(training, trained, best); IsWorthARun(training, trained, best, promise);)
        {
            var trial = Run(training, best);
            promise = trial.LeadOver(trained);
            trained = promise > 0 ? trial : trained;
        }
        return trained.IsFinite && (IsAsked || trained.LeadOver(best) > Tolerances.RicherBasis) ? trained : best;
    }

    public static string Describe(ValueNetwork network) =>
        FormattableString.Invariant($"network ({network.Perceptron.Depth} × {network.Perceptron.Width})");

    private static bool FallsShort(Candidate best, double tolerance) =>
        best.HasStalled || best.Relative(best.Residual) > tolerance;

    /// <summary>A basis that is fitted along one route sees nothing of another, so its residual cannot rule that out.</summary>
    private bool HasRoutesToChoose(Candidate best) => best.Relative(search.RouteGain) > Tolerances.NetworkGain;

    /// <summary>Whether the best policy will not do even along its own route.</summary>
    private bool IsNeeded(Candidate best) => IsAsked || FallsShort(best, Tolerances.NetworkGain);

    /// <summary>
    /// What stands for the gain of the first run, which had no run before it. A new network is still rough then, so it goes on
    /// for as long as some of the gain that it was tried for is missing.
    /// </summary>
    private double FirstPromise(NetworkTraining training, Candidate trained, Candidate best)
    {
        double lead = trained.LeadOver(best);
        return training.IsWarm ? lead * (IsAdapting ? LeftAfterAdapting : 1)
            : IsNeeded(best) ? double.PositiveInfinity
            : best.Relative(search.RouteGain) - lead > Tolerances.NetworkGain ? Tolerances.SecondRun
            : lead;
    }

    /// <summary>
    /// Whether the last run gained enough, and two more like it would catch up with a best policy that will do. A network that
    /// leads goes on without a gain while it is far from knowing its own cost, as it is then on a plateau.
    /// </summary>
    private bool IsWorthARun(NetworkTraining training, Candidate trained, Candidate best, double promise) =>
        search.History.IsOpen && trained.IsFinite && 2 * training.Work < Sizing.MostNetworkWork
        && (promise > Tolerances.Network
            ? trained.LeadOver(best) + 2 * promise > 0 || FallsShort(best, Tolerances.FarMove)
            : trained.LeadOver(best) > 0 && FallsShort(trained, Tolerances.UnsettledNetwork));

    /// <summary>
    /// A network that starts from nothing is free to find every route. Only if it falls short does another learn from the best
    /// policy, which ties it to that one's route.
    /// </summary>
    private (NetworkTraining, Candidate) Begin(TimeGrid grid, Candidate best)
    {
        var design = new NetworkDesign(plant, PathSurvey.Scales(plant, best.Policy, random));
        (NetworkTraining Training, Candidate Trial) From(Policy? teacher)
        {
            var weights =
                Perceptron.Initial(design.InputCount, Sizing.NetworkWidth(plant.Problem), Depth, design.OutputCount, random);
            var training = new NetworkTraining(plant, grid, design, weights, engine, random) { Teacher = teacher };
            return (training, Run(training, best));
        }
        var free = From(null);
        if (free.Trial.LeadOver(best) > -Tolerances.FarMove || !IsNeeded(best) || !search.History.IsOpen)
            return free;
        var taught = From(best.Policy);
        return taught.Trial.UpperBound < free.Trial.UpperBound ? taught : free;
    }

    /// <summary>A saved network goes on from its weights, if they fit this problem.</summary>
    private NetworkTraining? Saved(Policy policy, TimeGrid grid) =>
        NetworkOf(policy) is { Scales: { } scales, Perceptron: var weights } && new NetworkDesign(plant, scales) is var design
        && (design.InputCount, design.OutputCount) == (weights.Inputs, weights.Outputs)
            ? new(plant, grid, design, weights.Copy(), engine, random) { IsWarm = true }
            : null;

    private (NetworkTraining, Candidate) Resume(NetworkTraining training, Candidate best)
    {
        var trial = Run(training, best);
        return (training, trial.IsFinite ? trial : best);
    }

    private Candidate Run(NetworkTraining training, Candidate best)
    {
        double before = training.Work;
        training.Anneal(search.History.AllGoOn);
        var trial = Measure(training.Snapshot(), best);
        double stepSize = trial.UpperBound < search.History.Best.UpperBound ? 1 : 0;
        search.History.Record(trial, Describe(NetworkOf(trial.Policy)!), stepSize, training.Work - before);
        return trial;
    }

    /// <summary>The policy's grid with as many times left out as leaves its cost much the same.</summary>
    private TimeGrid Coarsest(Candidate best)
    {
        var (grid, validation) = (best.Policy.Grid, search.Factory.Validation(Block.Size));
        var fine = validation.Measure(best.Policy);
        // Each grid meets its own noise, which matters under a policy that loses some of its paths.
        double allowed = Tolerances.CoarseGrid * best.Scale
            + Tolerances.Chance * Math.Min(fine.StandardError, Tolerances.CoarseGrid * fine.Magnitude);
        while (grid.Steps >= 2 * FewestSteps
            && new TimeGrid([.. grid.Times[..^1].Where((_, k) => k % 2 == 0 || k >= grid.Steps - 2), grid.Horizon]) is var coarser
            && Math.Abs(validation.MeasureOn(best.Policy, coarser).Cost - fine.Cost) < allowed)
            grid = coarser;
        return grid;
    }

    /// <summary>How far the network's own value at the start is from the measured cost stands for its residual.</summary>
    private Candidate Measure(ValueNetwork network, Candidate best)
    {
        var grid = best.Policy.Grid;
        var validation = search.Validation(grid.Steps);
        Policy Sliced(Region? region) =>
            new(plant.Problem, grid, [.. grid.Times.Select(t => new NetworkSlice(network, t) { Region = region })]);
        var trial = validation.Measure(Sliced(null));
        double value = validation.MeanAtStart((v, x, block) => v.CopyFrom(network.Evaluate(0, x, block).AdjointAndValue[^1..]));
        double effort = Math.Max(best.Prediction?.Effort ?? trial.Magnitude, best.Cost - trial.Cost);
        return trial with
        {
            Policy = Sliced(trial.IsFinite ? validation.Cover(trial.Policy).Widened(Tolerances.BeyondSamples) : null),
            Prediction = new Prediction(0, Math.Abs(trial.Cost - value), effort),
        };
    }
}
