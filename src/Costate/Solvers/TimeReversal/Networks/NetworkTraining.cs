using Costate.Numerics;
using Costate.Policies;
using Costate.Regression;
using Costate.Simulation;

namespace Costate.Solvers;

/// <summary>
/// Fitted value iteration with a network: each round sweeps back along new paths for targets, and regresses on those of the last
/// few rounds.
/// </summary>
internal sealed class NetworkTraining
{
    private const int FirstRounds = 12, FitsPerRound = 100, KeptRounds = 3, TaughtRounds = 2;

    /// <summary>The learning rate of the first run and of a warm one, and the factor from each run to the next.</summary>
    private const double Rate = 0.016, WarmRate = 0.005, RateFactor = 0.7;

    /// <summary>The last part of a run, in which the learning rate falls to zero and the exploration to its least.</summary>
    private const double Annealing = 2.0 / 3, LeastExploration = 0.3;

    /// <summary>Trained weights are brought up to the learning rate over so many rounds, as a jump would undo them.</summary>
    private const double WarmUpRounds = 3;

    private readonly RandomStream random;
    private readonly NetworkSweep sweep;
    private readonly SampleBuffer samples;
    private readonly NetworkRegression regression;
    private readonly double roundWork;
    private int rounds;

    public NetworkTraining(Plant plant, TimeGrid grid, NetworkDesign design, Perceptron weights, Engine engine,
        RandomStream random)
    {
        var network = design.Network(weights);
        (this.random, sweep) = (random, new NetworkSweep(plant, grid, design, network, engine));
        regression = new NetworkRegression(network, design, engine, random.Branch(0));
        samples = new SampleBuffer(regression.SampleWidth, sweep.SampleCount, KeptRounds);
        // A sweep takes a sample through the network about eight times, and a fit about four.
        roundWork = 9.0 * sweep.SampleCount * Integrator.Of(plant.Problem).StepWork
            + (8.0 * sweep.SampleCount + 4.0 * FitsPerRound * NetworkRegression.BatchSize) * Simulation.Work.Of(network);
    }

    /// <summary>A policy whose cost to go the first rounds learn, before the network's own control takes over.</summary>
    public Policy? Teacher { get; init; }

    /// <summary>Whether the network has been trained before.</summary>
    public bool IsWarm { get; init; }

    public int Runs { get; private set; }

    /// <summary>The <see cref="Simulation.Work"/> of all runs.</summary>
    public double Work => rounds * roundWork;

    /// <summary>A copy of the network as it stands.</summary>
    public ValueNetwork Snapshot() => regression.Network with { Perceptron = regression.Network.Perceptron.Copy() };

    /// <summary>
    /// A run of twice as many rounds as the last, over which the learning rate falls to zero and the exploration narrows.
    /// </summary>
    public void Anneal(Func<bool> goesOn)
    {
        var (count, rate) = (FirstRounds << Runs, (IsWarm ? WarmRate : Rate) * Math.Pow(RateFactor, Runs));
        for (int round = 0; round < count && goesOn(); round++, rounds++)
        {
            double fall = (1 - (round + 0.5) / count) / Annealing, exploration = Math.Min(1, LeastExploration + fall);
            double rise = Runs > 0 || IsWarm ? (round + 1) / WarmUpRounds : 1;
            sweep.Run(samples, new(random.Branch(1).Branch(rounds), exploration, rounds < TaughtRounds ? Teacher : null));
            regression.Fit(samples, FitsPerRound, rate * Math.Min(Math.Min(1, fall), rise));
        }
        Runs++;
    }
}
