using Costate.Numerics;
using Costate.Simulation;
using Costate.Solvers;
using static Costate.Tests.Solvers.LinearProblems;

namespace Costate.Tests.Solvers;

public class RiccatiTests
{
    private static readonly SolverOptions Exactly = new() { Method = Method.Riccati, Threads = 1, EvaluationPaths = 1024 };

    [Theory]
    [InlineData("mass-spring", 7.648257)]
    [InlineData("damped-mass-spring", 8.181984)]
    [InlineData("spring-chain-20", 60.098797)]
    [InlineData("tracking", 2.790392)]
    [InlineData("multiplicative-noise", 3.260582)]
    public void The_linear_examples_have_their_known_optima_and_the_policy_attains_them(string name, double optimum)
    {
        var solution = Solver.Solve(Example(name), Exactly);
        Assert.Equal(SolveStatus.Converged, solution.Status);
        Assert.Equal(optimum, solution.Exact!.Cost, 1e-6 * optimum);
        Assert.InRange(solution.History[^1].Cost / solution.Exact.Cost, 1 - 1e-9, 1 + 1e-4);
        Assert.Equal(optimum, solution.Cost.Mean, 4 * solution.Cost.StandardError + 2e-3 * optimum);
    }

    [Fact]
    public void G_of_the_mass_spring_agrees_with_the_exponential_of_the_Hamiltonian_matrix()
    {
        // (X, Y) = exp(−H (T − t)) (I, Q_f) with H = [A, −BBᵀ; −Q, −Aᵀ], and G = Y X⁻¹.
        var hamiltonian = new Matrix(4, 4, [0, 1, 0, 0, -1, 0, 0, -1, -1, 0, 0, 1, 0, -1, -1, 0]);
        var gains = Integrate(Example("mass-spring")).Gains;
        double squares = 0;
        foreach (var gain in gains)
        {
            Matrix term = new(4, 2, [1, 0, 0, 1, 1, 0, 0, 1]), sum = term.Copy();
            for (int order = 1; order < 60; order++)
                sum.Add(1, term = (gain.Time - 4) / order * (hamiltonian * term));
            var inverse = 1 / (sum[0, 0] * sum[1, 1] - sum[0, 1] * sum[1, 0])
                * new Matrix(2, 2, [sum[1, 1], -sum[0, 1], -sum[1, 0], sum[0, 0]]);
            var error = sum.Part(2, 0, 2, 2) * inverse - Matrix.From(2, 2, (i, j) => gain.AdjointGain[i, j]);
            squares += Matrix.Dot(error.Data, error.Data);
        }
        Assert.InRange(squares / (4 * gains.Length), 0, 1e-18);
        Assert.Equal(1.90849624, gains[0].AdjointGain[0, 0], 1e-8);
    }

    [Theory]
    [InlineData(0.5, 1, 3)]
    [InlineData(-1e4, 1, 3)]
    [InlineData(-1e9, 1, 1)]
    [InlineData(1e6, 1, 0)]
    [InlineData(1, 1e-12, 1)]
    [InlineData(0, 1, 1e12)]
    public void A_scalar_plant_of_any_stiffness_has_the_closed_form(double a, double r, double terminal)
    {
        var (gains, _, work) = Integrate(
            Scalar(Text($"({a}*x + u)*dt + dW"), Text($"(x^2 + {r}*u^2)/2"), Text($"{terminal}*x^2/2")));
        // −Ġ = 1 + 2aG − G²/r has the fixed points `high` and −r/high.
        double rate = Math.Sqrt(a * a + 1 / r), high = a < 0 ? 1 / (rate - a) : r * (a + rate), low = -r / high;
        foreach (var gain in gains[..^1])
        {
            double decay = Math.Exp(-2 * rate * (1 - gain.Time));
            double exact =
                (high * (terminal - low) - low * (terminal - high) * decay) / (terminal - low - (terminal - high) * decay);
            Assert.Equal(exact, gain.AdjointGain[0, 0], 2e-8 * exact);
        }
        Assert.InRange(work, 0, 3e5);
    }

    [Theory]
    [InlineData("1e6", "1")]
    [InlineData("1e8", "(2 + sin(3*t))")]
    public void A_very_fast_actuator_is_as_good_as_none(string speed, string gain)
    {
        var slow = Integrate(Scalar($"(cos(t)*x + {gain}*u + 1)*dt + 0.5*x*dW", "(x - t)^2 + u^2", "x^2", horizon: 3));
        var fast = Integrate(Of(
            "x = { mean = 1 }\nf = {}", $"dx = \"(cos(t)*x + f + 1)*dt + 0.5*x*dW\"\ndf = \"{speed}*({gain}*u - f)*dt\"",
            "(x - t)^2 + u^2", "x^2", horizon: 3));
        Assert.Equal(slow.Cost, fast.Cost, 20 / double.Parse(speed, null) * slow.Cost);
        Assert.InRange(fast.Work, 0, 5e5);
    }

