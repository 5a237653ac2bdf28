using Costate.Numerics;
using Costate.Policies;
using Costate.Simulation;

namespace Costate.Solvers;

/// <summary>
/// Fitted value iteration with a network: each round sweeps back along new paths for targets, and regresses on those of the last
/// few rounds. Every rank trains alike, by itself.
/// </summary>
internal sealed class NetworkTraining
{
    private static readonly int FitsPerRound = (int)Lab.Get("FITS", 100), KeptRounds = (int)Lab.Get("BUFFER", 3);

    /// <summary>So many rounds learn the cost to go of a teacher, before the network's own control takes over.</summary>
    private static readonly int TaughtRounds = (int)Lab.Get("TEACH", 2);

    private readonly Plant plant;
    private readonly NetworkDesign design;
    private readonly NetworkRegression regression;
    private readonly Engine engine;
    private readonly RandomStream random;
    private readonly Policy? teacher;
    private int rounds;

    public NetworkTraining(Plant plant, NetworkDesign design, ValueNetwork network, Policy? teacher, Engine engine, RandomStream random)
    {
        (this.plant, this.design, this.teacher, this.engine, this.random) = (plant, design, teacher, engine, random);
        regression = new NetworkRegression(network, design, engine, random.Branch(0));
    }

    /// <summary>A copy of the network as it stands.</summary>
    public ValueNetwork Snapshot() => regression.Network with { Perceptron = regression.Network.Perceptron.Copy() };

    /// <summary>
    /// Makes some rounds, over which the learning rate falls to zero and the exploration narrows. Returns their <see cref="Work"/>.
    /// </summary>
    public double Anneal(TimeGrid grid, int count, double rate, Func<bool> goesOn)
    {
        var sweep = new NetworkSweep(plant, grid, design, regression.Network);
        var samples = new SampleBuffer(regression.SampleWidth, sweep.SampleCount, KeptRounds);
        int first = rounds;
        for (; rounds < first + count && goesOn(); rounds++)
        {
            double left = 1 - (rounds - first + 0.5) / count;
            double exploration = Math.Min(1, Lab.Get("FLOOR", 0.3) + Lab.Get("ESLOPE", 1.5) * left);
            sweep.Run(engine, samples, new(random.Branch(1).Branch(rounds), exploration, rounds < TaughtRounds ? teacher : null));
            var sw = System.Diagnostics.Stopwatch.StartNew();
            regression.Fit(samples, FitsPerRound, rate * Math.Min(1, Lab.Get("DECAY", 1.5) * left));
            if (Lab.Get("DBG", 0) > 0) { var b = new Block(); var x = b.Borrow(plant.States); x.Fill(plant.Problem.Start.Mean);
              Lab.Log($"dbg {rounds} fit {sw.ElapsedMilliseconds}ms V0 {regression.Network.Evaluate(0, x, b).AdjointAndValue[^1..][0][0]:G4} w {string.Join(" ", regression.Network.Perceptron.Weights.Select(w => Math.Sqrt(Enumerable.Range(0, w.Height * w.Width).Average(i => Math.Pow(w[i / w.Width, i % w.Width], 2))).ToString("G2")))} {samples.Describe()}"); }
        }
        // A sweep takes a sample through the network about six times, and a fit about four.
        double passes = 6.0 * sweep.SampleCount + 4.0 * FitsPerRound * NetworkRegression.BatchSize;
        return (rounds - first) * (passes * Work.Of(regression.Network) + 5 * sweep.SampleCount * Integrator.Of(plant.Problem).StepWork);
    }
}
