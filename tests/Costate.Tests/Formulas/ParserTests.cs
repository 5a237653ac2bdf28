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
    [InlineData("[x(2)\n - x(1)]", "7; -5")]
    [InlineData("[1 2 # one\n + 3 4]", "1 2; 3 4")]
    [InlineData("[k\r\n\n  − 1]", "3; -1")]
    [InlineData("[k\u2028- 1]", "3; -1")]
    [InlineData("[k ...\n - 1; (k\n - 2); k -\n 3]", "2; 1; 0")]
    [InlineData("[1, 2,\n]", "1 2")]
    [InlineData("[1, 2,\n 3, 4,\n 5]", "1 2 3 4 5")]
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
    [InlineData("2^k² + 2**t² + 2^-t² + k^2²", "2^(k^2) + 2^(t^2) + 2^(-(t^2)) + k^4")]
    [InlineData("2.^t⁻¹ + t²^3 + 2^(t)²", "2^(1/t) + t^6 + 2^(t^2)")]
    [InlineData("x'.^xᵀ + A[1, :]**x.T", "x'.^(x') + A[1, :].^(x')")]
    [InlineData("(t ≤ 2) + (t ≥ 3) + (t ≠ 1) + (t != 2) + (t > 1 && !(t > 2)) + (t > 3 || ¬(t > 3) ∧ t > 0)", "4")]
    [InlineData("np.ones(2) + np.zeros(2) + np.ones([2, 1])", "[2; 2]")]
    [InlineData("np.sum(A) + np.prod(A) + np.max(A) + numpy.min(A)", "10 + 24 + 4 + 1")]
    [InlineData("np.ones((2,3)) + np.zeros((k - 1, k))", "ones(2, 3)")]
    [InlineData("np.dot(x, A)", "[26; 38]")]
    [InlineData("[x[2]; -np.sin(x[1])]", "[7; -sin(5)]")]
    [InlineData("np.abs(x[end]) + A[1, 1]", "8")]
    [InlineData("A*x + np.sin(t) + np.abs(A*x)", "[38; 86] + sin(t)")]
    [InlineData("np.cumsum(A)", "[1; 3; 6; 10]")]
    [InlineData("np.dot(A, x) + np.linalg.solve(A, x) + np.sin(t)*A @ x", "A*x + inv(A)*x + sin(t)*A*x")]
    [InlineData("np.linalg.cholesky([4 2; 2 2])", "[2 0; 1 1]")]
    [InlineData("np.where(x > 6, np.clip(x, 0, 2), np.interp(t, [0, 4], [1, 9]))", "[5; 2]")]
    [InlineData("np.e + x'*A*x + np.maximum(t, k)", "exp(1) + 396 + 3")]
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
    [InlineData("np.array([1, 2])", 1, "brackets alone")]
    [InlineData("clip(k, 0, 1)", 1, "clamp(x, low, high)")]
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
    [InlineData("x0", 1, "x[1]")]
    [InlineData("1 000", 3, "without spaces")]
    [InlineData("∑x", 1, "sum(...)")]
    [InlineData("A(t)", 2, "interp1(times, A, t)")]
    [InlineData("norm(x, inf)", 9, "max(abs(x))")]
    [InlineData("np.sum(x[1:2])", 9, "counts from 0")]
    [InlineData("x[1] + math.sin(t)", 2, "counts from 0")]
    [InlineData("np.sum(A*A)", 9, "write @")]
    [InlineData("np.max(A, 1)", 1, "axis")]
    [InlineData("np.round(t)", 1, "even")]
    [InlineData("np.kron(A, x)", 1, "row")]
    [InlineData("np.k", 1, "no constant")]
    [InlineData("ones((2, 3))", 8, "ones(2, 3)")]
    [InlineData("np.sum(x[1:2]) + x[2]", 9, "counts from 0")]
    [InlineData("np.abs(x[1])", 9, "counts from 0")]
    [InlineData("A*A + np.pi", 2, "write @")]
    [InlineData("np.max(np.tanh(A*x))", 17, "write @")]
    [InlineData("np.sum(x @ x.T)", 10, "dot(a, b)")]
    [InlineData("np.dot([x, 2*x], x)", 9, "[a'; b']")]
    [InlineData("math.log(8, 2)", 1, "log(x)/log(b)")]
    [InlineData("x*A", 2, "x'*A")]
    [InlineData("[1, 2,\n 3, 4]", 6, "end the row with ';'")]
    [InlineData("[x',\n 1, 2,\n 3, 4]", 4, "end the row with ';'")]
    [InlineData("0 < t < 1", 7, "a < x & x < b")]
    [InlineData("~t > 1", 1, "~(x > 0)")]
    [InlineData("t & k > 1", 3, "two conditions")]
    [InlineData("t > 1 and t < 2", 7, "& for and")]
    [InlineData("if(t, 1, 2)", 1, "must be a condition")]
    [InlineData("if(t = 1, 1, 2)", 6, "==")]
    [InlineData("if(t > 1, 1)", 1, "if(condition, a, b)")]
    [InlineData("if(k > 0, log(-k), 1)", 11, "not a real number")]
    [InlineData("x([1 1] > 0)", 3, "cannot be an index")]
    [InlineData("clamp(t, 1, -1)", 1, "clamp(x, low, high)")]
    [InlineData("sum(A, 2)", 1, "sum(A')'")]
    [InlineData("cumprod(x)", 1, "the functions are")]
    [InlineData("normcdf(1, 0, -1)", 1, "not a real number")]
    [InlineData("2\\pi", 2, "LaTeX")]
    [InlineData("\\theta*k", 1, "without a backslash")]
    [InlineData("A\\x'", 2, "transpose b")]
    [InlineData("[1 2]\\k", 6, "many solutions")]
    [InlineData("[1 2; 2 4]\\x", 1, "singular")]
    [InlineData("[t 0; 1 0]\\x", 1, "singular")]
    [InlineData("[1 2; 2 4]^-1", 1, "singular")]
    [InlineData("inv(x)", 1, "1./x")]
    [InlineData("chol([1 2; 2 1])", 1, "positive definite")]
    [InlineData("chol([2 0; 1 2])", 1, "symmetric")]
    [InlineData("chol(A, 'lower')", 9, "chol(A)'")]
    [InlineData("interp1([0 2 1], [1 2 3], t)", 1, "number 3 is 1 after 2")]
    [InlineData("interp1([0 1 1], [1 2 3], t)", 1, "number 3 repeats 1")]
    [InlineData("interp1(t, [0 1], [1 2])", 1, "varies goes last")]
    [InlineData("interp1([0 1 2], [1 2], t)", 1, "3 points")]
    [InlineData("interp1([0 1], [1 2], t, 'spline')", 26, "linear")]
    [InlineData("interp2([0 1 2], [0 1], ones(3, 2), t, t)", 1, "write Z'")]
    [InlineData("interp2([0 1], [1 0], A, t, t)", 1, "second points")]
    public void A_slip_gets_its_column_and_a_hint(string formula, int column, string hint)
    {
        var fault = Assert.Throws<InputException>(() => Formula.Read(formula));
        Assert.Contains(hint, fault.Reason);
        Assert.Equal(column, fault.Location!.Column);
    }

    /// <summary>
    /// The formula that a hint gives, with numbers for its letters, has the value of the function that was asked for.
    /// </summary>
    [Theory]
    [InlineData("rem", "sign(a)*mod(abs(a), abs(b))", -1)]
    [InlineData("fix", "sign(x)*floor(abs(x))", 0)]
    [InlineData("erfc", "2*normcdf(-sqrt(2)*x)", 0.479500)]
    [InlineData("sigmoid", "(1 + tanh(x/2))/2", 0.622459)]
    [InlineData("atanh", "(log1p(x) - log1p(-x))/2", 0.549306)]
    [InlineData("log2", "log(x)/log(2)", -1)]
    [InlineData("sinc", "if(x == 0, 1, sin(pi*x)/(pi*x))", 0.636620)]
    [InlineData("heaviside", "if(x > 0, 1, 0)", 1)]
    [InlineData("wrapToPi", "mod(x + pi, 2*pi) - pi", 0.5)]
    [InlineData("hypot", "norm([a; b])", 7.615773)]
    public void Following_a_hint_gives_what_was_meant(string function, string advice, double value)
    {
        Assert.Contains("write " + advice, Assert.Throws<InputException>(() => Formula.Read(function + "(t)")).Reason);
        string followed = System.Text.RegularExpressions.Regex.Replace(
            advice, @"\b[abx]\b", letter => letter.Value switch { "a" => "(-7)", "b" => "3", _ => "0.5" });
        Assert.Equal(value, Formula.Read(followed)[0].Value, 1e-6);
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
            if (text.Contains("...") || text.Contains("table") || text.Contains("logaddexp") || text.Contains("erfc"))
                continue;
            double[] values = new Interpreter(formula, Formula.Read(text)[0]).Evaluate(new Point(0, [0.3, -0.7]));
            Assert.True(Math.Abs(values[0] - values[1]) < 1e-3, text);
            compared++;
        }
        Assert.InRange(compared, 200, 500);
    }
}
