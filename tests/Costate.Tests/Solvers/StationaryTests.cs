using Costate.Numerics;
using Costate.Policies;
using Costate.Tests.Cli;
using Costate.Tests.Mpi;

namespace Costate.Tests.Solvers;

/// <summary>Infinite horizons, rewards and stops, against closed forms.</summary>
public class StationaryTests
{
    private const string Wander = "u*dt + dW";

    /// <summary>The average of |x| + u²/2 is the lowest level of a particle in a wedge: the first zero of Ai′, over ∛2.</summary>
    [Theory]
    [InlineData(BasisKind.Radial)]
    [InlineData(BasisKind.Additive)]
    [InlineData(BasisKind.Polynomial)]
    public void Each_basis_finds_a_long_run_average(BasisKind basis)
    {
        var solution = Solver.Solve(Wedge, new() { Basis = basis, Iterations = 2, EvaluationPaths = 512 });
        Assert.Equal(Objective.Average, solution.Objective);
        Assert.Equal(1.018793 / Math.Cbrt(2), solution.Cost.Mean, 0.012);
    }

    /// <summary>With a risk aversion equal to the capital share α, consumption is (ρ + δ (1 − α)) / α of the capital.</summary>
    [Fact]
    public void Ramsey_consumes_a_fixed_share_of_the_capital()
    {
        var solution = Solver.Solve(
            Scalar("(x^0.3 - 0.05*x - u)*dt", "[reward]\nrunning = \"u^0.7/0.7\"\ndiscount = 0.04", "mean = 1", "min = 0"));
        Assert.Equal(Math.Pow(0.25, -0.3) * (1 / 0.7 + 1 / 0.04), solution.Reward!.Value.Mean, 0.02);
        Assert.Equal(0.25 * 3, Control(solution.Policy, 1e6, 3), 0.01);
    }

    /// <summary>Heading for the goal at the speed √2 balances time against effort.</summary>
    [Fact]
    public void A_stop_within_a_finite_horizon_is_reached_at_the_best_speed()
    {
        var problem =
            Scalar("u*dt + 0.5*dW", "[stop]\nthere = { when = \"x >= 1\" }\n[cost]\nrunning = \"1 + u^2/2\"", horizon: "4");
        var solution = Solver.Solve(problem, new() { Basis = BasisKind.Affine, Steps = 200 });
        Assert.Equal(Math.Sqrt(2), solution.Cost.Mean, 0.015);
        Assert.Equal(1 / Math.Sqrt(2), Assert.Single(solution.Stops).MeanTime!.Value, 0.06);
    }

    /// <summary>Without control no path comes near the stop, so no slope leads there.</summary>
    [Theory]
    [InlineData("u*dt + 0*dW")]
    [InlineData("u*dt + 0.05*dW")]
    public void A_stop_that_the_idle_plant_never_meets_is_found_within_a_finite_horizon(string dynamics)
    {
        var solution = Solver.Solve(
            Scalar(dynamics, "[stop]\nthere = { when = \"x >= 4\" }\n[cost]\nrunning = \"1 + u^2/2\"", horizon: "10"));
        Assert.Equal(4 * Math.Sqrt(2), solution.Cost.Mean, 0.02);
        Assert.Equal(SolveStatus.Converged, solution.Status);
        Assert.Equal(solution.Problem.Warnings, solution.Warnings);
    }

    /// <summary>
    /// The chance of touching 1 by t = 1 is 2 Φ(−1) = 0.3173. Looking at eight steps alone would give about 0.23.
    /// </summary>
    [Fact]
    public void Crossings_between_steps_are_counted()
    {
        var problem = Scalar(Wander, "[stop]\nedge = { when = \"x >= 1\", cost = 1 }", horizon: "1");
        var result = Simulator.Run(Policy.Uncontrolled(problem), new() { Steps = 8, Paths = 40_000 });
        Assert.Equal(0.3173, result.Stops[0].Probability, 0.007);
        Assert.Equal(0.3173, result.Cost.Mean, 0.007);
    }

