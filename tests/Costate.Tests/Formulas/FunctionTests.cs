using Costate.Formulas;

namespace Costate.Tests.Formulas;

/// <summary>Conditions, tables and special functions. Formulas are shown at t = 2 and x = (5, 7).</summary>
public class FunctionTests
{
    private static readonly Node[] X = Node.Variables(Role.State, 2);

    [Theory]
    [InlineData("[x < 7, x <= 7, x > 5, x >= 5, x == 5, x ~= 5]", "1 1 0 1 1 0; 0 1 1 1 0 1")]
    [InlineData("t > 1 | t > 5 & t > 6", "1")]
    [InlineData("[t + 1 > 2*t - 2, ~(t > 1) ~(t > 3)]", "1 0 1")]
    [InlineData("if(x > 6, log(x - 6), sqrt(6 - x))", "1; 0")]
    [InlineData("if(t < 1, 1, if(t < 3, x, 3))", "5; 7")]
    [InlineData("if(k == 3, t, (1 - exp(t))/(k - 3) + log(3 - k) + inv([1 1; 1 1])[1, 1])", "2")]
    [InlineData("if([0; 2] > 0, x./[0; 2], -1)", "-1; 3.5")]
    [InlineData("[sqrt(-t) > 0, t < 0 & log(-t) < 1]", "0 0")]
    [InlineData("clamp([x; -t], 0, 3*t)'", "5 6 0")]
    [InlineData("mod([x; -x], 3)'", "2 1 1 2")]
    [InlineData("[mod(x(1), -3) mod(t, 0) mod(24.5*t, 49) mod(x(2), t)]", "-1 2 0 1")]
    [InlineData("[floor(-x/2) ceil(-x/2) round(x/2) round(-x/2)]", "-3 -2 3 -3; -4 -3 4 -4")]
    [InlineData("round(0.49999999999999994*(t - 1))", "0")]
    [InlineData("[normpdf(t) normpdf(x(1), 1, t) normcdf(x(1), 1, t)]", "0.053991 0.0269955 0.97725")]
    [InlineData("[logsumexp(x) logsumexp(-1000*x) logsumexp(A)]", "7.12693 -5000 3.12693 4.12693")]
    [InlineData("logsumexp(1000*[x; x]) - 7000", "0.693147")]
    [InlineData("[cumsum([x; t])' prod(x) prod(A) cumsum(x')]", "5 12 14 35 3 8 5 12")]
    [InlineData("cumsum(A)", "1 2; 4 6")]
    [InlineData("kron(A, x')", "5 7 10 14; 15 21 20 28")]
    [InlineData("interp1([0 1 4], [10 20 50], [-t 0*t t/4 t/2 t 2*t 9*t])", "10 10 15 20 30 50 50")]
    [InlineData("interp1([0 1 4], [10 20 50], 2.5)", "35")]
    [InlineData("interp1([4; 8], A, x)", "1.5 2.5; 2.5 3.5")]
    [InlineData("interp2([0 4 6], [6 8], [1 2 4; 11 12 34], [x(1) t 99 -1], [x(2) 0 99 x(2)])", "13 1.5 34 6")]
    public void A_function_has_its_value(string formula, string value) => Assert.Equal(value, Formula.Show(formula));

    /// <summary>The values are from arithmetic with 400 digits.</summary>
    [Theory]
    [InlineData("erf", 1e-200, 1.1283791670955125e-200)]
    [InlineData("erf", 0.49, 0.511668261188523)]
    [InlineData("erf", -0.51, -0.5292436198411704)]
    [InlineData("erf", 3, 0.9999779095030014)]
    [InlineData("normcdf", -30, 4.906713927148187e-198)]
    [InlineData("normcdf", -5, 2.866515718791939e-07)]
    [InlineData("normcdf", 0.3, 0.6179114221889527)]
    [InlineData("log1p", 1e-20, 1e-20)]
    [InlineData("log1p", -1e-09, -1.0000000005000001e-09)]
    [InlineData("log1p", 0.7, 0.5306282510621704)]
    [InlineData("log1p", -0.999, -6.907755278982136)]
    [InlineData("log1p", 1e+300, 690.7755278982137)]
    [InlineData("expm1", 1e-20, 1e-20)]
    [InlineData("expm1", -0.49, -0.38737360581558394)]
    [InlineData("expm1", 0.51, 0.6652911949458863)]
    [InlineData("expm1", -800, -1.0)]
    [InlineData("softplus", -700, 9.85967654375977e-305)]
    [InlineData("softplus", 0, 0.6931471805599453)]
    [InlineData("softplus", 1e+300, 1e+300)]
    public void A_special_function_keeps_its_digits_at_every_size(string function, double argument, double expected)
    {
        double actual = new Interpreter(Formula.Read($"{function}(x[1])")[0]).Evaluate(new Point(0, [argument, 0]))[0];
        // A rounding of the argument changes the normal tail by x² roundings.
        Assert.Equal(expected, actual, 1e-15 * Math.Abs(expected) * (function == "normcdf" ? 1 + argument * argument : 1));
    }

