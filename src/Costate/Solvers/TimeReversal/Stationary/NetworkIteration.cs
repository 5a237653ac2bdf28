using Costate.Numerics;
using Costate.Policies;
using Costate.Regression;
using Costate.Simulation;

namespace Costate.Solvers;

/// <summary>
/// The stationary sweep with a network for the cost to go. Each run is longer than the last. A network's units are fixed, so if
/// the paths leave them behind, a new network learns from the old one.
/// </summary>
internal sealed class NetworkIteration(StationarySearch search)
{
    private const int FirstRounds = 20, MostRuns = 5, FitsPerRound = 60, KeptRounds = 2, TaughtRounds = 3, Depth = 3, Width = 64;

    /// <summary>The learning rate of the first run, and the factor on it from one run to the next.</summary>
    private const double Rate = 0.02, RateDecay = 0.6;

    /// <summary>A network is replaced once a spread of the paths is wider or narrower than its own by these factors.</summary>
    private const double Wider = 1.7, Narrower = 3;

    /// <summary>See <see cref="SegmentSettings.KillingRate"/>. The fine is in the network's unit of cost.</summary>
    private const double KillingRate = 0.03, FinePerSpread = 3;

    /// <summary>The last part of a run, in which the learning rate falls to zero and the exploration to its least.</summary>
    private const double Annealing = 2.0 / 3, LeastExploration = 0.4;

    /// <summary>The part of the killing rate that is left at the end of a run, as paths would else lose their way.</summary>
    private const double LeastKilling = 0.25;

    /// <summary>A shift of the paths by so many spreads leaves a network's reach as much as one more spread does.</summary>
    private const double ShiftPerSpread = 3;

    private readonly Plant plant = search.Plant;
    private readonly RandomStream random = search.Context.Random(Purpose.Network);
    private NetworkDesign design = null!;
    private NetworkRegression regression = null!;
    private Policy? teacher;

    private ValueNetwork Network => regression.Network;

    public Trial Improve(Trial start)
    {
        search.Extent = start.Extent;
        int age = Prepare(start);
        bool isLost = !start.Candidate.IsFinite && plant.Borders is not null;
        teacher = isLost ? null : teacher;
        var (best, work) = ((Trial?)null, 0.0);
        for (int run = 0; run < MostRuns && search.History.IsOpen; run++, age++)
        {
            double spent =
                Run(FirstRounds << Math.Min(age, 2), Rate * Math.Pow(RateDecay, age), isLost && best?.Candidate.IsFinite != true);
            var trial = search.Measure(Snapshot(), NetworkFit.Describe(Network), spent);
            double gain = best is null ? double.PositiveInfinity : trial.LeadOver(best);
            best = gain > -Tolerances.StationaryRun / 2 ? trial : best!;
            if ((work += spent) + 2 * spent > Sizing.MostNetworkWork)
                break;
            if (trial.Candidate.IsFinite && run < MostRuns - 2 && IsOutgrown())
                age = Teach(trial) - 1;
            else if (age > 0 && IsDone(start, best, gain, age))
                break;
        }
        return best ?? start;
    }

    /// <summary>A network that is still behind its start gets one more run, unless it has no finite cost at all.</summary>
    private static bool IsDone(Trial start, Trial best, double gain, int age) =>
        !best.Candidate.IsFinite || (best.LeadOver(start) < -Tolerances.SameOptimum ? age > 1 : gain < Tolerances.StationaryRun);

    private Policy Snapshot() => search.PolicyOf(new NetworkSlice(Network with { Perceptron = Network.Perceptron.Copy() }, 0)
    {
        Region = search.Survey.Cover().Widened(Tolerances.BeyondSamples),
    });

