using Costate.Numerics;

namespace Costate.Simulation;

/// <summary>The affine part of a policy at the time of each slice.</summary>
internal static class GainSchedule
{
    /// <summary>The gains in the weights of a policy that is affine and unbounded; otherwise null.</summary>
    public static Gains[]? Exact(Policy policy)
    {
        var gains = new Gains[policy.Steps + 1];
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
}
