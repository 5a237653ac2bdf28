using Costate.Formulas;
using static Costate.Expr;
using static Costate.Tests.Problems.Sample;

namespace Costate.Tests.Problems;

/// <summary>Factorisations, branches, tables and correlated noise, in whole problems.</summary>
public class ModellingTests
{
    [Theory]
    [InlineData(@"([1 x; x 4]\[u; 1])[1]", 2, "11:8: the matrix in '[1 x; x 4]\\[u; 1]' is singular at t = 0.5, where x = 2;")]
    [InlineData("u*inv([x 2*x; 3*x 6*x])[1, 2]", 0.7, "11:9: the matrix in 'inv([x 2*x; 3*x 6*x])' is singular at t = 0.5")]
    [InlineData("u*chol([1 x; x 1])[2, 2]", 2,
        "11:9: the matrix in 'chol([1 x; x 1])' is not symmetric and positive definite at")]
    [InlineData(@"([1 x; 0 4]\[u; log(x)])[1]", -1, "11:23: 'log(x)' is not a real number")]
    [InlineData("u*if(x > 0, log(x), acos(2*x))", -1, "11:27: 'acos(2*x)' is not a real number")]
    public void A_fault_is_reported_with_its_place_and_time(string drift, double x, string message) => Assert.StartsWith(
        "problem:" + message,
        Problem.Parse(Text(dynamics: $"dx = '{drift}*dt'")).ExplainNonFinite(0.5, [x], [1], terminal: false));

    [Fact]
    public void A_solve_names_the_matrix_that_is_singular()
    {
        var problem = Problem.Parse(Text(dynamics: @"dx = '([1 x; x 1]\[u; 0])[1]*dt'"));
        Assert.Contains("is singular at t = 0, where x = 1",
            Assert.Throws<SolveFailedException>(() => Solver.Solve(problem)).Message);
    }

    [Theory]
    [InlineData("u*dt + dW", "interp1([0 1 2], [1 0 3], t)*x^2 + if(t < 1, 1, 2)*u^2", true, true)]
    [InlineData(@"([2 t; t 3]\[x*dt + u*dt; dW])[1]", "(t > 1)*x^2 + u^2", true, true)]
    [InlineData("u*dt + dW", "softplus(x) + logsumexp([x; -u]) + if(t < 1, u^2, abs(u))", false, true)]
    [InlineData("u*dt + dW", "interp1([0 1 2], [1 -1 3], t)*x^2 + u^2", true, false)]
    [InlineData("if(x > 0, u*dt, 2*u*dt + dW)", "x^2 + u^2", false, false)]
    [InlineData("u*dt + dW", "if(x > 0, x^2, 1) + u^2", false, false)]
    public void Structure_is_found_through_the_functions(string dx, string cost, bool isLinearQuadratic, bool isConvex)
    {
        var structure = Problem.Parse(Text(dynamics: $"dx = '{dx}'", cost: $"running = '{cost}'")).Structure;
        Assert.Equal((isLinearQuadratic, isConvex, true),
            (structure.IsLinearQuadratic, structure.IsConvex, structure.IsControlAffine));
    }

    [Fact]
    public void A_tabulated_line_has_the_optimum_of_its_formula()
    {
        double Optimum(string goal) => Solver.Solve(
            Problem.Parse(Text(cost: $"running = '(x - {goal})^2 + u^2'")), new() { Method = Method.Riccati }).Exact!.Cost;
        Assert.Equal(Optimum("min(2*t, 3)"), Optimum("interp1([0 0.4 1.5], [0 0.8 3], t)"), 1e-7);
    }

    [Fact]
    public void A_description_shows_what_was_written() => Assert.Contains(
        @"x: ([2 x; x 3]\[u; 1])[2] + 2*interp1([0 1], [1 2], t)",
        Problem.Parse(Text(dynamics: @"dx = '(([2 x; x 3]\[u; 1])[2] + k*interp1([0 1], [1 2], t))*dt + dW'")).Describe());

