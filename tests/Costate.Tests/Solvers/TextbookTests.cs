using CsCheck;
using static System.FormattableString;
using static Costate.Tests.Solvers.LinearProblems;

namespace Costate.Tests.Solvers;

/// <summary>Plants that break a plain descent: unstable, stiff, noise-free, or with states that keep to a domain.</summary>
public class TextbookTests
{
    [Fact]
    public void A_shorter_horizon_does_not_make_the_pole_unbounded()
    {
        var solution = Solver.Solve(With("balanced-pole", "horizon", "5"));
        AssertOptimal(solution.Exact!.Cost, solution, 1e-4);
    }

    [Fact]
    public void The_servo_is_solved_by_Riccati_and_simulated_alike()
    {
        var solution = Solver.Solve(Example("servo"), new() { Method = Method.Riccati });
        AssertOptimal(0.0101025, solution, 1e-3);
        Assert.Equal(0.0101025, Simulator.Run(solution.Policy).Cost.Mean, 1e-5);
    }

    [Fact]
    public void A_thin_layer_gets_short_steps_and_the_rest_long_ones()
    {
        var grid = Solver.Solve(Example("long-wait")).Policy.Grid;
        Assert.InRange(grid[grid.Steps - 1].Length, 0, 1e-3);
        Assert.InRange(grid[grid.Nearest(500)].Length, 0.1, 10);
    }

    /// <summary>Merton: the cost is f^γ / (γ − 1), with f = (1 + (ν − 1) e^(−νT)) / ν and here ν = 0.03.</summary>
    [Fact]
    public void Thirty_years_of_consumption_cost_what_Merton_found() => AssertOptimal(
        Math.Pow((1 - 0.97 * Math.Exp(-0.9)) / 0.03, 3) / 2, Solver.Solve(With("consumption", "horizon", "30")), 2e-3);

    /// <summary>At t = 0.04, N(d₁) with d₁ = ln(price) / 0.04 + 0.02.</summary>
    [Theory]
    [InlineData(0.98, 0.3138)]
    [InlineData(1, 0.5080)]
    [InlineData(1.03, 0.7761)]
    public void The_hedge_is_the_delta_of_Black_and_Scholes(double price, double delta)
    {
        double[] u = [0];
        Hedge.Value.Control(0.04, [price, 0.55 * (price - 1) - 0.004], u);
        Assert.Equal(delta, u[0], 0.04);
    }

    [Theory]
    [InlineData("da = \"b*dt\"\ndb = \"(-a + (1.4 - 0.14*b^2)*b + 4*u)*dt + 0*dW\"", "-5", "-5", "u = {}", "a^2 + u^2", "0", 2.5,
        29.3761)]
    [InlineData("da = \"-(u + u^2/2)*a*dt\"\ndb = \"u*a*dt + 0*dW\"", "1", "0", "u = { min = 0, max = 5 }", "0", "-b", 1,
        -0.57354)]
    [InlineData(
        "da = \"u*(10*b - a)*dt\"\ndb = \"(u*(a - 10*b) - (1 - u)*b)*dt + 0*dW\"", "1", "0", "u = { min = 0, max = 1 }",
        "0", "a + b - 1", 1, -0.048056)]
    [InlineData(
        "da = \"tau*b*dt\"\ndb = \"tau*u*dt + 0*dW\"", "1", "0",
        "u = { min = -1, max = 1 }\ntau = { min = 0.1, max = 10, guess = 1 }",
        "tau", "1000*(a^2 + b^2)", 1, 1.9995)]
    public void Rayleigh_the_batch_reactor_catalyst_mixing_and_minimum_time_match_trajectory_optimisers(
        string dynamics, string a, string b, string controls, string running, string terminal, double horizon, double optimum) =>
        AssertOptimal(
            optimum,
            Solver.Solve(Of($"a = {{ mean = {a} }}\nb = {{ mean = {b} }}", dynamics, running, terminal, horizon, controls)),
            1e-3);

    [Fact]
    public void A_state_that_the_model_drives_below_a_root_draws_a_warning() => Assert.Contains(
        Solver.Solve(Scalar("(u - 2 - sqrt(x))*dt + 0*dW", "u^2", horizon: 3)).Warnings, warning => warning.Contains("root"));

    /// <summary>
    /// A plant x' = a x + v behind an actuator v' = rate (u − v): unstable or not, stiff or not, with a light or a heavy end. It
    /// is solved as it is, with bounds that it never reaches, or in the coordinate asinh x, and compared with Riccati's optimum.
    /// </summary>
    [Fact]
    public void A_converged_solve_is_within_one_per_cent_of_the_optimum()
    {
        int converged = 0;
        const int Draws = 24;
        var plants = Gen.Select(Gen.Double[-3, 6], Gen.Double[0, 4], Gen.Double[-1, 4], Gen.Double[1, 12], Gen.Int[0, 2],
            Gen.Bool);
        var random = new PCG(1, 11);
        for (int draw = 0; draw < Draws; draw++)
        {
            var (a, rate, weight, horizon, form, isNoisy) = plants.Generate(random, null, out _);
            Problem Plant(string x, string slope, string start, string bounds) => Of(
                $"z = {{ mean = \"{start}\" }}\nv = {{}}",
                Invariant($"dz = \"(({a})*{x} + v)/{slope}*dt\"\ndv = \"10^({rate})*(u - v)*dt + {(isNoisy ? 0.3 : 0)}*dW\""),
                $"{x}^2 + u^2", Invariant($"10^({weight})*{x}^2"), horizon, $"u = {{ {bounds} }}");
            double optimum = Solver.Solve(Plant("z", "1", "1", ""), new() { Method = Method.Riccati }).Exact!.Cost;
            var solution = Solver.Solve(
                form == 2 ? Plant("sinh(z)", "cosh(z)", "asinh(1)", "")
                    : Plant("z", "1", "1", form == 1 ? "min = -1e4, max = 1e4" : ""));
            if (solution.Status != SolveStatus.Converged)
                continue;
            converged++;
            Assert.True(
                Math.Abs(solution.Cost.Mean / optimum - 1) < 0.01,
                $"{(a, rate, weight, horizon, form, isNoisy)}: {solution.Cost.Mean} for {optimum}");
        }
        Assert.InRange(converged, Draws - 2, Draws);
    }

    private static Lazy<Policy> Hedge { get; } = new(() => Solver.Solve(Example("hedge")).Policy);

    private static Problem With(string example, string name, string value) =>
        Problem.Load(Repository.Example(example), new Dictionary<string, string> { [name] = value });

    private static void AssertOptimal(double optimum, Solution solution, double tolerance)
    {
        Assert.Equal(SolveStatus.Converged, solution.Status);
        Assert.Equal(optimum, solution.Cost.Mean, tolerance * Math.Abs(optimum));
    }
}
