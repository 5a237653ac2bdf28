using Costate.Policies;
using Costate.Regression;
using static Costate.Tests.Solvers.LinearProblems;

namespace Costate.Tests.Solvers;

/// <summary>How the default method starts, enriches and ends.</summary>
public class SearchTests
{
    private const double WellOptimum = 0.239639;

    private static readonly Problem Well = Example("double-well");

    [Theory]
    [InlineData(BasisKind.Polynomial, typeof(PolynomialFeatures))]
    [InlineData(BasisKind.Radial, typeof(RadialFeatures))]
    [InlineData(BasisKind.Additive, typeof(AdditiveFeatures))]
    public void A_basis_that_is_asked_for_is_used_and_finds_both_wells(BasisKind basis, Type family)
    {
        var solution = Solver.Solve(Well, new() { Basis = basis });
        Assert.IsType(family, Assert.Single(((FittedSlice)solution.Policy.Slices[50]).Basis.Families));
        Assert.Equal(WellOptimum, solution.Cost.Mean, 0.015 * WellOptimum);
    }

    [Fact]
    public void A_users_features_do_what_an_affine_basis_cannot()
    {
        var affine = new SolverOptions { Basis = BasisKind.Affine };
        Assert.True(Solver.Solve(Well, affine).Cost.Mean > 1.05 * WellOptimum);
        var solution = Solver.Solve(Well, affine with { Features = ["x^3", "tanh(3*x)"] });
        Assert.Equal(WellOptimum, solution.Cost.Mean, 0.015 * WellOptimum);
    }

    [Theory]
    [InlineData(ReversalKind.Gaussian)]
    [InlineData(ReversalKind.Mixture)]
    public void Reversals_that_store_no_paths_find_both_wells(ReversalKind reversal) =>
        Assert.Equal(WellOptimum, Solver.Solve(Well, new() { Reversal = reversal }).Cost.Mean, 0.015 * WellOptimum);

    [Fact]
    public void The_reported_cost_never_rises_although_steps_are_rejected()
    {
        var history = Solver.Solve(Example("obstacle"), new() { Steps = 50 }).History;
        Assert.Contains(history.Skip(1), iteration => iteration.StepSize == 0);
        Assert.All(history.Zip(history.Skip(1)), pair => Assert.True(pair.Second.Cost <= pair.First.Cost));
    }

    [Theory]
    [InlineData(0)]
    [InlineData(1)]
    public void The_iteration_limit_is_kept_and_named(int iterations)
    {
        var solution = Solver.Solve(Well, new() { Iterations = iterations });
        Assert.Equal((SolveStatus.IterationLimit, iterations), (solution.Status, solution.Iterations));
        Assert.Contains("--iterations", solution.Message);
    }

    [Theory]
    [InlineData("double-well")]
    [InlineData("phase-lock")]
    public void A_solve_that_starts_from_its_own_result_loses_nothing(string name)
    {
        var first = Solver.Solve(Example(name));
        var second = Solver.Solve(first.Problem, new() { StartFrom = first.Policy });
        Assert.Equal(first.Cost.Mean, second.Cost.Mean, 2e-3 * first.Cost.Mean);
        Assert.Equal(first.History[^1].Cost, second.History[0].Cost, 0.01 * first.Cost.Mean);
    }

    [Fact]
    public void The_deeper_of_two_basins_is_found_and_both_are_reported()
    {
        // From x = 0 the slope leads to the shallow well at 1. The deep one at −1.5 costs 0.1 · 1.5² − 3,
        // and a little for the noise.
        var solution =
            Solver.Solve(Scalar("u*dt + 0.05*dW", "0.1*u^2", "-exp(-(x - 1)^2) - 3*exp(-2*(x + 1.5)^2)", start: "mean = 0"));
        Assert.Equal(-2.775, solution.Cost.Mean, 0.02);
        Assert.Contains(solution.Warnings, warning => warning.Contains("different optima"));
    }

    [Fact]
    public void A_pendulum_that_hangs_at_rest_without_noise_is_swung_up_directly()
    {
        var pendulum = Of(
            "theta = { mean = \"pi\", period = \"2*pi\" }\nomega = { mean = 0 }",
            "dtheta = \"omega*dt\"\ndomega = \"(9.81*sin(theta) - 0.1*omega + u)*dt + 0*dW\"",
            "1 - cos(theta) + 0.01*omega^2 + 0.02*u^2",
            "10*(1 - cos(theta)) + omega^2/2",
            horizon: 4);
        // Hanging costs 28, and a needless swing over 4. With noise the optimum is 3.311.
        Assert.InRange(Solver.Solve(pendulum, new() { Basis = BasisKind.Affine }).Cost.Mean, 2.8, 3.311);
    }

