using static System.FormattableString;
using static Costate.Tests.Solvers.LinearProblems;

namespace Costate.Tests.Solvers;

/// <summary>The default method's accuracy, and its independence of how a problem is written.</summary>
public class TimeReversalTests
{
    private static readonly SolverOptions Exactly = new() { Method = Method.Riccati };

    [Theory]
    [InlineData("")]
    [InlineData(" + 1e-9*sin(x[1])")]
    public void The_gains_are_Riccatis_whether_or_not_the_problem_is_linear_quadratic(string term)
    {
        string text = File.ReadAllText(Repository.Example("damped-mass-spring"));
        var problem = Problem.Parse(text.Replace("u'*u)/2", "u'*u)/2" + term));
        Assert.Equal(term == "", problem.Structure.IsLinearQuadratic);
        Assert.InRange(GainError(Solver.Solve(problem), Solver.Solve(Problem.Parse(text), Exactly)), 0, 1e-8);
    }

    [Theory]
    [InlineData("damped-mass-spring")]
    [InlineData("tracking")]
    public void The_gains_converge_at_second_order(string name)
    {
        double Error(int steps) => Math.Sqrt(Solver.Solve(Example(name), new() { Steps = steps }).Exact!.GainMse);
        double coarse = Error(200), middle = Error(400), fine = Error(800);
        Assert.InRange(Math.Log2(coarse / middle), 1.8, 2.3);
        Assert.InRange(Math.Log2(middle / fine), 1.8, 2.3);
    }

    [Fact]
    public void The_adjoint_of_a_nonlinear_problem_converges_at_second_order()
    {
        // dx = −x³ dt + u dt with a small spread: y(0, 1) is that of one smooth path.
        var problem = Scalar("(u - x^3)*dt + 1e-4*dW", "u^2 + x^2", "x^2");
        double Adjoint(int steps)
        {
            var y = new double[1];
            Solver.Solve(problem, new() { Steps = steps, Basis = BasisKind.Affine }).Policy.Adjoint(0, [1], y);
            return y[0];
        }
        double[] values = [Adjoint(5), Adjoint(10), Adjoint(20)];
        Assert.InRange(Math.Log2((values[0] - values[1]) / (values[1] - values[2])), 1.7, 2.5);
    }

    [Theory]
    [InlineData(1e6, 1e-3, 1e4, 1, 1, 0)]
    [InlineData(1, 1, 1e-5, 1e3, 1e-9, 0)]
    [InlineData(1e-4, 1e5, 1, 1e-3, 1e8, 0)]
    [InlineData(1, 1, 1, 1, 1, -10.52)]
    [InlineData(1, 1, 1, 1, 1, -1e4)]
    public void Units_and_constants_do_not_matter(double x, double v, double u, double time, double cost, double constant)
    {
        Solution plain = VanDerPol(1, 1, 1, 1, 1, 0), scaled = VanDerPol(x, v, u, time, cost, constant);
        Assert.Equal(plain.Cost.Mean, (scaled.Cost.Mean - constant) / cost, 2e-3 * plain.Cost.Mean);
        double[] expected = new double[1], actual = new double[1];
        plain.Policy.Control(1, [1.4, -0.8], expected);
        scaled.Policy.Control(time, [1.4 * x, -0.8 * v], actual);
        Assert.Equal(expected[0], actual[0] / u, 0.03);
    }

    [Theory]
    [InlineData("(3*x + u)*dt + 0.5*dW", 5)]
    [InlineData("(x + u)*dt + 0*dW", 2)]
    public void Unstable_and_noiseless_plants_solve_without_being_known_as_linear(string dx, double horizon)
    {
        double optimum = Solver.Solve(Scalar(dx, "x^2 + u^2", "x^2", horizon), Exactly).Exact!.Cost;
        var solution = Solver.Solve(Scalar(dx, "x^2 + u^2 + 1e-12*sin(x)", "x^2", horizon));
        Assert.Equal(optimum, solution.Cost.Mean, 5e-3 * optimum);
    }

    [Fact]
    public void A_slow_plant_behind_a_fast_actuator_solves()
    {
        Problem Stiff(string term) =>
            Of("x = { mean = 1 }\nf = {}", "dx = \"(x + f)*dt + 0.3*dW\"\ndf = \"2000*(u - f)*dt\"", "x^2 + u^2" + term, "x^2");
        double optimum = Solver.Solve(Stiff(""), Exactly).Exact!.Cost;
        Assert.Equal(optimum, Solver.Solve(Stiff(" + 1e-12*sin(x)")).Cost.Mean, 2e-3 * optimum);
    }