    [Theory]
    [InlineData("size = 3, correlation = \"k/4\"", 3, 0.5, 0.5, 0.5)]
    [InlineData("correlation = [[1, -0.7, 0.2], [-0.7, 1, 0], [0.2, 0, 1]]", 3, -0.7, 0.2, 0)]
    [InlineData("correlation = \"[1 -1 0.6; -1 1 -0.6; 0.6 -0.6 1]\"", 2, -1, 0.6, -0.6)]
    public void A_noise_has_the_correlation_that_it_is_given(string options, int sources, double c12, double c13, double c23)
    {
        var problem = Problem.Parse(Text(states: "x = { size = 4 }", noise: $"W = {{ {options} }}\nV = {{}}",
            dynamics: "dx = \"(x + u)*dt + [dW; dV]\"", cost: "running = \"u^2\""));
        double[][] sigma =
            [.. problem.Noise.Select(row => Derivatives.Gradient(row, problem.W).Select(entry => entry.Value).ToArray())];

        Assert.Equal(sources + 1, problem.NoiseCount);
        Assert.Equal([1, c12, c13, 0, c12, 1, c23, 0, c13, c23, 1, 0, 0, 0, 0, 1],
            from p in sigma from q in sigma select Costate.Numerics.Matrix.Dot(p, q), (p, q) => Math.Abs(p - q) < 1e-14);
        Assert.DoesNotContain(problem.Warnings, warning => warning.Contains("noise"));
    }

    [Theory]
    [InlineData("correlation = 0.5", "size = 2")]
    [InlineData("size = 3, correlation = -0.6", "not positive semidefinite")]
    [InlineData("size = 2, correlation = 1.2", "between -1 and 1")]
    [InlineData("size = 3, correlation = \"eye(2)\"", "must be 3x3")]
    [InlineData("correlation = [[4, 1], [1, 1]]", "chol(S)'*dW")]
    [InlineData("correlation = [[1, 0.5], [0, 1]]", "not symmetric")]
    [InlineData("size = 2, rho = 0.5", "did you mean 'correlation'")]
    public void A_bad_correlation_is_refused(string options, string hint)
    {
        var fault = Assert.Throws<InputException>(() => Problem.Parse(Text(noise: $"W = {{ {options} }}")));
        Assert.Contains(hint, fault.Reason);
        Assert.Equal(9, fault.Location!.Line);
    }

    [Fact]
    public void The_builder_states_what_a_file_does()
    {
        var builder = new ProblemBuilder(horizon: 2);
        Expr x = builder.State("x", 2), u = builder.Control("u"), dW = builder.CorrelatedNoise("W", 2, -0.3);
        Expr floor = builder.Parameter("floor", 0), m = x * x.T + new double[,] { { 2, 0 }, { 0, 1 } };
        double[] points = [0, 1];
        builder.Dynamics(x, Solve(2 * m, x - u * x) * Dt + Chol(m).T * dW);
        builder.RunningCost = Sum(Column(
            If((x[0] < 1 & !(u >= 2)) | u.IsEqualTo(3), Floor(9 * u), u), If(floor > 0, u / floor, 1), (u > 0) <= u,
            Ceil(u), Round(u), Mod(u, 0.3), Clamp(u, 0, 0.5), Log1P(u), ExpM1(u), Softplus(u), LogSumExp(x), Erf(u), NormCdf(u),
            NormCdf(u, 1, 2), NormPdf(u), NormPdf(u, 1, 2), Prod(x), CumSum(x), Kron(x, x), Inv(m) * x, Det(m),
            Interp1(points, new double[] { 3, 5 }, u), Interp2(points, points, new double[,] { { 1, 2 }, { 3, 5 } }, u, Time)));
        var written = Problem.Parse(Text(
            "m0 = [[2, 0], [0, 1]]", "x = { size = 2 }", noise: "W = { size = 2, correlation = -0.3 }",
            dynamics: """dx = "(2*m)\\(x - u*x)*dt + chol(m)'*dW" """, more: """
            [definitions]
            m = "x*x' + m0"
            """, cost: """"
            running = """sum([floor(9*u); 1; 0; ceil(u); round(u); mod(u, 0.3); clamp(u, 0, 0.5); log1p(u); expm1(u); softplus(u)
                logsumexp(x); erf(u); normcdf(u); normcdf(u, 1, 2); normpdf(u); normpdf(u, 1, 2); prod(x); cumsum(x); kron(x, x)
                inv(m)*x; det(m); interp1([0 1], [3 5], u); interp2([0 1], [0 1], [1 2; 3 5], u, t)])"""
            """"));

        Assert.Equal(Fingerprint(written), Fingerprint(Problem.ReadJson(ToJson(builder.Build()))));
    }
}