    [Fact]
    public void Units_and_a_distant_origin_do_not_change_the_optimum()
    {
        var plain = Of("p = { mean = 1, std = 1 }\nv = {}", "dp = \"v*dt\"\ndv = \"(u - 90*p)*dt + dW\"", "p^2 + u^2");
        var odd = Of(
            "p = { mean = 1.0000001e13, std = 1e6 }\nv = {}",
            "dp = \"1e9*v*dt\"\ndv = \"(1e-9*u - 90e-9*(p - 1e13))*dt + 1e-3*dW\"",
            "((p - 1e13)/1e6)^2 + (u/1e6)^2");
        Assert.Equal(1, Integrate(odd).Cost / Integrate(plain).Cost, 1e-8);
    }

    [Fact]
    public void A_cost_that_switches_on_and_off_is_followed()
    {
        var gains = Integrate(Scalar("u*dt", "(sign(0.6123 - t) + 1)/2*x^2/2 + u^2/2")).Gains;
        foreach (var gain in gains)
            Assert.Equal(Math.Tanh(Math.Max(0, 0.6123 - gain.Time)), gain.AdjointGain[0, 0], 1e-8);
    }

    [Fact]
    public void A_control_without_cost_is_solved_where_its_noise_prices_it()
    {
        // Mean-variance hedging: u = −(μ/σ²)(x − 2), and the cost decays at the squared Sharpe ratio.
        var (gains, cost, _) = Integrate(Scalar("0.1*u*dt + 0.2*u*dW", "0", "(x - 2)^2"));
        Assert.Equal(Math.Exp(-0.25), cost, 1e-9);
        Assert.Equal(2.5, gains[0].Feedback[0, 0], 1e-9);
        Assert.Equal(5, gains[0].Feedforward[0], 1e-9);
    }

    [Fact]
    public void Controls_that_are_idle_or_count_only_together_do_no_harm()
    {
        var problem = Of(
            "x = { mean = 1 }", "dx = \"(u[1] + 3*u[2])*dt\"", "x^2 + (u[1] + 3*u[2])^2", controls: "u = { size = 3 }");
        Assert.Equal(Math.Tanh(1), Integrate(problem).Cost, 1e-9);
    }

    [Fact]
    public void A_large_dense_plant_is_solved_mode_by_mode()
    {
        // A = −ones/30 has the eigenvalue −1 along (1, …, 1), and 0 across it.
        var problem = Of(
            "x = { size = 30, std = 1 }", "dx = \"(-ones(30, 30)/30*x + u)*dt\"", "x'*x + u'*u", controls: "u = { size = 30 }");
        double root = Math.Sqrt(2), damped = Math.Tanh(root) / (root + Math.Tanh(root));
        Assert.Equal(29 * Math.Tanh(1) + damped, Integrate(problem).Cost, 1e-8);
    }

    [Theory]
    [InlineData("u*dt + dW", "x^2 - u^2", "0", "at t = 2 the weight of the control is negative")]
    [InlineData("u*dt + dW", "x^2 + (t - 0.7)*u^2", "0", "at t = 0.7 the weight of the control is negative")]
    [InlineData("u*dt + dW", "u^2 - x^2", "0", "escapes at t = 0.429204")]
    [InlineData("u*dt + dW", "x^2 + u^2 - 6*x*u", "0", "escapes at t = 1.65343")]
    [InlineData("u*dt + dW", "u^2", "-x^2", "escapes at t = 1,")]
    [InlineData("u*dt + 2*u*dW", "u^2", "-x^2", "the weight of the control is negative")]
    [InlineData("u*dt + dW", "x^2", "0", "no quadratic cost")]
    [InlineData("-x*dt + dW", "x^2 + u", "0", "no quadratic cost")]
    public void An_unbounded_cost_is_called_so(string dx, string running, string terminal, string cause)
    {
        var failure = Assert.Throws<SolveFailedException>(() => Solver.Solve(Scalar(dx, running, terminal, horizon: 2), Exactly));
        Assert.Contains("unbounded below", failure.Message);
        Assert.Contains(cause, failure.Message);
    }

    [Theory]
    [InlineData(Method.TimeReversal)]
    [InlineData(Method.Lsmc)]
    public void The_other_methods_call_an_escape_unbounded_too(Method method)
    {
        var problem = Scalar("u*dt + 0.5*dW", "u^2 - 5*x^2");
        var failure = Assert.Throws<SolveFailedException>(() => Solver.Solve(problem, Exactly with { Method = method }));
        Assert.Contains("unbounded below", failure.Message);
    }

    [Fact]
    public void An_indefinite_cost_is_solved_up_to_its_escape() =>
        Assert.Equal(-Math.Tan(1.57), Integrate(Scalar("u*dt", "u^2 - x^2", horizon: 1.57)).Cost, 1e-6 * Math.Tan(1.57));

