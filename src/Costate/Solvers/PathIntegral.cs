using Costate.Formulas;
using Costate.Numerics;
using Costate.Problems;
using Costate.Simulation;

namespace Costate.Solvers;

/// <summary>
/// The optimum of a <see cref="ColeHopf"/> problem is V(x₀) = −κ log E exp(−C/κ), over the costs C of paths without control. A policy
/// only steers the sampling: the increments are shifted by θ dt with θ = −σᵀφ/κ, and C gains κ times the logarithm of Girsanov's
/// density. So any policy gives the same limit. Some paths are left unsteered, to find the routes that the policy never takes.
/// </summary>
internal sealed class PathIntegral
{
    /// <summary>A random start needs an inner mean for each of its draws, over this many paths.</summary>
    private const int PathsPerStart = 32;

    private const int PilotPaths = 4 * Block.Size, MostPaths = 1 << 16;

    /// <summary>The share of the paths that are not steered. No weight exceeds that without any steering by more than its inverse.</summary>
    private const double Unsteered = 0.25;

    /// <summary>The standard error aimed at, as a part of the cost.</summary>
    private const double Tolerance = 1e-3;

    /// <summary>With fewer effective paths in all, or for each start, the variance of the weights is itself a guess.</summary>
    private const double LeastEffective = 100, LeastEffectivePerStart = 4;

    private readonly ClosedLoop guide, free;
    private readonly StepGrid grid;
    private readonly RandomStream random;
    private readonly Kernel shift, correction;
    private readonly StartVariate? variate;
    private readonly double kappa;
    private readonly bool hasRandomStart;

    private PathIntegral(Engine engine, ClosedLoop guide, ColeHopf form, StepGrid grid, RandomStream random)
    {
        var problem = guide.Problem;
        (this.guide, this.grid, this.random, kappa) = (guide, grid, random, form.Temperature);
        free = new ClosedLoop(StartingPolicies.OfFormulas(problem, guide.Policy.Grid, form.FreeControl), problem);
        var y = Node.Variables(Role.Adjoint, problem.StateCount);
        Node[] theta = [.. Derivatives.Pullback(problem.Noise, y, problem.W).Select(entry => entry / -kappa)];
        Node uniform = Node.Variable(Role.Auxiliary, 0), log = Node.Variable(Role.Auxiliary, 1), top = Node.Max(log, 0);
        Node[] shifted = [.. problem.W.Zip(theta, (w, entry) => w + Node.Gate(uniform - Unsteered, entry * Node.TimeStep))];
        var girsanov = Node.Dot(theta, shifted) - 0.5 * Node.TimeStep * Node.Dot(theta, theta);
        shift = new Kernel([.. shifted, girsanov], problem.X, y, problem.W, [uniform]);
        var mixture = Unsteered * Node.Apply(Op.Exp, -top) + (1 - Unsteered) * Node.Apply(Op.Exp, log - top);
        correction = new Kernel([kappa * (top + Node.Apply(Op.Log, mixture))], [log]);
        hasRandomStart = !Integrator.Of(problem).Start.IsKnown;
        variate = StartVariate.Of(engine, guide);
    }

    /// <summary>Null if the noise does not enter as the control does, or if the paths do not stay finite.</summary>
    public static OptimumEstimate? Estimate(Engine engine, ClosedLoop loop, StepGrid grid, RandomStream random, double scale)
    {
        if (ColeHopf.Of(loop.Problem) is not { } form)
            return null;
        var integral = new PathIntegral(engine, loop, form, grid, random.Branch(7));
        if (integral.Sample(engine, PilotPaths) is not { } pilot)
            return null;
        double needed = pilot.IsReliable ? PilotPaths * Math.Pow(pilot.StandardError / (Tolerance * scale), 2) : MostPaths;
        int paths = (int)Math.Min(Math.Min(needed, MostPaths), Effort.Full.Paths(loop.StepWork(grid), 2 * grid.Steps, 0));
        return paths > 2 * PilotPaths ? integral.Sample(engine, paths / Block.Size * Block.Size) : pilot;
    }

    private OptimumEstimate? Sample(Engine engine, int paths)
    {
        // Each block fills its own places, so that the sum gathers all the costs on every rank.
        double[] costs = engine.Cloud(paths).Sum(paths, (block, all) => Costs(block)[0].CopyTo(all[block.First..]));
        var groups = costs.Chunk(hasRandomStart ? PathsPerStart : paths).Select(SoftMinimum).ToArray();
        double mean = groups.Average(group => group.Value), effective = groups.Sum(group => group.EffectivePaths);
        double error = hasRandomStart
            ? Math.Sqrt(groups.Average(group => Math.Pow(group.Value - mean, 2)) / (groups.Length - 1))
            : groups[0].StandardError;
        bool isReliable = effective >= Math.Max(LeastEffective, LeastEffectivePerStart * groups.Length);
        return double.IsFinite(mean + error) ? new(mean, error, effective) { IsReliable = isReliable } : null;
    }

    /// <summary>−κ log of the mean weight, less the bias that the logarithm gives it to second order.</summary>
    private OptimumEstimate SoftMinimum(double[] costs)
    {
        // An unsteered path may run away, and then has no weight.
        costs = Array.ConvertAll(costs, cost => double.IsNaN(cost) ? double.PositiveInfinity : cost);
        double least = costs.Min();
        double[] weights = Array.ConvertAll(costs, cost => Math.Exp((least - cost) / kappa));
        double sum = weights.Sum(), effective = sum * sum / weights.Sum(weight => weight * weight);
        double variance = Math.Max(0, (costs.Length / effective - 1) / (costs.Length - 1));
        return new(least - kappa * (Math.Log(sum / costs.Length) + variance / 2), kappa * Math.Sqrt(variance), effective);
    }

    private Rows Costs(Block block)
    {
        int n = free.Problem.StateCount;
        Rows path = free.Start(block.Borrow(free.PathHeight), random, block), y = block.Borrow(n), extra = block.Borrow(1).Clear();
        for (int i = 0; i < n && hasRandomStart; i++)
        {
            for (int first = 0; first < block.Count; first += PathsPerStart)
                path[i].Slice(first, PathsPerStart).Fill(path[i][first]);
        }
        variate?.Evaluate(extra, path[..n], block);
        Elementwise.Combine(extra, -1, extra, 0, extra);
        Rows uniform = random.Branch(0).Uniforms(block.Borrow(1), block, 0), logDensity = block.Borrow(1).Clear();
        for (int step = 0; step < grid.Steps; step++)
        {
            using var scope = block.Scope();
            var at = new Point(grid.Time(step)) { TimeStep = grid.Length(step) };
            guide.Evaluate(at.Time, default, y, path[..n], block);
            var increments = free.Increments(grid, step, random, block);
            var shifted = shift.Run(block, at, block.Borrow(increments.Height + 1), path[..n], y, increments, uniform);
            free.Step(path, grid, step, shifted[..^1], block);
            logDensity.Add(1, shifted[^1..]);
        }
        return free.Finish(block.Borrow(1), path, block).Add(1, extra).Add(1, correction.Run(block, default, block.Borrow(1), logDensity));
    }
}