    /// <summary>
    /// A saved network goes on from its weights, if they fit this problem. Returns the runs that count as done.
    /// </summary>
    private int Prepare(Trial start)
    {
        var policy = start.Policy;
        if (NetworkFit.NetworkOf(policy) is not { Scales: { } saved, Perceptron: var weights })
            return Teach(start);
        design = new NetworkDesign(plant, saved);
        if ((design.InputCount, design.OutputCount) != (weights.Inputs, weights.Outputs) || !policy.Problem.IsStationary)
            return Teach(start);
        Regress(design.Network(weights.Copy()));
        return 1;
    }

    /// <summary>Makes a new network, whose first rounds learn the cost to go of a policy.</summary>
    private int Teach(Trial trial)
    {
        var (policy, extent) = (trial.Policy, Widened(search.Extent));
        search.Sweep(search.Settings(policy, policy.Slices[0]) with { Extent = extent, Memory = search.LongestMemory });
        var scales = new NetworkScales(extent.Centre, extent.Spread, extent.Controls, search.Survey.CostScale(extent), 1)
        {
            Level = (FirstLevel(trial.Candidate), 0),
        };
        (design, teacher) = (new NetworkDesign(plant, scales), policy);
        var initial =
            Perceptron.Initial(design.InputCount, plant.States == 1 ? Width / 2 : Width, Depth, design.OutputCount, random);
        Regress(design.Network(initial));
        return 0;
    }

    /// <summary>
    /// Where paths stop, V starts above the teacher's cost and comes down. From below it would lag most where the particles soon
    /// leave its reach, and the policy would learn to flee there.
    /// </summary>
    private double FirstLevel(Candidate taught) =>
        plant.Borders is null || !taught.IsFinite ? 0 : taught.Cost + taught.Magnitude / 2;

    private void Regress(ValueNetwork network) =>
        regression = new NetworkRegression(network, design, search.Engine, random.Branch(0));

    /// <summary>An angle is explored all the way round, as the best way to a goal may first lead away from it.</summary>
    private Extent Widened(Extent extent) => extent with
    {
        Spread = [.. extent.Spread.Zip(plant.Problem.Periods, (spread, period) => period > 0 ? period / Math.Tau : spread)],
    };

    private bool IsOutgrown()
    {
        var (own, seen) = (Network.Scales!, search.Extent);
        return Enumerable.Range(0, plant.States).Any(i => plant.Problem.Periods[i] == 0
            && double.Hypot(seen.Spread[i], (seen.Centre[i] - own.Centre[i]) / ShiftPerSpread) / own.Spread[i]
                is > Wider or < 1 / Narrower);
    }

    /// <summary>Over a run the learning rate falls to zero and the exploration narrows. Returns its <see cref="Work"/>.</summary>
    private double Run(int rounds, double rate, bool isLost)
    {
        var (segments, own) = (search.Segments, Network.Scales!);
        var samples = new SampleBuffer(regression.SampleWidth, segments.Count, KeptRounds);
        for (int round = 0; round < rounds && search.History.AllGoOn(); round++)
        {
            double left = 1 - (round + 0.5) / rounds;
            var slice = new NetworkSlice(Network, 0);
            teacher = round < TaughtRounds ? teacher : null;
            // The particles stay within the network's reach, wherever the paths would go.
            search.Sweep(search.Settings(teacher ?? search.PolicyOf(slice), slice) with
            {
                Extent = search.Extent with { Centre = own.Centre, Spread = own.Spread },
                Memory = search.LongestMemory,
                Exploration = Math.Min(1, LeastExploration + left / Annealing),
                KillingRate = isLost ? KillingRate * Math.Max(left, LeastKilling) : 0,
                Fine = FinePerSpread * own.Cost,
                ImprovesControl = design.HasControlOutputs && teacher is null,
            });
            samples.BeginSweep();
            foreach (var (k, sample) in segments.All.Index())
                samples.Store(k * Segments.Lanes, sample.Rows);
            regression.Fit(samples, FitsPerRound, rate * Math.Min(1, left / Annealing));
        }
        // A sweep takes a sample through the network about six times, and a fit about four.
        return rounds * (6.0 * segments.Count + 4.0 * FitsPerRound * NetworkRegression.BatchSize) * Work.Of(Network);
    }
}
