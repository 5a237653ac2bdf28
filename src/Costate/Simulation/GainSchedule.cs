using Costate.Numerics;

namespace Costate.Simulation;

/// <summary>The affine part of a policy at the time of each slice.</summary>
internal static class GainSchedule
{
    /// <summary>The gains in the weights of a policy that is affine and unbounded; otherwise null.</summary>
    public static Gains[]? Exact(Policy policy)
    {
        var gains = new Gains[policy.Problem.IsStationary ? 1 : policy.Steps + 1];
        for (int k = 0; k < gains.Length; k++)
        {
            if (policy.Problem.Structure.HasBounds || AffineFit.Exact(policy.Slices[k]) is not { } fit)
                return null;
            gains[k] = fit.ToGains(policy.Grid.Times[k]);
        }
        return gains;
    }

    /// <summary>The best affine fits over the policy's paths, on a grid whose intervals are the policy's.</summary>
    public static Gains[] Fit(Cloud cloud, ClosedLoop loop, StepGrid grid, RandomStream random)
    {
        var problem = loop.Problem;
        if (problem.IsStationary)
            return [FitStationary(cloud, loop, grid, random)];
        int n = problem.StateCount;
        var paths = cloud.Allocate(loop.PathHeight);
        var gains = new Gains[grid.Intervals + 1];
        double[] centre = problem.Start.Mean;
        cloud.ForEach(block => loop.Start(paths[block], random, block));
        for (int k = 0; k < gains.Length; k++)
        {
            double t = grid.Slices.Times[k];
            var sums = cloud.Sum(2 * n, (block, share) =>
            {
                loop.Advance(paths[block], grid, grid.FirstStep(Math.Max(0, k - 1)), grid.FirstStep(k), random, block);
                var powers = block.Borrow(2 * n);
                Elementwise.Deviation(powers[..n], paths[block][..n], centre, problem.Periods);
                Elementwise.Multiply(powers[n..], powers[..n], powers[..n]);
                Dense.AddSums(share, powers);
            });
            double[] moved = [.. centre], spread = new double[n];
            for (int i = 0; i < n; i++)
            {
                double shift = sums[i] / cloud.Particles;
                (moved[i], spread[i]) =
                    (centre[i] + shift, Math.Sqrt(Math.Max(0, sums[n + i] / cloud.Particles - shift * shift)));
            }
            centre = moved;
            var fit = AffineFit.Over(cloud, block => paths[block][..n], loop, t, centre, spread, problem.Periods);
            gains[k] = fit.ToGains(t);
        }
        return gains;
    }

    /// <summary>One fit, over a state from each path that is drawn from the times at which the path goes on.</summary>
    private static Gains FitStationary(Cloud cloud, ClosedLoop loop, StepGrid grid, RandomStream random)
    {
        var (n, periods, start) = (loop.Problem.StateCount, loop.Problem.Periods, loop.Problem.Start.Mean);
        var states = cloud.Allocate(n);
        cloud.ForEach(block =>
        {
            Rows path = loop.Start(block.Borrow(loop.PathHeight), random, block), draws = block.Borrow(1);
            for (int k = 0; k < grid.Intervals && !loop.HasEnded(path); k++)
            {
                random.Branch(0).Uniforms(draws, block, k);
                for (int lane = 0; lane < draws.Lanes; lane++)
                {
                    for (int i = 0; i < n && draws.Padded(0)[lane] * (k + 1) < loop.Alive(path).Padded(0)[lane]; i++)
                        states[block].Padded(i)[lane] = path.Padded(i)[lane];
                }
                loop.Advance(path, grid, grid.FirstStep(k), grid.FirstStep(k + 1), random, block);
            }
        });
        // An angle is measured from where the paths spend their time, which may be opposite to their start.
        var sample = cloud.Gather(states, n, Block.Size);
        double[] origin =
            [.. start.Select((mean, i) => periods[i] > 0 ? Circle.Mean(sample.Row(i).ToArray(), periods[i]) : mean)];
        var moments = Moments.FromSums(
            cloud.Sum(Moments.SumCount(n), (block, share) => Moments.Add(share, states[block], origin, block, periods)), origin);
        return AffineFit.Over(cloud, block => states[block], loop, 0, moments.Mean, moments.Spread(), periods).ToGains(0);
    }
}