    /// <summary>Brownian motion leaves (−1, 2) at the top one time in three, after a mean time of 2.</summary>
    [Fact]
    public void Each_of_two_stops_has_its_probability_and_its_price()
    {
        var problem = Scalar(
            Wander, "[stop]\ntop = { when = \"x >= 2\", cost = 6 }\nfoot = { when = \"x <= -1\" }\n[cost]\nrunning = 1");
        var result = Simulator.Run(Idle(problem), new() { Paths = 20_000 });
        Assert.Equal(1 / 3.0, result.Stops[0].Probability, 0.01);
        Assert.Equal(2, result.Stops.Sum(stop => stop.Probability * stop.MeanTime!.Value), 0.05);
        Assert.Equal(4, result.Cost.Mean, 0.08);
    }

    /// <summary>
    /// ∫ e^(−ρt) E x² dt = 1 / (ρ (ρ + 2)) for dx = −x dt + dW from 0, nearly all of it long after the paths have mixed.
    /// </summary>
    [Fact]
    public void A_discount_far_slower_than_the_plant_is_summed_to_its_end()
    {
        var problem = Scalar("(u - x)*dt + dW", "[cost]\nrunning = \"x^2 + abs(u)\"\ndiscount = 1e-4");
        Assert.Equal(1 / (1e-4 * 2.0001), Simulator.Run(Idle(problem), new() { Paths = 512 }).Cost.Mean, 50.0);
    }

    /// <summary>With the terminal weight at the stationary p = (√(ρ² + 4) − ρ) / 2, the horizon makes no difference.</summary>
    [Fact]
    public void A_finite_horizon_is_discounted_too()
    {
        var problem =
            Scalar("u*dt", "[reward]\nrunning = \"-x^2 - u^2\"\nterminal = \"-x^2/2\"\ndiscount = 1.5", "mean = 2", horizon: "1");
        Assert.Equal(-2, Solver.Solve(problem).Reward!.Value.Mean, 1e-3);
    }

    [Fact]
    public void The_policy_is_the_same_on_any_number_of_threads_and_ranks()
    {
        var options =
            new SolverOptions { Basis = BasisKind.Additive, Steps = 8, Iterations = 2, EvaluationPaths = 512, Threads = 2 };
        string expected = Solver.Solve(Wedge, options).Policy.Export(ExportLanguage.C);
        Assert.All(
            LocalCluster.Run(2, cluster => Solver.Solve(Wedge, options with { Cluster = cluster, Threads = 1 })),
            solution => Assert.Equal(expected, solution.Policy.Export(ExportLanguage.C)));
    }

    [Theory]
    [InlineData("(u + t)*dt", "[cost]\nrunning = \"u^2\"", "uses t")]
    [InlineData(Wander, "[cost]\nrunning = \"u^2\"\n[reward]\nrunning = \"x\"", "both a [cost] and a [reward]")]
    [InlineData(Wander, "[cost]\nrunning = \"u^2\"\ndiscount = -0.1", "the discount is negative")]
    [InlineData(Wander, "[cost]\nrunning = \"u^2\"\nterminal = \"x\"", "never falls due")]
    [InlineData(Wander, "[stop]\nend = { when = \"x <= 1\" }\n[cost]\nrunning = 1", "the start already meets")]
    [InlineData(Wander, "[cost]\nrunning = \"x^2 + u^2\"\n[solver]\nmethod = \"paper\"", "needs a finite horizon")]
    [InlineData(
        Wander, "[stop]\nend = { when = \"x > 1\" }\n[cost]\nrunning = \"u^2\"\n[solver]\nmethod = \"riccati\"", "can stop")]
    public void What_cannot_be_meant_is_refused(string dynamics, string rest, string cause) =>
        Assert.Contains(cause, Assert.Throws<InputException>(() => Solver.Solve(Scalar(dynamics, rest))).Message);