    [Fact]
    public void A_drift_that_explodes_under_any_affine_law_is_held() =>
        Assert.Equal(2.90, Solver.Solve(Scalar("(x^3 + u)*dt + 0.5*dW", "x^2 + u^2", "x^2", 2, "mean = 1, std = 0.2")).Cost.Mean,
            0.02);

    [Fact]
    public void Coupled_controls_meet_at_their_bounds()
    {
        // With a linear terminal cost the control minimises a² + a b + b² + 3a + b: a = −1 at its bound, and then b = 0.
        var problem =
            Of("x = {}", "dx = \"(3*a + b)*dt + dW\"", "a^2 + a*b + b^2", "x", controls: "a = { min = -1 }\nb = { max = 2 }");
        var solution = Solver.Solve(problem);
        var u = new double[2];
        solution.Policy.Control(0.5, [-1.2], u);
        Assert.Equal([-1, 0], u, (expected, actual) => Math.Abs(expected - actual) < 1e-3);
        Assert.Equal(-2, solution.Cost.Mean, 1e-3);
    }

    [Theory]
    [InlineData("(0.02*x + 0.15*u)*dt + 0.25*u*dW", "-2*sqrt(x)", 1, -2.418499)]
    [InlineData("(0.02*x + 0.08*u)*dt + 0.2*u*dW", "100/x", 100, 0.941765)]
    [InlineData("x*(0.02 + 0.08*u)*dt + 0.2*u*x*dW", "1 - log(x)", 1, 0.9)]
    public void Mertons_problem_solves_in_amounts_and_in_shares(string dx, string terminal, double wealth, double optimum)
    {
        var solution = Solver.Solve(Scalar(dx, "0", terminal, start: Invariant($"mean = {wealth}")));
        Assert.Equal(optimum, solution.Cost.Mean, 1e-3 * Math.Abs(optimum));
        Assert.Empty(solution.Warnings);
    }

    [Fact]
    public void A_stochastic_volatility_leaves_the_myopic_share()
    {
        // The premium is 4v and the risk aversion 2, and the two noises are independent, so the best share is 2.
        var policy = Solver.Solve(Problem.Parse("""
            horizon = 1
            states = { x = { mean = 1 }, v = { mean = 0.04 } }
            controls = { share = {} }
            noise = { W = {}, B = {} }
            cost = { terminal = "1/x" }
            [dynamics]
            dx = "x*(0.02 + 4*v*share)*dt + sqrt(v)*share*x*dW"
            dv = "2*(0.04 - v)*dt + 0.3*sqrt(v)*dB"
            """)).Policy;
        var share = new double[1];
        policy.Control(0.5, [1.1, 0.05], share);
        Assert.Equal(2, share[0], 0.05);
    }

    [Fact]
    public void Time_reversal_is_far_more_accurate_than_least_squares_Monte_Carlo()
    {
        var problem = Example("damped-mass-spring");
        var baseline = Solver.Solve(problem, new() { Method = Method.Lsmc });
        Assert.Equal(baseline.Exact!.Cost, baseline.Cost.Mean, 0.02 * baseline.Exact.Cost);
        Assert.InRange(baseline.Exact.GainMse, 1e4 * Solver.Solve(problem).Exact!.GainMse, 0.05);
    }

    [Fact]
    public void The_policy_has_the_sign_of_each_route_on_either_side_of_a_ridge()
    {
        var policy = Solver.Solve(Example("phase-lock")).Policy;
        double[] left = new double[1], right = new double[1];
        policy.Control(0.2, [Math.PI - 0.5], left);
        policy.Control(0.2, [-Math.PI + 0.5], right);
        Assert.InRange(right[0], 1, 5);
        Assert.Equal(-right[0], left[0], 0.1);
    }

    private static double GainError(Solution solution, Solution exact) => solution.Gains.Zip(exact.Gains)
        .SelectMany(pair => pair.First.AdjointGain.Cast<double>().Zip(pair.Second.AdjointGain.Cast<double>()))
        .Average(pair => Math.Pow(pair.First - pair.Second, 2));

    /// <summary>The oscillator with its states, control, time and cost multiplied by these factors.</summary>
    private static Solution VanDerPol(double x, double v, double u, double time, double cost, double constant) => Solver.Solve(Of(
        Invariant($"x = {{ mean = {2 * x}, std = {0.1 * x} }}\nv = {{ std = {0.1 * v} }}"),
        Invariant($"dx = \"{x / v / time}*v*dt\"\n")
        + Invariant($"dv = \"{v / time}*((1 - (x/{x})^2)*v/{v} - x/{x} + u/{u})*dt + {0.5 * v / Math.Sqrt(time)}*dW\""),
        Invariant($"{cost / time}*((x/{x})^2 + (v/{v})^2 + (u/{u})^2)"),
        Invariant($"{constant}"),
        5 * time));
}