    /// <summary>The first three derivatives in x[1].</summary>
    [Theory]
    [InlineData("if(x[1] > 0, sqrt(x[1]), x[1]^3)", -1, 3, -6, 6)]
    [InlineData("if(x[1] > 0, sqrt(x[1]), x[1]^3)", 1, 0.5, -0.25, 0.375)]
    [InlineData("x[1]^2*if(x[1] > 0, x[1]*log(x[1]), 1)", 0, 0, 2, 0)]
    [InlineData("exp(if(x[1] > 1, log(x[1]), 0) + if(x[1] > 2, 2*log(x[1]), x[1]))", 0, 1, 1, 1)]
    [InlineData("if(x[1] > 0, sum(cumsum(ones(20))*sqrt(x[1]*cumsum(ones(20, 1)))), x[1])", -1, 1, 0, 0)]
    [InlineData("softplus(x[1])", 0, 0.5, 0.25, 0)]
    [InlineData("softplus(x[1])", 1e300, 1, 0, 0)]
    [InlineData("softplus(x[1])", -1e300, 0, 0, 0)]
    [InlineData("logsumexp([x[1]; 1e20])", 1e20, 0.5, 0.25, 0)]
    [InlineData("mod(3*x[1], 2) + floor(x[1]) + round(x[1])", 1.2, 3, 0, 0)]
    [InlineData("interp1([0 1 4], [0 2 5], x[1])", 0, 2, 0, 0)]
    [InlineData("interp1([0 1 4], [0 2 5], x[1])", 1, 1, 0, 0)]
    [InlineData("interp1([0 1 4], [0 2 5], x[1])", 4, 1, 0, 0)]
    [InlineData("interp1([0 1 4], [0 2 5], x[1])", 4.1, 0, 0, 0)]
    [InlineData("interp2([0 1], [0 1], [0 0; 0 1], x[1], x[1])", 0.25, 0.5, 2, 0)]
    public void Derivatives_of_every_order_are_exact(string formula, double x, double first, double second, double third)
    {
        var derivative = Formula.Read(formula)[0];
        foreach (double expected in (double[])[first, second, third])
        {
            derivative = Derivatives.Gradient(derivative, X)[0];
            Assert.Equal(expected, new Interpreter(derivative).Evaluate(new Point(0, [x, 0]))[0], 1e-14);
            Assert.Equal(expected, Tape.Substitute([derivative], X, [x, 0])[0].Value, 1e-14);
        }
    }

    [Theory]
    [InlineData("x[1] < 6", 1)]
    [InlineData("x[1] >= 8", -3)]
    [InlineData("x[1] > 1 & x[2] < 9", 2)]
    [InlineData("x[1] > 6 | x[2] > 10", -1)]
    [InlineData("~(x[1] > 1 & (t > 3 | x[2] > 0))", -4)]
    [InlineData("x[1] == t", -3)]
    [InlineData("k > 1 & x[1] > 4.5", 0.5)]
    [InlineData("k > 1 | x[1] > 4.5", double.PositiveInfinity)]
    public void A_condition_has_a_signed_margin(string condition, double margin) =>
        Assert.Equal([margin], new Interpreter(Conditions.Margin(Formula.Read(condition)[0])).Evaluate(new Point(2, [5, 7])));

    [Fact]
    public void A_long_table_is_a_small_graph()
    {
        var value = Formula.Read("interp1(cumsum(ones(100000, 1)), cumsum(ones(100000, 1)).^2, 10000.1*x[1])")[0];
        Assert.InRange(new Tape(value).Nodes.Count, 1, 40);
        Assert.Equal(2500050000.5, new Interpreter(value).Evaluate(new Point(0, [5, 7]))[0], 1e-5);
    }
}
