using Costate.Numerics;
using Costate.Policies;
using Costate.Simulation;

namespace Costate.Tests.Simulation;

public class GapTests
{
    /// <summary>By dynamic programming on a grid, good to about 0.1%.</summary>
    private const double BoundedOptimum = 11.461;

    [Fact]
    public void The_bound_holds_at_every_iteration_and_ends_tight()
    {
        var policies = new Policies();
        var solution = Solver.Solve(Problem.Load(Repository.Example("bounded-mass-spring")), new() { Seed = 2 }, policies);
        Assert.True(policies.Count > 3);
        Assert.All(policies, policy =>
        {
            var (cost, gap) = (Simulator.Run(policy).Cost, GapOf(policy));
            Assert.True(gap.IsBound);
            Assert.InRange(cost.Mean - gap.Value, 0, BoundedOptimum + 3 * (cost.StandardError + gap.StandardError));
        });
        Assert.True(solution.Gap is { IsBound: true } final && final.Value < 0.005 * solution.Cost.Mean);
    }

    [Fact]
    public void The_optimal_policy_has_no_gap() => Assert.InRange(GapOf(Scalar.Policy(Scalar.Problem(), 1, 1)).Value, 0, 1e-8);

    /// <summary>Under u = 0 the adjoint is (2 − t) x, and the gap ∫ ½ (2 − t)² (1 + t) dt = 39/24 if Z is right.</summary>
    [Fact]
    public void An_idle_policy_has_its_closed_form_gap()
    {
        var gap = GapOf(new Policy(Scalar.Problem(start: "mean = 1"), [Scalar.Slice(0, 2), Scalar.Slice(0, 1)]));
        Assert.Equal(39.0 / 24, gap.Value, 4 * gap.StandardError);
        Assert.InRange(gap.StandardError, 0.01, 0.1);
    }

    [Theory]
    [InlineData(0)]
    [InlineData(-3)]
    public void A_wrong_adjoint_only_loosens_the_bound(double gain)
    {
        var gap = GapOf(Scalar.Policy(Scalar.Problem(), 0.5, gain));
        Assert.True(gap.IsBound && gap.Value > Scalar.Cost(0.5) - 1);
    }

    /// <summary>With a linear terminal cost the adjoint is constant, and the gap of u = 0 is −min_u [ℓ(u) + 2u].</summary>
    [Theory]
    [InlineData("u^2", "", 1)]
    [InlineData("(1 + t)*u^2", "", 0.693147)]
    [InlineData("u^2", "min = -0.5", 0.75)]
    [InlineData("u^4/2", "", 1.5)]
    [InlineData("1e-9*u^2", "min = -1e12", 1e9)]
    [InlineData("abs(u) + u^2", "", 0.25)]
    [InlineData("3*abs(u + 1)", "min = -4, max = 4", 5)]
    [InlineData("3*abs(u)", "", 0)]
    [InlineData("0", "min = -3, max = 1", 6)]
    public void The_minimum_over_the_control_is_found(string running, string bounds, double expected)
    {
        var gap = GapOf(Scalar.Policy(Scalar.Problem("u*dt", running, "2*x", "mean = 0", bounds), 0, 0));
        Assert.Equal(expected, gap.Value, 2e-3 * expected);
        Assert.True(gap.IsBound);
    }

    /// <summary>
    /// ℓ + yᵀa = uᵀ[1 0.9; 0.9 1]u + 2u₁, whose minimum is −1/0.19 if free and −1.8525 at u = (−1.45, 0.5) if bounded.
    /// </summary>
    [Theory]
    [InlineData("", "", 1 / 0.19, true)]
    [InlineData(", max = 0.5", "", 1.8525, true)]
    [InlineData(", max = 0.5", "+ 1e-9*(u[1] + u[2])^4", 1.8525, false)]
    public void Coupled_controls_give_a_bound_only_if_their_minimum_is_certain(
        string bounds, string extra, double expected, bool isBound)
    {
        var problem = Problem.Parse($$"""
            horizon = 1
            [states]
            x = {}
            [controls]
            u = { size = 2{{bounds}} }
            [dynamics]
            dx = "u[1]*dt"
            [cost]
            running = "u'*[1, 0.9; 0.9, 1]*u {{extra}}"
            terminal = "2*x"
            """);
        var slice = FittedSlice.Affine(new Matrix(2, 1), [0, 0], new Matrix(1, 1), [2]);
        var gap = GapOf(new Policy(problem, [slice, slice]));
        Assert.Equal(expected, gap.Value, 1e-3 * expected);
        Assert.Equal(isBound, gap.IsBound);
    }

    [Theory]
    [InlineData("(sin(x) + u)*dt + dW", "x^2 + u^2")]
    [InlineData("u*dt + 0.3*x*dW", "x^2 + u^2")]
    [InlineData("u*dt + dW", "cos(x) + u^2")]
    [InlineData("u*dt + dW", "x^2 + x*u + u^2")]
    public void Without_separable_convexity_it_is_no_bound(string dynamics, string running) =>
        Assert.False(GapOf(Scalar.Policy(Scalar.Problem(dynamics, running), 1, 1)).IsBound);

    /// <summary>dx = u dt + u dW with cost x²/2 has u = −x and y = e^(t−1) x, though ℓ + yᵀa is linear in u.</summary>
    [Fact]
    public void A_control_that_moves_the_noise_has_a_gap_only_off_its_optimum()
    {
        var problem = Scalar.Problem("u*dt + u*dW", running: "0");
        Policy With(double feedback) =>
            new(problem, [.. Enumerable.Range(0, 21).Select(k => Scalar.Slice(feedback, Math.Exp(k / 20.0 - 1)))]);
        Assert.InRange(GapOf(With(1)).Value, 0, 0.002);
        Assert.InRange(GapOf(With(0.5)).Value, 0.03, 0.08);
    }

    [Fact]
    public void An_unstable_plant_gets_the_residual_in_place_of_a_useless_bound()
    {
        var solution = Solver.Solve(Scalar.Problem("(5*x + u)*dt + dW", horizon: 5), new() { Method = Method.Riccati });
        Assert.True(solution.Gap is { IsBound: false } gap && gap.Value < 1e-3 * solution.Cost.Mean);
    }

    [Fact]
    public void Long_paths_are_taken_piece_by_piece()
    {
        var policy = new Policy(Scalar.Problem("u*dt", start: "mean = 1"), [Scalar.Slice(0, 0), Scalar.Slice(0.5, 0)]);
        Assert.Equal(GapOf(policy, 400).Value, GapOf(policy, 10_000).Value, 1e-4);
    }

    private static OptimalityGap GapOf(Policy policy, int steps = 200)
    {
        using var engine = new Engine(1);
        var loop = new ClosedLoop(policy, policy.Problem);
        var grid = StepGrid.Of(loop, steps);
        return GapSampler.Of(engine, loop, grid, new(1, Purpose.Evaluation), Effort.Full, double.MaxValue)!.Value;
    }

    private sealed class Policies : HashSet<Policy>, IProgress<Iteration>
    {
        public void Report(Iteration value) => Add(value.Policy!);
    }
}
