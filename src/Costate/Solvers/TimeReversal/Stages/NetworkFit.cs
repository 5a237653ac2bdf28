using Costate.Formulas;
using Costate.Numerics;
using Costate.Policies;
using Costate.Regression;

namespace Costate.Solvers;

/// <summary>Lab version.</summary>
internal sealed class NetworkFit(Search search) : IStage
{
    private readonly Plant plant = search.Plant;

    public bool Suits(Candidate best) => search.Context.Options.Basis == BasisKind.Network;

    public Candidate Improve(Candidate best)
    {
        using var engine = new Engine(search.Context.Engine.Workers.Count);
        var random = search.Context.Random(Purpose.Network);
        var grid = best.Policy.Grid;
        if (Lab.Get("STEPS", 0) is > 0 and var count) grid = TimeGrid.Uniform(grid.Horizon, (int)count);
        var (cloud, costScale) = Survey(best.Policy, random);
        Lab.Log($"cloud {string.Join(" ", cloud.Reach.Select(r => $"{r:G2}").Take(8))} unit {costScale:G3} u {plant.ControlScale[0]:G3}");
        var design = new NetworkDesign(plant, cloud, costScale * Lab.Get("UNIT", 1), grid[grid.Steps - 1].Length);
        var network = new ValueNetwork(design.Formulas, Perceptron.Initial(design.InputCount, (int)Lab.Get("WIDTH", 64), (int)Lab.Get("DEPTH", 3), design.Formulas.Size - design.InputCount, random));
        var regression = new NetworkRegression(network, design, engine, random.Branch(0));
        var sweep = new NetworkSweep(plant, grid, design, network);
        var samples = new SampleBuffer(regression.SampleWidth, sweep.SampleCount, (int)Lab.Get("BUFFER", 3));
        int rounds = (int)Lab.Get("ROUNDS", 40), fits = (int)(Lab.Get("REUSE", 1.5) * sweep.SampleCount / NetworkRegression.BatchSize);
        double sweeping = 0, fitting = 0;
        Candidate trial = best;
        for (int round = 0; round < rounds; round++)
        {
            double part = (round + 0.5) / rounds, t0 = search.Context.Seconds;
            sweep.Run(engine, samples, new(random.Branch(1).Branch(round), Lab.Get("EXPLORE", 0.7) * Math.Min(1, 2.3 - 2 * part), round < Lab.Get("TEACH", 2) ? best.Policy : null));
            double t1 = search.Context.Seconds;
            regression.Fit(samples, fits, Lab.Get("RATE", 3e-3) * Math.Min(1, Lab.Get("DECAY", 1.5) * (1 - part)));
            sweeping += t1 - t0;
            fitting += search.Context.Seconds - t1;
            if ((round + 1) % (int)Lab.Get("EVERY", 1000) == 0 || round == rounds - 1)
            {
                var frozen = network with { Perceptron = network.Perceptron.Copy() };
                trial = search.Measure(new Policy(plant.Problem, best.Policy.Grid, [.. best.Policy.Grid.Times.Select(t => new NetworkSlice(frozen, t))]));
                Lab.Log($"net {round + 1} cost {trial.Cost:G5} +- {trial.StandardError:G2} (was {best.Cost:G5}) sweep {sweeping:F1}s fit {fitting:F1}s");
            }
        }
        if (Lab.Get("QUICK", 0) > 0) { Console.WriteLine($"{trial.Cost:G5} ({sweeping + fitting:F1}s)"); Environment.Exit(0); }
        return trial with { Prediction = new Prediction(0, 0, best.Prediction?.Effort ?? best.Magnitude) };
    }

    /// <summary>The mean and the spread of each coordinate over all times, and the spread of the cost to go.</summary>
    private (Region Cloud, double CostScale) Survey(Policy policy, RandomStream random)
    {
        var (block, n, grid) = (new Block(), plant.States, policy.Grid);
        var coordinates = new Kernel(NetworkDesign.Coordinates(plant.Problem), plant.Problem.X);
        Rows x = plant.DrawStart(block.Borrow(n), random, block), u = block.Borrow(plant.Controls);
        var visited = new Matrix(n, Block.Size * (grid.Steps + 1));
        var toGo = new Matrix(grid.Steps + 1, Block.Size);
        for (int k = 0; k <= grid.Steps; k++)
        {
            using var scope = block.Scope();
            var c = coordinates.Run(block, default, block.Borrow(n), x);
            for (int i = 0; i < n; i++)
                c[i].CopyTo(visited.Row(i)[(k * Block.Size)..]);
            if (k == grid.Steps)
                break;
            policy.Evaluate(grid.Times[k], u, default, x, block);
            var step = plant.Step.Advance(grid[k], x, u, plant.DrawNoise(grid[k], random, block), block);
            step.Cost[0].CopyTo(toGo.Row(k));
            x.CopyFrom(step.State);
        }
        plant.Step.Terminal(x, block)[0].CopyTo(toGo.Row(grid.Steps));
        for (int k = grid.Steps - 1; k >= 0; k--)
            Matrix.AddScaled(toGo.Row(k), 1, toGo.Row(k + 1));
        static (double Mean, double Spread) Of(double[] v) { double mean = v.Average(); return (mean, Math.Sqrt(v.Average(a => (a - mean) * (a - mean)))); }
        var all = Enumerable.Range(0, n).Select(i => Of(visited.Row(i).ToArray())).ToArray();
        return (new Region([.. all.Select(a => a.Mean)], [.. all.Select((a, i) => plant.Problem.Periods[i] > 0 ? Math.Min(a.Spread, plant.Problem.Periods[i] / Math.Tau) : a.Spread > 0 ? a.Spread : plant.StateScale[i])]), Of(toGo.Data).Spread);
    }
}
