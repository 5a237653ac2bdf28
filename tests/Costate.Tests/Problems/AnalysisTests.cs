using Costate.Formulas;
using static Costate.Tests.Problems.Sample;

namespace Costate.Tests.Problems;

public class AnalysisTests
{
    [Theory]
    [InlineData("x'*Q*x + u'*u", true, true, true)]
    [InlineData("x'*[1 2; 0 1]*x", true, true, true)]
    [InlineData("x'*([300; -1]*[300; -1]')*x/7", true, true, true)]
    [InlineData("norm(x - [1; t])^2 + abs(u[1])^2", true, true, true)]
    [InlineData("(x + u)'*(x + u)", true, true, false)]
    [InlineData("(x + u)'*(x + u) - 2*x'*u", true, true, true)]
    [InlineData("x'*x + u'*u + 2.001*x'*u", true, false, false)]
    [InlineData("1e12*x[1]^2 - 1e-6*x[2]^2", true, false, false)]
    [InlineData("exp(-t)*x'*Q*x + u'*u/(1 + t)", true, true, true)]
    [InlineData("(3 - t)*x[1]^2 + x[1]*x[2] + x[2]^2", true, true, true)]
    [InlineData("(1.9 - t)*x[1]^2", true, false, false)]
    [InlineData("(1 - 2*exp(-1e9*(t - 0.1234)^2))*x'*x", true, false, false)]
    [InlineData("x'*Q*x + sum(abs(u)) + max(x[1] - 1, 0)^2", false, true, true)]
    [InlineData("norm(x) + norm(u)^3 + sum(x.^4) + abs(u[1])^3 + abs(u[2])^1.5", false, true, true)]
    [InlineData("exp(x'*Q*x) + sqrt(1 + u'*u) + log(1 + exp(x[1])) + cosh(x[2])", false, true, true)]
    [InlineData("-exp(-t)*log(u[1]) - sqrt(u[2])", false, true, true)]
    [InlineData("abs(x[1] + u[1])", false, true, false)]
    [InlineData("x[1]^3", false, false, false)]
    [InlineData("abs(x[1])*x[1]", false, false, false)]
    [InlineData("(x[1]^2 - 1)^2", false, false, false)]
    [InlineData("1/x[1]", false, false, false)]
    [InlineData("x'*x + 1e-9*sin(x[1])", false, false, false)]
    public void A_cost_is_classified(string running, bool isQuadratic, bool isConvex, bool isSeparable)
    {
        var structure = Plane(running).Structure;
        Assert.Equal(
            (isQuadratic, isConvex, isSeparable), (structure.HasQuadraticCost, structure.IsConvex, structure.IsSeparablyConvex));
    }

    [Fact]
    public void What_is_proved_convex_lies_below_its_chords()
    {
        var random = new Random(1);
        string[] leaves = ["x[1]", "x[2]", "u[1]", "u[2]", "t", "(t - 1)", "2", "-0.5", "(x[1] - u[1])"];
        string[] forms =
        [
            "(@ + #)", "(@ + #)", "(@ - #)", "(@*#)", "(@*#)", "(@/#)", "(-@)", "(@)^2", "(@)^2", "(@)^3", "(@)^1.5", "(@)^-0.5",
            "2^(@)", "abs(@)", "exp(@)", "log(@)", "sqrt(@)", "cosh(@)", "max(@, #)", "min(@, #)", "norm([@; #])",
        ];
        int proved = 0;
        for (int trial = 0; trial < 4000; trial++)
        {
            string formula = Draw(random.Next(2, 5));
            if (TryPlane(formula) is not { Structure.IsConvex: true } problem)
                continue;
            proved += problem.Structure.HasQuadraticCost ? 0 : 1;
            var cost = new Interpreter(problem.Running);
            for (int chord = 0; chord < 40; chord++)
            {
                double time = 2 * random.NextDouble();
                double[] a = Somewhere(), b = Somewhere(), middle = [.. a.Zip(b, (p, q) => (p + q) / 2)];
                double[] f =
                    [.. new[] { a, b, middle }.Select(z => cost.Evaluate(new Point(time, z.AsSpan(0, 2), z.AsSpan(2)))[0])];
                Assert.False(f[2] > (f[0] + f[1]) / 2 + 1e-9 * (1 + Math.Abs(f[0]) + Math.Abs(f[1])), formula);
            }
        }
        Assert.InRange(proved, 300, 4000);

        string Draw(int depth) => depth == 0 ? leaves[random.Next(leaves.Length)]
            : forms[random.Next(forms.Length)].Replace("@", Draw(depth - 1)).Replace("#", Draw(random.Next(depth)));

        double[] Somewhere() => [.. new[] { -2, -2, -2, 0 }.Select(low => low + 4 * random.NextDouble())];
    }