    [Theory]
    [InlineData("500*x*dt + dW", "x^2 + u^2", "beyond floating point")]
    [InlineData("(sqrt(t - 0.5)*x + u)*dt", "x^2 + u^2", "sqrt")]
    public void Other_failures_are_not_called_unbounded(string dx, string running, string cause)
    {
        var failure = Assert.Throws<SolveFailedException>(() => Solver.Solve(Scalar(dx, running), Exactly));
        Assert.Contains(cause, failure.Message);
        Assert.DoesNotContain("unbounded", failure.Message);
    }

    [Theory]
    [InlineData("(sin(x) + u)*dt", "u^2", "", "the drift is not affine")]
    [InlineData("u*dt + x^2*dW", "u^2", "", "the noise is not affine")]
    [InlineData("u*dt", "u^2 + x^4", "", "the cost is not quadratic")]
    [InlineData("u*dt", "u^2", "min = 0", "a control has bounds")]
    public void Any_other_problem_is_refused_with_the_reason(string dx, string running, string control, string reason) =>
        Assert.Contains(
            reason, Assert.Throws<InputException>(() => Solver.Solve(Scalar(dx, running, control: control), Exactly)).Message);

    [Fact]
    public void Fast_gains_get_more_steps_by_default_and_a_warning_otherwise()
    {
        var problem = Scalar("u*dt + dW", "u^2", "1000*x^2");
        var solution = Solver.Solve(problem, Exactly with { EvaluationPaths = 256 });
        Assert.InRange(solution.History[^1].Cost / solution.Exact!.Cost, 1, 1.001);
        Assert.Contains(
            Solver.Solve(problem, Exactly with { Steps = 50 }).Warnings, warning => warning.Contains("too fast for 50 steps"));
    }

    [Fact]
    public void A_long_integration_can_be_interrupted()
    {
        var problem = Of("x = { size = 2, std = 1 }", "dx = \"[0, 1; -1, 0]*x*dt + [0; u]*dt\"", "(2 + sin(1e7*t))*x'*x + u^2");
        Assert.Equal(SolveStatus.Interrupted, Solver.Solve(problem, Exactly, cancellation: new CancellationToken(true)).Status);
    }

    [Fact]
    public void The_adjoint_under_the_optimal_law_is_the_Riccati_solution()
    {
        var problem = Example("damped-mass-spring");
        var adjoint = Riccati.Adjoint(problem, _ => new AffineLaw { AdjointGain = new double[,] { { 0, -1 } } }, steps: 4);
        Assert.Equal([1.81492550, 0.41136589, 0.41136589, 1.25234579], adjoint[0].AdjointGain.Cast<double>(),
            (a, b) => Math.Abs(a - b) < 1e-8);
        Assert.Equal(1.25234579, adjoint[0].Feedback[0, 1], 1e-8);
        Assert.Equal(0, adjoint[0].AdjointOffset[0], 1e-9);
    }

    [Fact]
    public void The_adjoint_under_another_law_solves_the_papers_equations()
    {
        // Ġ₁ − 2 G₁ + 1 = 0 and Ġ₂ + G₁ (0.5 · 3 G₁ + 4) = 0, with G₁(1) = 1 and G₂(1) = 0.
        var law = new AffineLaw { StateGain = new double[,] { { -2 } }, DiffusionGain = new double[,] { { 0.5 } }, Offset = [4] };
        foreach (var gain in Riccati.Adjoint(Scalar("u*dt + 3*dW", "(x^2 + u^2)/2", "x^2/2"), _ => law, steps: 10))
        {
            double s = 1 - gain.Time, e = Math.Exp(-2 * s);
            Assert.Equal((1 + e) / 2, gain.AdjointGain[0, 0], 1e-9);
            Assert.Equal(2 * s + 1 - e + 0.375 * (s + 1 - e + (1 - e * e) / 4), gain.AdjointOffset[0], 1e-9);
        }
    }

    [Fact]
    public void A_law_of_the_wrong_size_is_refused()
    {
        var refusal = Assert.Throws<InputException>(
            () => Riccati.Adjoint(Example("mass-spring"), _ => new() { StateGain = new double[2, 1] }));
        Assert.Contains("StateGain must have the size 1×2", refusal.Message);
    }

    private static string Text(FormattableString text) => FormattableString.Invariant(text);

    /// <summary>The solution without the simulation that a solve adds, and its number of matrix products.</summary>
    private static (Gains[] Gains, double Cost, double Work) Integrate(Problem problem)
    {
        var equation = new RiccatiEquation(new LinearModel(problem, "the test"));
        double work = 0;
        var grid = Costate.Numerics.TimeGrid.Uniform(problem.Horizon, 200);
        var path = equation.Solve(grid, products => (work += products) < 1e7);
        Assert.NotNull(path);
        return (GainSchedule.Exact(equation.PolicyOf(grid, path))!, equation.Model.ExpectedAtStart(path[0]), work);
    }
}
