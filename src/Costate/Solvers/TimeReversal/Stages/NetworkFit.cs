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

    private readonly Plant plant = search.Plant;
    private readonly RandomStream random = search.Context.Random(Purpose.Network);

    /// <summary>A single route that passes a stop by has no slope towards it.</summary>
    private bool MayMissStops => plant.Problem is { HasNoise: false, Structure.HasStops: true };

    private bool IsAsked => search.Context.Options.Basis == BasisKind.Network;

    public static ValueNetwork? NetworkOf(Policy policy) => (policy.Slices[0] as NetworkSlice)?.Network;

    /// <summary>
    /// A convex problem has a smooth cost to go with one basin, and without randomness one route is all that matters.
    /// </summary>
    public bool IsEligible => IsAsked || (search.Context.Options.Basis is null or BasisKind.Auto
        && plant.Problem is { IsRandom: true, Structure: { IsConvex: false, IsLinearQuadratic: false } }
            or { Structure.HasStops: true });

    /// <summary>Whether a trained network only has to follow a change of the costs. One run does nine tenths of that.</summary>
    public bool IsAdapting { get; init; }

    public bool CanContinue(Policy policy) =>
        NetworkOf(policy) is not null && search.Context.Options.Basis is null or BasisKind.Auto or BasisKind.Network;

    /// <summary>A basis that is fitted along one route sees nothing of another, so its residual cannot rule that out.</summary>
    public bool Suits(Candidate best) => IsNeeded(best) || (IsEligible && (search.Routes.Length > 1 || MayMissStops));

    public Candidate Improve(Candidate best)
    {
        using var engine = new Engine(search.Context.Engine.Workers.Count);
        var grid = Coarsest(best);
        var (training, trained) = Saved(best.Policy, grid, engine) is { } saved ? Resume(saved, best) : Begin(grid, best, engine);
        double promise =
            IsAdapting ? trained.LeadOver(best) / 10 : IsNeeded(best) ? double.PositiveInfinity : Tolerances.SecondRun;
        while (search.History.IsOpen && trained.IsFinite && promise > Tolerances.Network
            && trained.LeadOver(best) + 2 * promise > 0
            && 2 * training.Work < Sizing.MostNetworkWork)
        {
            var trial = Run(training, best);
            promise = trial.LeadOver(trained);
            trained = promise > 0 ? trial : trained;
            // A run that has diverged is made again from the last good weights, at the lower rate of a warm start.
            if (!(promise > -Tolerances.FarMove) && !training.IsWarm)
                (training, promise) = (Saved(trained.Policy, grid, engine)!, double.PositiveInfinity);
        }
        return trained.IsFinite && (IsAsked || trained.LeadOver(best) > Tolerances.RicherBasis) ? trained : best;
    }

    public static string Describe(ValueNetwork network) =>
        FormattableString.Invariant($"network ({network.Perceptron.Depth} × {network.Perceptron.Width})");

    private bool IsNeeded(Candidate best) => IsAsked || CanContinue(best.Policy)
        || (IsEligible && (search.WasCutShort || best.HasStalled || best.Relative(best.Residual) > Tolerances.FurtherFamily));

    /// <summary>
    /// A network that starts from nothing is free to find every route. Only if it falls short does another learn from the best
    /// policy, which ties it to that one's route.
    /// </summary>
    private (NetworkTraining, Candidate) Begin(TimeGrid grid, Candidate best, Engine engine)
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
    private NetworkTraining? Saved(Policy policy, TimeGrid grid, Engine engine) =>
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
            + 3 * Math.Min(fine.StandardError, Tolerances.CoarseGrid * fine.Magnitude);
        while (grid.Steps >= 2 * FewestSteps
            && new TimeGrid([.. grid.Times[..^1].Where((_, k) => k % 2 == 0 || k >= grid.Steps - 2), grid.Horizon]) is var coarser
            && Math.Abs(validation.MeasureOn(best.Policy, coarser).Cost - fine.Cost) < allowed)
            grid = coarser;
        return grid;
    }

    /// <summary>How far the network's own value at the start is from the measured cost stands for its residual.</summary>
    private Candidate Measure(ValueNetwork network, Candidate best)
    {
        var (grid, validation) = (best.Policy.Grid, search.Validation(best.Policy.Steps));
        Policy Sliced(Region? region) =>
            new(plant.Problem, grid, [.. grid.Times.Select(t => new NetworkSlice(network, t) { Region = region })]);
        var trial = validation.Measure(Sliced(null));
        double value = validation.MeanAtStart((v, x, block) => v.CopyFrom(network.Evaluate(0, x, block).AdjointAndValue[^1..]));
        double effort = Math.Max(best.Prediction?.Effort ?? trial.Magnitude, best.Cost - trial.Cost);
        return trial with
        {
            Policy = Sliced(trial.IsFinite ? validation.Cover(trial.Policy).Widened(1.5) : null),
            Prediction = new Prediction(0, Math.Abs(trial.Cost - value), effort),
        };
    }
}