    [Theory]
    [InlineData("(t*x + sin(t)*u + 1)*dt + t*dW", "linear-quadratic, convex, additive noise, time-varying")]
    [InlineData("u*dt + (x + u)*dW", "linear-quadratic, convex, noise that depends on the state and the control")]
    [InlineData("x*u*dt", "nonlinear, control-affine, quadratic cost, no noise")]
    [InlineData("tanh(u)*dt + dW", "nonlinear in the control, quadratic cost, additive noise")]
    [InlineData("u*dt + x^2*dW", "affine drift, quadratic cost, noise that depends on the state")]
    public void Dynamics_are_classified(string equation, string words) =>
        Assert.Contains($"structure      {words}\n", Problem.Parse(Text(dynamics: $"dx = \"{equation}\"")).Describe());

    [Fact]
    public void The_description_shows_what_was_understood() => Assert.Equal("""
        Pendulum swing-up

        horizon        4
        states         2: theta (period 6.28319), omega
        controls       1: torque in [-20, 20]
        noises         1: dW
        start          Gaussian, mean (3.14159, 0), std (0.1, 0.1)
        drift          theta: omega
                       omega: 9.81*sin(theta) - 0.1*omega + torque
        diffusion      theta: 0
                       omega: dW
        running cost   1 - cos(theta) + 0.01*omega^2 + 0.02*torque^2
        terminal cost  10*(1 - cos(theta)) + 0.5*omega^2
        structure      nonlinear, control-affine, non-quadratic cost, additive noise, bounded controls

        """, Problem.Load(Repository.Example("pendulum")).Describe());

    [Fact]
    public void A_state_that_no_control_steers_is_ordinary() => Assert.Empty(Problem.Parse(Text(
        states: "x = { size = 2 }", noise: "", dynamics: "dx = \"([0 1; 0 0]*x + [1; 0]*u)*dt\"", cost: "running = \"u^2\""))
            .Warnings);

    [Theory]
    [InlineData("u = {}\nv = {}", "u*dt + dW", "x^2", "the control v appears nowhere")]
    [InlineData("u = {}\nv = {}", "u*dt + dW", "v^2", "the control v has a cost but")]
    [InlineData("u = {}", "u*dt", "x^2", "the noise dW appears nowhere")]
    public void What_has_no_effect_draws_a_warning(string controls, string equation, string cost, string warning)
    {
        var problem = Problem.Parse(Text(controls: controls, dynamics: $"dx = \"{equation}\"", cost: $"running = \"{cost}\""));
        Assert.StartsWith(warning, Assert.Single(problem.Warnings));
    }

    [Theory]
    [InlineData("[x[2]; u]*dt + k*dW", true)]
    [InlineData("[x[2]; u]*dt + [1; 1]*dW", false)]
    [InlineData("[x[2]; u]*dt + x*dW", false)]
    public void A_scalar_noise_added_to_a_vector_draws_a_warning(string equation, bool warns)
    {
        var problem =
            Problem.Parse(Text(states: "x = { size = 2 }", dynamics: $"dx = \"{equation}\"", cost: "running = \"u^2\""));
        Assert.Equal(warns, problem.Warnings.Any(warning => warning.Contains("same noise")));
    }

