using System.Text.Json.Nodes;
using Costate.Tests.Cli;

namespace Costate.Tests.Solvers;

public class ConstraintTests
{
    private const string Walk = "u*dt + dW";

    [Fact]
    public void A_wall_that_is_only_touched_has_Bryson_and_Denhams_cost_and_multiplier()
    {
        var builder = new ProblemBuilder(horizon: 1);
        Expr p = builder.State("p"), v = builder.State("v", mean: 1), a = builder.Control("a");
        builder.Dynamics(p, v * Expr.Dt);
        builder.Dynamics(v, a * Expr.Dt);
        builder.Bound(p, max: 0.2);
        builder.Finally("back", p.IsEqualTo(0) & v.IsEqualTo(-1));
        builder.RunningCost = a * a / 2;
        var solution = Solved(builder.Build());

        // With the wall at d between 1/6 and 1/4, the optimum is 2 + 96 (1/4 − d)².
        Assert.Equal(2.24, solution.Cost.Mean, 0.003);
        Assert.Equal(["p.max", "back[1]", "back[2]"], solution.Constraints.Select(constraint => constraint.Name));
        Assert.Equal(192 * 0.05, solution.Constraints[0].Multiplier!.Value, 1.5);
    }

    [Fact]
    public void A_route_through_the_middle_of_an_obstacle_goes_round_it_on_two_tangents()
    {
        var solution = Solved(Problem.Parse("""
            horizon = 1
            states.x = { size = 2, mean = [-2, 0] }
            controls.u = { size = 2 }
            dynamics.dx = "u*dt"
            constraints.there = { finally = "x == [2; 0]" }
            constraints.clear = { always = "x'*x >= 1" }
            cost.running = "u'*u"
            """));
        Assert.Equal(Math.Pow(2 * Math.Sqrt(3) + Math.PI / 3, 2), solution.Cost.Mean, 0.03);
    }

    [Fact]
    public void A_force_that_falls_with_speed_is_used_to_its_bound()
    {
        var solution = Solved(Scalar("{}", """{ min = 0, max = "1 - x" }""", "u*dt", """cost.terminal = "-x" """));
        Assert.Equal(Math.Exp(-1) - 1, solution.Cost.Mean, 1e-4);
        double[] u = [0];
        solution.Policy.Control(0.5, [0.9], u);
        Assert.InRange(u[0], 0, 0.1 + 1e-12);
    }

    /// <summary>
    /// From a start x₀, the control 1 would gain most. It is cut to the room 1 − x₀, which then has the price x₀.
    /// </summary>
    [Fact]
    public void A_bound_holds_on_every_path_and_its_multiplier_is_the_mean_price_of_room()
    {
        var problem = Scalar("{ mean = 0.5, std = 0.1, max = 1 }", "{}", "u*dt", """cost.running = "u^2/2 - u" """);
        var solution = Solved(problem);
        Assert.Equal((0.25 + 0.01) / 2 - 0.5, solution.Cost.Mean, 0.004);
        Assert.InRange(solution.Constraints[0].Worst, 0, 1e-12);
        Assert.Equal(0.5, solution.Constraints[0].Multiplier!.Value, 0.08);
    }

    /// <summary>The cheapest law with given moments is Gaussian, and costs its relative entropy.</summary>
    [Fact]
    public void Two_moments_are_met_together_at_their_relative_entropy()
    {
        var solution = Solved(Scalar("{}", "{}", Walk, """
            constraints.first = { finally = "x == 1", in_mean = true }
            constraints.second = { finally = "x^2 <= 1.25", in_mean = true }
            cost.running = "u^2/2"
            """));
        Assert.Equal((0.25 - Math.Log(0.25)) / 2, solution.Cost.Mean, 0.008);
        Assert.Equal(4, solution.Constraints[0].Multiplier!.Value, 0.1);
        Assert.Equal(1.5, solution.Constraints[1].Multiplier!.Value, 0.05);
    }

    [Fact]
    public void A_probability_at_the_horizon_holds_for_the_saved_policy_at_near_its_relative_entropy()
    {
        var problem = Scalar("{}", "{}", Walk, """
            constraints.above = { finally = "x >= 0", probability = 0.9 }
            cost.running = "u^2/2"
            """);
        var solution = Solved(problem, new() { Basis = BasisKind.Polynomial, Steps = 60 });
        double optimum = 0.1 * Math.Log(0.2) + 0.9 * Math.Log(1.8);
        Assert.InRange(solution.Cost.Mean, 0.98 * optimum, 1.1 * optimum);

        using var folder = new TemporaryFolder();
        solution.Policy.Save(folder["policy.json"]);
        var loaded = Policy.Load(folder["policy.json"]);
        Assert.Equal(solution.Policy.Export(ExportLanguage.C), loaded.Export(ExportLanguage.C));
        Assert.InRange(Simulator.Run(loaded, new() { Paths = 16_384, Seed = 9 }).Constraints[0].Probability.Mean, 0.085, 0.107);
    }