    [Theory]
    [InlineData("(x + u)*dt", "[cost]\nrunning = \"x^2\"", "cannot be stabilised")]
    [InlineData("(x + u)*dt", "[reward]\nrunning = \"x\"\ndiscount = 0.5", "the reward is infinite")]
    [InlineData("(u - x)*dt", "[stop]\nfar = { when = \"x >= 4\" }\n[cost]\nrunning = 1", "a stop is never reached")]
    public void A_problem_without_an_answer_says_why(string dynamics, string rest, string cause)
    {
        var problem = Scalar(dynamics, rest, "mean = 3", "min = -1, max = 1");
        Assert.Contains(
            cause, Assert.Throws<SolveFailedException>(() => Solver.Solve(problem, new() { Basis = BasisKind.Affine })).Message);
    }

    [Fact]
    public void The_tool_shows_a_reward_a_gain_and_the_poles_and_goes_on_from_its_policy()
    {
        using var tool = new Tool();
        File.WriteAllText(tool.Problem, Text("u*dt + 0.5*dW", "[reward]\nrunning = \"-4*x^2 - u^2\"", "mean = 1", "", "inf"));
        string output = Tool.Run("solve", tool.Problem, "--out", tool.Out).Output;
        Assert.Matches(@"Average reward +-0\.(49|50)", output);
        Assert.Matches(@"K of u +\[2\.00000\]\s+Closed-loop poles +-2\.000", output);
        Assert.Equal(-(double)tool.Summary["cost"]!["mean"]!, (double)tool.Summary["reward"]!["mean"]!);
        Assert.Equal(2, Assert.Single(Tool.Columns(tool["gains.csv"])["K_1_1"]), 1e-9);
        Assert.Contains("Long-run distribution of x", File.ReadAllText(tool["report.html"]));
        Assert.Matches(@"Average reward +-0\.(49|50)", Tool.Run("simulate", tool.Out).Output);
        var finite = Solver.Solve(
            Scalar("u*dt", "[cost]\nrunning = \"x^2 + u^2\"", "mean = 1", horizon: "1"),
            new() { StartFrom = Policy.Load(tool["policy.json"]) });
        Assert.Equal(Math.Tanh(1), finite.Cost.Mean, 1e-3);
    }

    [Fact]
    public void The_builder_states_stops_and_discounts()
    {
        var builder = new ProblemBuilder(double.PositiveInfinity) { Discount = 0.5 };
        Expr x = builder.State("x"), u = builder.Control("u");
        builder.Dynamics(x, u * Expr.Dt + builder.Noise("W"));
        builder.Stop("out", Expr.Abs(x) >= 1, reward: 1);
        // E e^(−ρτ) = 1 / cosh √(2ρ).
        Assert.Equal(1 / Math.Cosh(1), Simulator.Run(Idle(builder.Build())).Reward!.Value.Mean, 0.01);
    }

    private static Problem Wedge => Scalar(Wander, "[cost]\nrunning = \"abs(x) + u^2/2\"");

    private static string Text(string dynamics, string rest, string start, string control, string horizon) =>
        $"horizon = {horizon}\n[states]\nx = {{ {start} }}\n[controls]\nu = {{ {control} }}\n"
        + (dynamics.Contains("dW") ? "[noise]\nW = {}\n" : "") + $"[dynamics]\ndx = \"{dynamics}\"\n{rest}";

    private static Problem Scalar(string dynamics, string rest, string start = "", string control = "", string horizon = "inf") =>
        Problem.Parse(Text(dynamics, rest, start, control, horizon));

    private static Policy Idle(Problem problem) =>
        Policy.Stationary(problem, FittedSlice.Affine(new Matrix(1, 1), [0], new Matrix(1, 1), [0]), step: 0.1);

    private static double Control(Policy policy, double t, double x)
    {
        double[] u = [0];
        policy.Control(t, [x], u);
        return u[0];
    }
}
