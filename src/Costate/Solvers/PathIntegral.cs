using Costate.Formulas;
using Costate.Numerics;
using Costate.Problems;
using Costate.Simulation;

namespace Costate.Solvers;

/// <summary>
/// The optimum of a <see cref="ColeHopf"/> problem is V(x₀) = −κ log E exp(−C/κ), over the costs C of paths without control. A
/// policy only steers the sampling: the increments are shifted by θ dt with θ = −σᵀφ/κ, and C gains κ times the logarithm of
/// Girsanov's density. So any policy gives the same limit. To find the routes that it never takes, some paths follow other guides
/// or none.
/// </summary>
internal sealed class PathIntegral
{
    /// <summary>A random start needs an inner mean for each of its draws, over this many paths.</summary>
    private const int PathsPerStart = 32;

    private const int PilotPaths = 4 * Block.Size, MostPaths = 1 << 16;

    /// <summary>The share of the paths that are not steered, and that of those which follow the other routes.</summary>
    private const double Defensive = 0.25;

    /// <summary>The standard error aimed at, as a part of the cost.</summary>
    private const double Tolerance = 1e-3;

    /// <summary>With fewer effective paths in all, or for each start, the variance of the weights is itself a guess.</summary>
    private const double LeastEffective = 100, LeastEffectivePerStart = 4;

    private readonly ClosedLoop free;
    private readonly Policy[] guides;
    private readonly StepGrid grid;
    private readonly RandomStream random;
    private readonly Kernel shift, correction;
    private readonly StartVariate? variate;
    private readonly double kappa;
    private readonly bool hasRandomStart;

    private PathIntegral(Engine engine, ClosedLoop loop, Policy[] others, ColeHopf form, StepGrid grid, RandomStream random)
    {
        var problem = loop.Problem;
        (guides, this.grid, this.random, kappa) = ([loop.Policy, .. others], grid, random, form.Temperature);
        free = new ClosedLoop(StartingPolicies.OfFormulas(problem, loop.Policy.Grid, form.FreeControl), problem);
        double[] shares = [1 - Defensive * (others.Length > 0 ? 2 : 1), .. others.Select(_ => Defensive / others.Length)];
        (shift, correction) = (Shift(problem, shares), Correction(shares));
        hasRandomStart = !Integrator.Of(problem).Start.IsKnown;
        variate = StartVariate.Of(engine, loop);
    }

    /// <summary>Null if the noise does not enter as the control does, or if the paths do not stay finite.</summary>
    public static OptimumEstimate? Estimate(
        Engine engine, ClosedLoop loop, Policy[] otherRoutes, StepGrid grid, RandomStream random, double scale)
    {
        if (ColeHopf.Of(loop.Problem) is not { } form)
            return null;
        var integral = new PathIntegral(engine, loop, otherRoutes, form, grid, random.Branch(7));
        if (integral.Sample(engine, PilotPaths) is not { } pilot)
            return null;
        double needed = pilot.IsReliable ? PilotPaths * Math.Pow(pilot.StandardError / (Tolerance * scale), 2) : MostPaths;
        int paths = (int)Math.Min(Math.Min(needed, MostPaths), Effort.Full.Paths(loop.StepWork(grid), 2 * grid.Steps, 0));
        return paths > 2 * PilotPaths ? integral.Sample(engine, paths / Block.Size * Block.Size) : pilot;
    }

    /// <summary>
    /// (x, each guide's y, ΔW, a uniform number that picks the path's guide) → (ΔW + θ dt, each guide's gain in log density).
    /// </summary>
    private Kernel Shift(Problem problem, double[] shares)
    {
        Node[] y = Node.Variables(Role.Adjoint, guides.Length * problem.StateCount), shifted = problem.W;
        Node[][] thetas = [.. y.Chunk(problem.StateCount).Select(each =>
            Array.ConvertAll(Derivatives.Pullback(problem.Noise, each, problem.W), entry => entry / -kappa))];
        var uniform = Node.Variable(Role.Auxiliary, 0);
        foreach (var (g, theta) in thetas.Index())
        {
            var isPicked = shares[g] / 2 - Node.Abs(uniform - shares[..g].Sum() - shares[g] / 2);
            shifted = [.. shifted.Zip(theta, (w, entry) => w + Node.Gate(isPicked, entry * Node.TimeStep))];
        }
        var gains = thetas.Select(theta => Node.Dot(theta, shifted) - 0.5 * Node.TimeStep * Node.Dot(theta, theta));
        return new Kernel([.. shifted, .. gains], problem.X, y, problem.W, [uniform]);
    }

    /// <summary>κ log of the mixture's density, from the log density of each guide.</summary>
    private Kernel Correction(double[] shares)
    {
        var logs = Node.Variables(Role.Auxiliary, shares.Length);
        var top = logs.Aggregate(Node.Zero, Node.Max);
        var mixture = Defensive * Node.Apply(Op.Exp, -top)
            + Node.Sum([.. logs.Zip(shares, (log, share) => share * Node.Apply(Op.Exp, log - top))]);
        return new Kernel([kappa * (top + Node.Apply(Op.Log, mixture))], logs);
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
        Rows path = free.Start(block.Borrow(free.PathHeight), random, block), y = block.Borrow(guides.Length * n),
            extra = block.Borrow(1).Clear();
        for (int i = 0; i < n && hasRandomStart; i++)
        {
            for (int first = 0; first < block.Count; first += PathsPerStart)
                path[i].Slice(first, PathsPerStart).Fill(path[i][first]);
        }
        variate?.Evaluate(extra, path[..n], block);
        Elementwise.Combine(extra, -1, extra, 0, extra);
        Rows uniform = random.Branch(0).Uniforms(block.Borrow(1), block, 0), logDensity = block.Borrow(guides.Length).Clear();
        for (int step = 0; step < grid.Steps; step++)
        {
            using var scope = block.Scope();
            var at = new Point(grid.Time(step)) { TimeStep = grid.Length(step) };
            for (int g = 0; g < guides.Length; g++)
                guides[g].Evaluate(at.Time, default, y.Slice(g * n, n), path[..n], block);
            var increments = free.Increments(grid, step, random, block);
            var shifted =
                shift.Run(block, at, block.Borrow(increments.Height + guides.Length), path[..n], y, increments, uniform);
            free.Step(path, grid, step, shifted[..^guides.Length], block);
            logDensity.Add(1, shifted[^guides.Length..]);
        }
        return free.Finish(block.Borrow(1), path, block).Add(1, extra)
            .Add(1, correction.Run(block, default, block.Borrow(1), logDensity));
    }
}
