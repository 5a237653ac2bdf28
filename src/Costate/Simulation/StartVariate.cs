using Costate.Numerics;

namespace Costate.Simulation;

/// <summary>
/// gᵀd + ½ dᵀG d − ½ tr(G Σ) for d = X₀ − E X₀ and Σ = Cov X₀. Its mean is zero for any g and G. With φ(0, x) ≈ g + G d it
/// follows the cost to go, and so takes out the variance that comes from the start.
/// </summary>
internal sealed class StartVariate
{
    private readonly double[] mean;
    private readonly double[] gradient;
    private readonly Matrix halfHessian;
    private readonly double offset;

    private StartVariate(Problem problem, AffineFit fit)
    {
        int n = problem.StateCount, m = problem.ControlCount;
        mean = problem.Start.Mean;
        gradient = fit.At(mean)[m..];
        halfHessian = 0.5 * fit.Slope.Part(m, 0, n, n);
        offset = -Matrix.Dot(halfHessian.Data, problem.Start.Covariance.Data);
    }

    /// <summary>The variate of a policy, or null if the start is known.</summary>
    public static StartVariate? Of(Engine engine, ClosedLoop loop)
    {
        var (problem, sampler) = (loop.Problem, Integrator.Of(loop.Problem).Start);
        if (sampler.IsKnown)
            return null;
        bool hasAngles = Array.Exists(loop.Policy.Problem.Periods, period => period > 0);
        return new StartVariate(problem, (hasAngles ? null : AffineFit.Exact(loop.Policy.Slices[0])) ?? AffineFit.Over(
            engine.Cloud(Math.Max(1024, 8 * problem.StateCount)),
            block => sampler.Draw(block.Borrow(problem.StateCount), new RandomStream(0, Purpose.Exploration), block),
            loop, 0, problem.Start.Mean, new Moments(problem.Start.Mean, problem.Start.Covariance, 1).Spread(), []));
    }

    public void Evaluate(Rows value, Rows x, Block block)
    {
        using var scope = block.Scope();
        var d = block.Borrow(x.Height);
        Elementwise.Deviation(d, x, mean);
        Elementwise.Fill(value, offset);
        Elementwise.AddDot(value, d, Dense.MultiplyAdd(block.Borrow(x.Height).Fill(gradient), halfHessian, d));
    }
}
