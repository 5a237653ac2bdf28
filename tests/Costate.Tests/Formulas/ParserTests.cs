using Costate.Formulas;

namespace Costate.Tests.Formulas;

public class ParserTests
{
    [Theory]
    [InlineData("1 + 2*3 - 4/8", "6.5")]
    [InlineData("8/4/2 - 1 - 1", "-1")]
    [InlineData("-k^2", "-9")]
    [InlineData("2^3^2", "64")]
    [InlineData("2^-1*4", "2")]
    [InlineData("2*-k + --1", "-5")]
    [InlineData("A*x", "19; 43")]
    [InlineData("x'*A", "26 38")]
    [InlineData("x'*A*x", "396")]
    [InlineData("x*x'", "25 35; 35 49")]
    [InlineData("(t*A)*(x*x')", "190 266; 430 602")]
    [InlineData("A^2 - A.^2", "6 6; 6 6")]
    [InlineData("A^-1", "-2 1; 1.5 -0.5")]
    [InlineData("inv([0 1e-9; 1e9 0])", "0 1e-09; 1e+09 0")]
    [InlineData("2.*x./x.^2", "0.4; 0.285714")]
    [InlineData("x'.^2 + 1", "26 50")]
    [InlineData("[0 1; -1 0]", "0 1; -1 0")]
    [InlineData("[1 -2, 1 - 2, 1-2]", "1 -2 -1 -1")]
    [InlineData("[k (1) x' x[1]]", "3 1 5 7 5")]
    [InlineData("[max(1, 2 -1) (k -1)]", "1 2")]
    [InlineData("[A x; x' t]", "1 2 5; 3 4 7; 5 7 2")]
    [InlineData("[A [8; 9]]", "1 2 8; 3 4 9")]
    [InlineData("[1 2\n -3 4\n]", "1 2; -3 4")]
    [InlineData("[1 2 ...\n 3;]", "1 2 3")]
    [InlineData("[[1, 2],\n [3, 4]]", "1 2; 3 4")]
    [InlineData("A[2, 1] + x[2] + x(1) + A(1,2)", "17")]
    [InlineData("A[:, end]", "2; 4")]
    [InlineData("A[end, 1:2]", "3 4")]
    [InlineData("[x; 1][end:-1:2]", "1; 7")]
    [InlineData("(A*x)[[2 1]]", "43; 19")]
    [InlineData("[sum(x) sum(A) min(x) max(x') max(x, 6)']", "12 4 6 5 7 6 7")]
    [InlineData("[norm([3; 4]) norm(-x, 1) norm(-k) dot(x, x')]", "5 12 3 74")]
    [InlineData("diag(x) + diag(diag(A)) + eye(2) + ones(2) + zeros(2, 2)", "8 1; 1 13")]
    [InlineData("trace(A) + trace(x*x')", "79")]
    [InlineData("cross([1; 0; 0], [0; 1; 0])", "0; 0; 1")]
    [InlineData("[atan2(1, -1)/pi sign(-x[1]) log10(1000) sqrt(abs(-4))]", "0.75 -1 3 2")]
    public void Formulas_follow_MATLAB(string formula, string value) => Assert.Equal(value, Formula.Show(formula));

    [Theory]
    [InlineData("k − 1 – 2×θ·4", "k - 1 - 2*θ*4")]
    [InlineData("x’*x + x′*x + xᵀ*x + x.T @ x + x.'*x", "5*x'*x")]
    [InlineData("x**2 + .5 + 1. + 1e−3", "x.^2 + 0.5 + 1 + 0.001")]
    [InlineData("-k**2", "-(k^2)")]
    [InlineData("ln(k) + np.arctan(t) + math.pi + π + np.linalg.norm(x)", "log(k) + atan(t) + 2*pi + norm(x)")]
    [InlineData("k² + t⁻¹", "k^2 + 1/t")]
    [InlineData("k\u00A0+\u200B 1 # one\n + 2 ...\n + 3 \\\n + 4;", "k + 10")]
    [InlineData("𝑘*𝜃", "k*θ")]
    public void Pasted_formulas_read_as_their_plain_forms(string pasted, string plain) =>
        Assert.Equal(Formula.Show(plain), Formula.Show(pasted));

