namespace Costate.Tests.Solvers;

/// <summary>Linear-quadratic problems with an infinite horizon, by the default method and by Riccati's.</summary>
public class RegulatorTests
{
    public static TheoryData<Method> Methods => [Method.TimeReversal, Method.Riccati];

    /// <summary>The expected gains in these two tests are those of SciPy's solve_continuous_are.</summary>
    [Theory, MemberData(nameof(Methods))]
    public void A_stiff_servo_has_the_gain_of_lqr(Method method)
    {
        double[,] a = { { 0, 1, 0 }, { 0, -1, 8e3 }, { 0, -1e4, -1.5e6 } }, q = { { 1e4, 0, 0 }, { 0, 1e-4, 0 }, { 0, 0, 0 } };
        var problem = Problem.LinearQuadratic(double.PositiveInfinity, a, new[] { 0, 0, 4e5 }, q, 0.01, mean: 1);
        var solution = Solver.Solve(problem, new() { Method = method });
        AssertGain([1000, 0.9489092105229184, 0.005057438764523574], solution);
        Assert.Equal(Objective.Total, solution.Objective);
        Assert.Equal(9.75323, solution.Cost.Mean, 1e-3);
        Assert.Equal(9.75323, solution.Exact!.Cost, 1e-5);
    }

    [Theory, MemberData(nameof(Methods))]
    public void Units_ten_orders_apart_a_cross_term_and_a_discount_cost_no_digits(Method method) => AssertGain(
        [521830.4777203931, 9.06308392926309, 3.325878916506228e-05],
        Solve(method, "x = { size = 3, mean = 1 }", "dx = \"([1, 2e-5, 0; 0, 0.5, 1e-5; 1e10, 0, -1]*x + [0; 0; 1e5]*u)*dt\"",
            "running = \"1e10*x[1]^2 + x[2]^2 + 1e-10*x[3]^2 + u^2 + 2*u*(2e4*x[1] + 1e-6*x[3])\"\ndiscount = 0.5"));

    /// <summary>V = p x², where (2a + s² − ρ) p + 1 = p² / (1 + c² p), and K = p / (1 + c² p). Here p = 2.</summary>
    [Theory, MemberData(nameof(Methods))]
    public void Noise_that_grows_with_the_state_and_the_control_changes_the_gain(Method method)
    {
        var solution = Solve(
            method, "x = { mean = 1 }", "dx = \"(0.455*x + u)*dt + 0.3*x*dW[1] + sqrt(0.5)*u*dW[2]\"",
            "running = \"x^2 + u^2\"\ndiscount = 0.5");
        AssertGain([1], solution);
        Assert.Equal(2, solution.Exact!.Cost, 1e-8);
        Assert.Equal(2, solution.Cost.Mean, 0.01);
        Assert.Equal(-0.545, Assert.Single(solution.Poles).Real, 1e-8);
    }

    /// <summary>Holding x = 3 against the drift takes u = −1, and the noise adds σ² p with p = 1.</summary>
    [Theory, MemberData(nameof(Methods))]
    public void An_average_counts_the_steady_effort_and_the_noise_but_not_the_start(Method method)
    {
        var solution = Solve(method, "x = { mean = 10 }", "dx = \"(1 + u)*dt + 0.5*dW[1]\"", "running = \"(x - 3)^2 + u^2\"");
        Assert.Equal(Objective.Average, solution.Objective);
        Assert.Equal(1.25, solution.Exact!.Cost, 1e-8);
        Assert.Equal(1.25, solution.Cost.Mean, 0.01);
        Assert.Equal(2, solution.Gains[0].Feedforward[0], 1e-8);
    }

    [Theory, MemberData(nameof(Methods))]
    public void A_growing_mode_that_the_cost_does_not_see_is_stabilised_as_by_lqr(Method method) =>
        AssertGain([2], Solve(method, "x = { mean = 1 }", "dx = \"(x + u)*dt\"", "running = \"u^2\""));

    [Theory, MemberData(nameof(Methods))]
    public void A_plant_that_cannot_be_stabilised_is_named(Method method) => Assert.Contains(
        "cannot be stabilised",
        Assert.Throws<SolveFailedException>(
            () => Solve(method, "x = { size = 2, mean = 1 }", "dx = \"[x[1]; u]*dt\"", "running = \"x'*x + u^2\"")).Message);

    private static Solution Solve(Method method, string state, string dynamics, string cost) => Solver.Solve(
        Problem.Parse($"horizon = inf\n[states]\n{state}\n[controls]\nu = {{}}\n[noise]\nW = {{ size = 2 }}\n"
            + $"[dynamics]\n{dynamics}\n[cost]\n{cost}"),
        new() { Method = method });

    private static void AssertGain(double[] expected, Solution solution)
    {
        Assert.Equal(SolveStatus.Converged, solution.Status);
        var gains = Assert.Single(solution.Gains);
        Assert.All(expected.Index(), entry => Assert.Equal(1, gains.Feedback[0, entry.Index] / entry.Item, 1e-8));
    }
}