    [Theory]
    [InlineData("2*pi", "1 - cos(x)", null)]
    [InlineData("360", "atan2(sin(x*pi/180), cos(x*pi/180))^2", null)]
    [InlineData("2*pi", "x^2", "the running cost changes")]
    [InlineData("2*pi", "cos(x/2)", "the running cost changes")]
    [InlineData("2*pi", "max(abs(x) - 3, 0)", "the running cost changes")]
    [InlineData("6.2832", "cos(x)", "period = \"2*pi\"")]
    public void A_period_counts_only_if_the_formulas_have_it(string period, string cost, string? warning)
    {
        var problem = Problem.Parse(Text(states: $"x = {{ period = \"{period}\" }}", cost: $"running = \"{cost} + u^2\""));
        Assert.Equal((warning is null, warning is null), (problem.Periods[0] > 0, problem.Warnings.Count == 0));
        Assert.All(problem.Warnings, actual => Assert.Contains(warning!, actual));
    }

    [Theory]
    [InlineData("sqrt(v)")]
    [InlineData("v^0.75")]
    public void A_root_in_its_own_noise_is_truncated_wherever_it_stands(string root)
    {
        var problem =
            Problem.Parse(Text(states: "x = {}\nv = { mean = 1 }", cost: $"running = \"{root}\"\nterminal = \"sqrt(x)\"",
            dynamics: $"dx = \"u*{root}*(dt + dW)\"\ndv = \"(1 - v)*dt + 0.3*{root}*dW\""));
        Node[] formulas = [problem.Drift[0], .. problem.Noise, problem.Running];
        Assert.All(formulas, formula => Assert.Equal(0, At(formula, [1, -0.1], [1])));
        Assert.Equal(0.3, At(problem.Noise[1], [1, 1]));
        Assert.Null(problem.ExplainNonFinite(0, [1, -0.1], [1], terminal: false));
        Assert.True(double.IsNaN(At(problem.Terminal, [-1, 1])));
    }

    [Fact]
    public void A_root_in_the_noise_of_another_state_keeps_its_domain()
    {
        var problem = Problem.Parse(Text(states: "x = {}\nv = {}", dynamics: "dx = \"u*dt + sqrt(v)*dW\"\ndv = \"dW\""));
        Assert.Contains(
            "'sqrt(v)' is not a real number at t = 1, where v = -2;", problem.ExplainNonFinite(1, [0, -2], [0], false));
    }

    [Fact]
    public void A_length_spelt_out_has_a_slope_at_zero() =>
        Assert.Null(Plane("sqrt(u'*u)").ExplainNonFinite(0, [0, 0], [0, 0], false));

    [Theory]
    [InlineData(-0.25, 1, false, "problem:13:20: 'log( x )' is not a real number at t = 0.5, where x = -0.25;")]
    [InlineData(3, 1, false, "problem:11:7: 'u*dt/(x - 3)' is not finite at t = 0.5, where x = 3, u = 1;")]
    [InlineData(1, 0, false, "problem:16:9: 'sqrt(u)' has no finite derivative at t = 0.5, where x = 1, u = 0;")]
    [InlineData(-1, 0, true, "problem:14:13: 'log(x)' is not a real number at t = 0.5, where x = -1;")]
    [InlineData(1000, 0, true, "problem:14:22: 'exp(x)' is not finite at t = 0.5, where x = 1000; the values overflow")]
    [InlineData(double.NaN, 0, false, "problem:11:1: the paths explode: x is NaN at t = 0.5")]
    public void A_value_that_is_not_finite_is_traced_to_its_formula(double x, double u, bool isTerminal, string message)
    {
        var problem = Problem.Parse(Text(dynamics: "dx = \"u*dt/(x - 3) + dW\"",
            cost: "running = \"a + sin(log( x ))\"\nterminal = \"log(x) + exp(x)\"",
            more: "[definitions]\na = \"2* sqrt(u)\"\nidle = \"log(-x)\""));
        Assert.StartsWith(message, problem.ExplainNonFinite(0.5, [x], [u], isTerminal));
        Assert.Null(problem.ExplainNonFinite(0.5, [1], [1], isTerminal));
    }

    private static Problem? TryPlane(string running)
    {
        try
        {
            return Plane(running, "u = { size = 2, min = [-inf, 0] }");
        }
        catch (InputException)
        {
            return null;
        }
    }
}