    [Theory]
    [InlineData("1 + 2x", 6, "2*x")]
    [InlineData("k x", 3, "k*x")]
    [InlineData("(k)(k)", 4, ")*(")]
    [InlineData("k(x + 1)", 2, "k*(...)")]
    [InlineData("x(t)", 2, "without (t)")]
    [InlineData("kx", 1, "k*x")]
    [InlineData("x[0]", 3, "start at 1")]
    [InlineData("x[0:2]", 3, "start at 1")]
    [InlineData("x[3]", 3, "past the end")]
    [InlineData("x[1:]", 5, "both its ends")]
    [InlineData("x[t]", 3, "constant whole number")]
    [InlineData("x1", 1, "x[1]")]
    [InlineData("A[1]", 2, "two indices")]
    [InlineData("0,5*k", 2, "0.5")]
    [InlineData("k*(1,25 + t)", 5, "1.25")]
    [InlineData("[0,5 1,5]", 3, "0.5")]
    [InlineData("[0,5, 1,5]", 3, "decimal commas")]
    [InlineData("np.array([1, 2])", 4, "brackets alone")]
    [InlineData("clip(k, 0, 1)", 1, "min(max(")]
    [InlineData("x_t", 1, "without _t")]
    [InlineData("trace(x)", 1, "square")]
    [InlineData("exp(0,5)", 1, "point")]
    [InlineData("1.2.3", 4, "decimal point")]
    [InlineData("k + mas", 5, "did you mean 'mass'")]
    [InlineData("K", 1, "case-sensitive")]
    [InlineData("sine(t)", 1, "did you mean 'sin'")]
    [InlineData("e^t", 1, "exp(x)")]
    [InlineData("|k|", 1, "abs")]
    [InlineData("k**2**3", 5, "brackets")]
    [InlineData("(k + 1", 1, "never closed")]
    [InlineData("k + 1)", 6, "closes nothing")]
    [InlineData("k +", 4, "missing after '+'")]
    [InlineData(" ", 1, "empty")]
    [InlineData("x*x", 2, "a'*b")]
    [InlineData("x^2", 2, ".^")]
    [InlineData("1/x", 2, "./")]
    [InlineData("x - [1, 2]", 3, "transpose")]
    [InlineData("[1 2; 3]", 1, "differ in length")]
    [InlineData("k + x/0", 6, "divides by zero")]
    [InlineData("k + log(0)", 5, "'log(0)' is infinite")]
    [InlineData("sqrt(-k)", 1, "not a real number")]
    [InlineData("1e999", 1, "too large")]
    [InlineData("inf", 1, "infinite")]
    [InlineData("nan", 1, "finite")]
    [InlineData("inv([1 2; 2 4])", 1, "singular")]
    [InlineData("eye(100000)", 1, "limit")]
    [InlineData("ones(2000)^1000000", 11, "operations")]
    [InlineData("ones(2000)*t", 11, "operations")]
    public void A_slip_gets_its_column_and_a_hint(string formula, int column, string hint)
    {
        var fault = Assert.Throws<InputException>(() => Formula.Read(formula));
        Assert.Contains(hint, fault.Reason);
        Assert.Equal(column, fault.Location!.Column);
    }

    [Theory]
    [InlineData("(", ")")]
    [InlineData("[", "]")]
    [InlineData("sin(", ")")]
    [InlineData("k^-(", ")")]
    [InlineData("x[", "]")]
    public void Deep_nesting_is_refused_before_the_stack_overflows(string open, string close)
    {
        string formula = string.Concat(Enumerable.Repeat(open, 100_000)) + "1" + string.Concat(Enumerable.Repeat(close, 100_000));
        Assert.Contains("nest", Assert.Throws<InputException>(() => Formula.Read(formula)).Reason);
    }

    [Fact]
    public void Long_sums_and_runs_of_signs_need_no_stack()
    {
        Assert.Equal("100000", Formula.Show(string.Join(" + ", Enumerable.Repeat("t", 50_000))));
        Assert.Equal("2", Formula.Show(new string('-', 100_000) + "t"));
    }

    [Fact]
    public void A_printed_formula_reads_back_to_six_digits()
    {
        var printer = new Printer(variable => $"x[{variable.Index + 1}]");
        int compared = 0;
        for (int seed = 0; seed < 500; seed++)
        {
            var formula = new RandomFormulas(seed, Node.Variables(Role.State, 2)).Next(3);
            string text = printer.Print(formula);
            if (text.Contains("...") || text.Contains("gate"))
                continue;
            double[] values = new Interpreter(formula, Formula.Read(text)[0]).Evaluate(new Point(0, [0.3, -0.7]));
            Assert.True(Math.Abs(values[0] - values[1]) < 1e-3, text);
            compared++;
        }
        Assert.InRange(compared, 250, 500);
    }
}
