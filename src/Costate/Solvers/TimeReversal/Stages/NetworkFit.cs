using Costate.Numerics;
using Costate.Policies;
using Costate.Regression;

namespace Costate.Solvers;

/// <summary>
/// Trains a network for the cost to go, from that of the best policy so far. Each run is twice as long as the last, so what it
/// gains is also about what is left to gain. The network is kept only if the validation paths prefer it.
/// </summary>
internal sealed class NetworkFit(Search search) : IStage
{
    private static readonly int FirstRounds = (int)Lab.Get("ROUNDS", 12), Depth = (int)Lab.Get("DEPTH", 3);
    private static readonly double Rate = Lab.Get("RATE", 0.02);

    /// <summary>The first runs are made on as few steps as this, if the plant allows.</summary>
    private const int FewestSteps = 50;

    private readonly Plant plant = search.Plant;
    private readonly RandomStream random = search.Context.Random(Purpose.Network);

    private bool IsAsked => search.Context.Options.Basis == BasisKind.Network;

    public static ValueNetwork? NetworkOf(Policy policy) => (policy.Slices[0] as NetworkSlice)?.Network;

    /// <summary>A convex problem has a smooth cost to go with one basin, and without randomness one route is all that matters.</summary>
    public bool IsEligible => IsAsked || (search.Context.Options.Basis is null or BasisKind.Auto && !Lab.Off("network")
        && plant.Problem is { IsRandom: true, Structure: { IsConvex: false, IsLinearQuadratic: false } });

    public bool CanContinue(Policy policy) =>
        NetworkOf(policy) is not null && search.Context.Options.Basis is null or BasisKind.Auto or BasisKind.Network;

    /// <summary>A basis that is fitted along one route sees nothing of another, so its residual cannot rule that out.</summary>
    public bool Suits(Candidate best)
    {
        Lab.Log($"TRIG {best.Plan} cost {best.Cost:G5} scale {best.Scale:G3} steps {best.Policy.Steps} routes {search.Routes.Length} stalled {best.HasStalled} cut {search.WasCutShort} resid {best.Relative(best.Residual):F4}");
        return IsAsked || CanContinue(best.Policy) || (IsEligible
            && (search.WasCutShort || best.HasStalled || search.Routes.Length > 1 || best.Relative(best.Residual) > Tolerances.FurtherFamily));
    }

    public Candidate Improve(Candidate best)
    {
        using var engine = new Engine(search.Context.Engine.Workers.Count);
        var (training, isWarm) = Prepare(best.Policy, engine);
        var (coarse, fine) = (Coarsest(best), best.Policy.Grid);
        Candidate? trained = isWarm ? best : null;
        double work = 0;
        for (int run = 0; search.History.IsOpen; run++)
        {
            var grid = run < Lab.Get("COARSE", 9) ? coarse : fine;
            double spent = training.Anneal(grid, FirstRounds << run, Rate * Math.Pow(Lab.Get("RDECAY", 0.7), run + (isWarm ? 3 : 0)), search.History.AllGoOn);
            var trial = Measure(training.Snapshot(), best);
            double gain = trained is null ? double.PositiveInfinity : trial.LeadOver(trained);
            trained = gain > 0 ? trial : trained!;
            search.History.Record(trial, Describe(NetworkOf(trial.Policy)!), gain > 0 ? 1 : 0, spent);
            work += spent;
            Lab.Log($"net {search.Context.Seconds:F1}s run {run} steps {grid.Steps} cost {trial.Cost:G5} +- {trial.StandardError:G2} (was {best.Cost:G5}) gain {gain:G2} resid {trial.Relative(trial.Residual):G2} unexpl {trial.Relative(trial.Unexplained):G2} work {work:G2}");
            if (Lab.Get("QUICK", 0) > 0)
            {
                var loop = new Costate.Simulation.ClosedLoop(trial.Policy, plant.Problem);
                var c = new Costate.Simulation.CostSampler(engine, random).Sample(2048, Costate.Simulation.StepGrid.Of(loop).Halved(), loop).Cost();
                Console.Write($"{c?.Mean ?? double.NaN:F3} ");
                if (run + 1 >= Lab.Get("RUNS", 2)) Environment.Exit(0);
                continue;
            }
            if (Math.Abs(gain) < Tolerances.Network || trained.LeadOver(best) < -2 * Math.Max(0, gain) || 2 * work > Sizing.MostNetworkWork)
                break;
        }
        return trained is { IsFinite: true } && (IsAsked || trained.LeadOver(best) > Tolerances.RicherBasis) ? trained : best;
    }

    public static string Describe(ValueNetwork network) =>
        FormattableString.Invariant($"network ({network.Perceptron.Depth} × {network.Perceptron.Width})");

    /// <summary>A saved network goes on from its weights, if they fit this problem. Otherwise a new one learns from the policy.</summary>
    private (NetworkTraining Training, bool IsWarm) Prepare(Policy policy, Engine engine)
    {
        if (NetworkOf(policy) is { Scales: { } saved, Perceptron: var weights } && new NetworkDesign(plant, saved) is var old
            && (old.InputCount, old.OutputCount) == (weights.Inputs, weights.Outputs))
            return (new(plant, old, old.Network(weights.Copy()), null, engine, random), true);
        var design = new NetworkDesign(plant, PathSurvey.Scales(plant, policy, random));
        Lab.Log("dbg " + System.Text.Json.JsonSerializer.Serialize(design.Network(null!).Scales));
        var initial = Perceptron.Initial(design.InputCount, (int)Lab.Get("WIDTH", 64), Depth, design.OutputCount, random);
        return (new(plant, design, design.Network(initial), policy, engine, random), false);
    }

    /// <summary>The policy's grid with as many times left out as leaves its cost much the same.</summary>
    private TimeGrid Coarsest(Candidate best)
    {
        var (grid, validation) = (best.Policy.Grid, search.Factory.Validation(Block.Size));
        double cost = validation.Measure(best.Policy).Cost;
        while (grid.Steps >= 2 * FewestSteps && new TimeGrid([.. grid.Times[..^1].Where((_, k) => k % 2 == 0 || k >= grid.Steps - 2), grid.Horizon]) is var coarser
            && Math.Abs(best.Relative(validation.MeasureOn(best.Policy, coarser).Cost - cost)) < Lab.Get("CTOL", Tolerances.CoarseGrid))
            grid = coarser;
        return grid;
    }

    /// <summary>How far the network's own value at the start is from the measured cost stands for its residual.</summary>
    private Candidate Measure(ValueNetwork network, Candidate best)
    {
        var (grid, validation) = (best.Policy.Grid, search.Validation(best.Policy.Steps));
        Policy Sliced(Region? region) => new(plant.Problem, grid, [.. grid.Times.Select(t => new NetworkSlice(network, t) { Region = region })]);
        var trial = validation.Measure(Sliced(null));
        double value = validation.MeanAtStart((v, x, block) => v.CopyFrom(network.Evaluate(0, x, block).AdjointAndValue[^1..]));
        return trial with
        {
            Policy = Sliced(trial.IsFinite ? validation.Cover(trial.Policy).Widened(1.5) : null),
            Prediction = new Prediction(0, Math.Abs(trial.Cost - value), best.Prediction?.Effort ?? trial.Magnitude),
        };
    }
}