    [Fact]
    public void A_simulation_counts_crossings_between_steps_and_trusts_no_small_sample()
    {
        const string Cost = """cost.running = "u^2" """;
        var idle = Policy.Uncontrolled(Scalar("{}", "{}", Walk, Cost));
        ConstraintStatistics On(Problem plant) =>
            Simulator.Run(idle, new() { Plant = plant, Paths = 8192, Steps = 20 }).Constraints[0];

        // By reflection, Brownian motion reaches 1 within unit time with the probability 2 Φ(−1).
        var wall = On(Scalar("{ max = 1 }", "{}", Walk, Cost));
        Assert.False(wall.IsMet);
        Assert.Equal(0.3173, wall.Probability.Mean, 0.015);

        var rare = On(Scalar("{}", "{}", Walk, Cost + "\nstop.far = { when = \"x >= 9\", max_probability = 1e-4 }"));
        Assert.False(rare.IsMet);
        Assert.Contains("too few", rare.Description);
    }

    [Theory]
    [InlineData("{}", "u*dt", "constraints.there = { finally = \"x >= 2\" }", "there", "broken by 1")]
    [InlineData("{ max = 0.5 }", Walk, "", "x.max", "max_probability")]
    public void What_cannot_be_met_ends_as_infeasible_and_is_named(string state, string step, string rule, string name,
        string advice)
    {
        using var tool = new Tool();
        string file =
            tool.Folder.Write("hard.toml", Text(state, "{ min = -1, max = 1 }", step, rule + "\ncost.running = \"u^2\""));
        Assert.Equal(1, Tool.Run("solve", file, "--out", tool.Out, "--basis", "affine").ExitCode);
        JsonNode summary = tool.Summary, constraint = summary["constraints"]![0]!;
        Assert.Equal("infeasible", (string?)summary["status"]);
        Assert.StartsWith(name, (string?)summary["message"]);
        Assert.Contains(advice, (string?)summary["message"]);
        Assert.Equal((name, false), ((string?)constraint["name"], (bool)constraint["met"]!));
    }

    [Theory]
    [InlineData("{ mean = 2, max = 1 }", "", 2, "the start breaks")]
    [InlineData("{ std = 1, max = 1 }", "", 2, "some starts break")]
    [InlineData("{ min = 1, max = -1 }", "", 2, "between its min and its max")]
    [InlineData("{}", "constraints.c = { finally = \"x >= 0\", probability = 1 }", 6, "strictly between 0 and 1")]
    [InlineData("{}", "stop.s = { when = \"x >= 1\", max_probability = 5 }", 6, "strictly between 0 and 1")]
    [InlineData("{}", "constraints.c = { always = \"x == 0\" }", 6, "only finally")]
    [InlineData("{}", "constraints.c = { always = \"x <= 1\", probability = 0.9 }", 6, "max_probability")]
    public void A_senseless_constraint_is_an_error_with_its_line(string state, string rule, int line, string reason)
    {
        var fault = Assert.Throws<InputException>(() => Scalar(state, "{}", Walk, rule + "\ncost.running = \"u^2\""));
        Assert.Contains(reason, fault.Reason);
        Assert.Equal(line, fault.Location!.Line);
    }

    [Fact]
    public void A_chance_too_small_to_show_is_refused()
    {
        var problem = Scalar("{}", "{}", Walk, "stop.s = { when = \"x >= 1\", max_probability = 1e-6 }\ncost.running = \"u^2\"");
        Assert.Contains("too few to show", Assert.Throws<InputException>(() => Solver.Solve(problem)).Reason);
    }

    [Fact]
    public void A_constrained_solve_is_the_same_on_any_number_of_threads()
    {
        var problem =
            Scalar("{}", "{}", Walk, "constraints.c = { finally = \"x == 1\", in_mean = true }\ncost.running = \"u^2\"");
        Solution one = Solved(problem, new() { Threads = 1 }), three = Solved(problem, new() { Threads = 3 });
        Assert.Equal(one.Cost, three.Cost);
        Assert.Equal(one.Constraints, three.Constraints);
    }

    private static string Text(string state, string control, string step, string rest) =>
        $"horizon = 1\nstates.x = {state}\ncontrols.u = {control}\n{(step.Contains("dW") ? "noise.W = {}" : "")}\n"
        + $"dynamics.dx = \"{step}\"\n{rest}\n";

    private static Problem Scalar(string state, string control, string step, string rest) =>
        Problem.Parse(Text(state, control, step, rest));

    private static Solution Solved(Problem problem, SolverOptions? options = null)
    {
        var solution = Solver.Solve(problem, options);
        Assert.True(solution.Status == SolveStatus.Converged, solution.Message);
        Assert.All(solution.Constraints, constraint => Assert.True(constraint.IsMet, constraint.Description));
        return solution;
    }
}