    [Theory]
    [InlineData("")]
    [InlineData("min = -1e4, max = 1e4")]
    public void A_heavy_terminal_weight_is_met_whether_or_not_a_generous_bound_is_given(string bounds)
    {
        var pendulum = Of(
            "theta = { mean = \"pi\", period = \"2*pi\" }\nomega = { mean = 0 }",
            "dtheta = \"omega*dt\"\ndomega = \"(9.81*sin(theta) - 0.1*omega + u)*dt + 0*dW\"",
            "1 - cos(theta) + 0.01*omega^2 + 0.02*u^2",
            "2000*(1 - cos(theta)) + 300*omega^2",
            horizon: 4,
            $"u = {{ {bounds} }}");
        // The pole is at rest upright long before the end, so the weight adds nothing to the swing's cost. Hanging costs 4008.
        Assert.InRange(Solver.Solve(pendulum).Cost.Mean, 2.8, 3);
    }

    [Fact]
    public void A_cart_pole_with_a_weak_motor_makes_no_needless_swing()
    {
        string calm = File.ReadAllText(Repository.Example("cart-pole-gusty")).Replace(", std = 0.05", "").Replace("*dW", "*0*dW");
        // The next best optimum costs 17.46.
        Assert.InRange(Solver.Solve(Problem.Parse(calm)).Cost.Mean, 11, 11.35);
    }

    [Fact]
    public void A_reactor_is_cooled_before_it_ignites()
    {
        // The stirred tank that is a standard test of global optimisers: its optima cost 0.2444 and 0.1331.
        const string Rate = "(b + 0.5)*exp(25*a/(a + 2))";
        var reactor = Of(
            "a = { mean = 0.09 }\nb = { mean = 0.09 }",
            $"da = \"({Rate} - (2 + u)*(a + 0.25))*dt + 0.001*dW\"\ndb = \"(0.5 - b - {Rate})*dt\"",
            "a^2 + b^2 + 0.1*u^2",
            horizon: 0.78);
        Assert.Equal(0.1331, Solver.Solve(reactor).Cost.Mean, 5e-4);
    }

    [Fact]
    public void No_seed_finds_a_gain_in_a_negative_variance() => Assert.All(Enumerable.Range(2, 5), seed =>
        Assert.Equal(0.625494, Solver.Solve(Example("square-root"), new() { Seed = seed }).Cost.Mean, 1e-3));

    [Fact]
    public void A_cost_of_fuel_gives_a_control_that_is_off_at_the_goal_and_full_away_from_it()
    {
        var policy = Solver.Solve(Of(
            "x = { mean = 1, std = 0.3 }\nv = { std = 0.3 }",
            "dx = \"v*dt\"\ndv = \"u*dt + 0.3*dW\"",
            "x^2 + 0.5*abs(u)",
            "x^2 + v^2",
            horizon: 4,
            "u = { min = -1, max = 1 }")).Policy;
        double[] u = new double[1];
        foreach (var (x, best) in (ReadOnlySpan<(double, double)>)[(-1, 1), (0, 0), (1, -1)])
        {
            policy.Control(1, [x, 0], u);
            Assert.Equal(best, u[0], 0.1);
        }
    }

    [Fact]
    public void Every_seed_sees_both_sides_of_a_symmetric_fork() => Assert.All(Enumerable.Range(2, 5), seed =>
        Assert.Equal(3.909499, Solver.Solve(Example("phase-lock"), new() { Seed = seed }).Cost.Mean, 0.039));

    [Theory]
    [InlineData("u*dt + dW", "x^2", "", "has no cost")]
    [InlineData("u*dt + dW", "u^2 - x^4", "", "unbounded below")]
    [InlineData("u*dt + dW", "u^2 - log(x)", "min = -0.1, max = 0.1", "'log(x)' is not a real number at t =")]
    [InlineData("(x^3 + u)*dt + dW", "u^2 + x^2", "min = -0.1, max = 0.1", "the paths explode")]
    public void A_problem_without_a_solution_says_why(string dx, string running, string bounds, string cause)
    {
        var failure = Assert.Throws<SolveFailedException>(() => Solver.Solve(Scalar(dx, running, horizon: 3, control: bounds)));
        Assert.Contains(cause, failure.Message);
    }
}
