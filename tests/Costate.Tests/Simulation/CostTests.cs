using Costate.Numerics;
using Costate.Policies;
using Costate.Simulation;

namespace Costate.Tests.Simulation;

public sealed class CostTests : IDisposable
{
    private static readonly RandomStream Random = new(7, Purpose.Evaluation);

    private readonly Engine engine = new(1);

    public void Dispose() => engine.Dispose();

    [Theory]
    [InlineData(1, 1)]
    [InlineData(0.3, 1.2)]
    [InlineData(2, 0)]
    public void An_affine_policy_has_its_closed_form_cost(double feedback, double gain) =>
        Scalar.AssertNear(Scalar.Cost(feedback), Simulator.Run(Scalar.Policy(Scalar.Problem(), feedback, gain)).Cost);

    [Fact]
    public void Multiplicative_noise_has_its_closed_form_cost() => Scalar.AssertNear(
        Scalar.Cost(1, sigma: 0, gamma: 0.5), Simulator.Run(Scalar.Policy(Scalar.Problem("u*dt + 0.5*x*dW"), 1, 1.1)).Cost);

    [Fact]
    public void Extrapolation_removes_the_first_order_error_of_multiplicative_noise()
    {
        var problem = Scalar.Problem("u*dt + 0.5*x*dW", start: "mean = 1");
        var loop = new ClosedLoop(Scalar.Policy(problem, 1, 1.1), problem);
        var sampler = new CostSampler(engine, Random);
        double exact = Scalar.Cost(1, sigma: 0, gamma: 0.5);
        double plain = sampler.Sample(200_000, new(1, 40), loop).Cost()!.Value.Mean;
        double extrapolated = sampler.SampleExtrapolated(200_000, new(1, 20), loop).Cost()!.Value.Mean;
        Assert.InRange(Math.Abs(extrapolated - exact), 0, Math.Abs(plain - exact) / 4);
    }

    [Fact]
    public void A_square_root_diffusion_that_touches_zero_has_its_mean()
    {
        var problem = Scalar.Problem("(2*(0.04 - x) + u)*dt + 0.5*sqrt(x)*dW", "u^2 + x", "x", start: "mean = 0.1");
        double decay = Math.Exp(-2), exact = 0.08 + 0.06 * (1 - decay) / 2 + 0.06 * decay;
        Scalar.AssertNear(exact, Simulator.Run(Scalar.Policy(problem, 0, 0)).Cost);
    }

    [Fact]
    public void The_variates_remove_most_of_the_error()
    {
        var sample = Sample(Random, 4096, 200, Scalar.Policy(Scalar.Problem(), 1, 1));
        Assert.True(sample.Cost()!.Value.StandardError < sample.RawCost()!.Value.StandardError / 15);
        Scalar.AssertNear(1, sample.Cost());
    }

    [Theory]
    [InlineData(-20)]
    [InlineData(1e300)]
    public void A_wrong_adjoint_leaves_the_raw_mean(double gain)
    {
        var sample = Sample(Random, 1000, 50, Scalar.Policy(Scalar.Problem(), 1, gain));
        Assert.Equal(sample.RawCost(), sample.Cost());
        Scalar.AssertNear(1, sample.Cost());
    }

    [Fact]
    public void The_error_bar_is_the_spread_between_seeds()
    {
        var policy = Scalar.Policy(Scalar.Problem(), 0.5, 1);
        double[] scores = [.. Enumerable.Range(0, 200)
            .Select(seed => Sample(new(seed, Purpose.Evaluation), 500, 50, policy).Cost()!.Value)
            .Select(cost => (cost.Mean - Scalar.Cost(0.5)) / cost.StandardError)];
        Assert.InRange(scores.Average(), -0.3, 0.3);
        Assert.InRange(scores.Average(z => z * z), 0.7, 1.35);
    }

    [Fact]
    public void The_weak_order_is_two_for_additive_noise()
    {
        // Successive differences on one Brownian path fall like the bias, with far less noise than the costs have.
        var problem = Scalar.Problem("(sin(x) + u)*dt + 0.7*dW", start: "mean = 2");
        var loop = new ClosedLoop(Scalar.Policy(problem, 2, 0), problem);
        double Move(int steps) =>
            new CostSampler(engine, Random).SampleHalving(100_000, new(1, steps), loop).Difference()!.Value.Mean;
        Assert.InRange(Move(16) / Move(32), 3.5, 4.8);
    }

    [Fact]
    public void A_pair_with_different_steps_shares_its_noise()
    {
        var problem = Scalar.Problem();
        var sample = Sample(Random, 2000, 100, Scalar.Policy(problem, 1.1, 1, steps: 7), Scalar.Policy(problem, 1, 1));
        Scalar.AssertNear(Scalar.Cost(1.1) - 1, sample.Difference());
        Assert.True(sample.Difference()!.Value.StandardError < sample.Cost()!.Value.StandardError / 5);
    }

    [Fact]
    public void One_run_that_explodes_leaves_the_other_its_cost()
    {
        var problem = Scalar.Problem();
        var sample = Sample(Random, 300, 100, Scalar.Policy(problem, -1e9, 1), Scalar.Policy(problem, 1, 1));
        Assert.Null(sample.Cost(0));
        Assert.Null(sample.Difference());
        Scalar.AssertNear(1, sample.Cost(1));
    }

    [Fact]
    public void A_stiff_plant_gets_a_stable_step()
    {
        var result = Simulator.Run(Scalar.Policy(Scalar.Problem("(-3000*x + u)*dt", start: "mean = 1"), 1, 0));
        Assert.Equal(1, result.Cost.Mean / Scalar.Cost(1, a: -3000, sigma: 0), 2e-3);
        Assert.InRange(result.Cost.StandardError, 0, 1e-4 * result.Cost.Mean);
        Assert.Empty(result.Warnings);
    }

    [Fact]
    public void A_huge_last_gain_refines_only_the_last_interval()
    {
        var problem = Scalar.Problem(running: "x^2");
        var result =
            Simulator.Run(new Policy(problem, [.. Enumerable.Repeat<Slice>(Scalar.Slice(1, 1), 100), Scalar.Slice(1e5, 1)]));
        Assert.InRange(result.Steps, 1000, 10_000);
        Scalar.AssertNear(0.99 / 2 + (1 - Math.Exp(-1.98)) / 4, result.Cost, bias: 1e-3);
    }

    [Fact]
    public void Leaving_a_domain_names_the_formula_and_the_time()
    {
        var policy = Scalar.Policy(Scalar.Problem(running: "u^2 - log(x)", start: "mean = 1"), 0, 0);
        string message = Assert.Throws<SolveFailedException>(() => Simulator.Run(policy)).Message;
        Assert.Contains("log(x)", message);
        Assert.Matches(@"t = 0\.\d+, where x = -", message);
    }

    [Fact]
    public void Paths_that_explode_are_a_failure()
    {
        var policy = Scalar.Policy(Scalar.Problem("(x^3 + u)*dt + dW", start: "mean = 2"), 0, 0);
        string message = Assert.Throws<SolveFailedException>(() => Simulator.Run(policy)).Message;
        Assert.Contains("x^3", message);
        Assert.Matches(@"the paths explode: x is \S+ at t = 0\.\d+", message);
    }

    private CostSample Sample(RandomStream random, int paths, int steps, params Policy[] policies) =>
        new CostSampler(engine, random).Sample(paths, new(1, steps), [.. policies.Select(p => new ClosedLoop(p, p.Problem))]);
}
