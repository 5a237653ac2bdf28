using Costate.Formulas;
using Costate.Problems;

namespace Costate;

// The functions, which read as on paper after "using static Costate.Expr;".
public sealed partial class Expr
{
    /// <summary>The sine of each entry.</summary>
    public static Expr Sin(Expr a) => Call("sin", a);

    /// <summary>The cosine of each entry.</summary>
    public static Expr Cos(Expr a) => Call("cos", a);

    /// <summary>The tangent of each entry.</summary>
    public static Expr Tan(Expr a) => Call("tan", a);

    /// <summary>The inverse sine of each entry.</summary>
    public static Expr Asin(Expr a) => Call("asin", a);

    /// <summary>The inverse cosine of each entry.</summary>
    public static Expr Acos(Expr a) => Call("acos", a);

    /// <summary>The inverse tangent of each entry.</summary>
    public static Expr Atan(Expr a) => Call("atan", a);

    /// <summary>The hyperbolic sine of each entry.</summary>
    public static Expr Sinh(Expr a) => Call("sinh", a);

    /// <summary>The hyperbolic cosine of each entry.</summary>
    public static Expr Cosh(Expr a) => Call("cosh", a);

    /// <summary>The hyperbolic tangent of each entry.</summary>
    public static Expr Tanh(Expr a) => Call("tanh", a);

    /// <summary>The inverse hyperbolic sine of each entry.</summary>
    public static Expr Asinh(Expr a) => Call("asinh", a);

    /// <summary>The exponential of each entry.</summary>
    public static Expr Exp(Expr a) => Call("exp", a);

    /// <summary>The natural logarithm of each entry.</summary>
    public static Expr Log(Expr a) => Call("log", a);

    /// <summary>The square root of each entry.</summary>
    public static Expr Sqrt(Expr a) => Call("sqrt", a);

    /// <summary>The magnitude of each entry.</summary>
    public static Expr Abs(Expr a) => Call("abs", a);

    /// <summary>The sign of each entry: −1, 0 or 1.</summary>
    public static Expr Sign(Expr a) => Call("sign", a);

    /// <summary>The sum of a vector's entries, or of each column of a matrix.</summary>
    public static Expr Sum(Expr a) => Call("sum", a);

    /// <summary>The Euclidean length of a vector.</summary>
    public static Expr Norm(Expr a) => Call("norm", a);

    /// <summary>The diagonal matrix of a vector, or the diagonal of a matrix.</summary>
    public static Expr Diag(Expr a) => Call("diag", a);

    /// <summary>The angle of the point (x, y), entry by entry.</summary>
    public static Expr Atan2(Expr y, Expr x) => Call("atan2", y, x);

    /// <summary>The lesser of two, entry by entry.</summary>
    public static Expr Min(Expr a, Expr b) => Call("min", a, b);

    /// <summary>The greater of two, entry by entry.</summary>
    public static Expr Max(Expr a, Expr b) => Call("max", a, b);

    /// <summary>The greatest whole number that is not above each entry.</summary>
    public static Expr Floor(Expr a) => Call("floor", a);

    /// <summary>The least whole number that is not below each entry.</summary>
    public static Expr Ceil(Expr a) => Call("ceil", a);

    /// <summary>The whole number nearest to each entry. Halves go away from zero.</summary>
    public static Expr Round(Expr a) => Call("round", a);

    /// <summary>The remainder a − b⌊a/b⌋, which has the sign of b, entry by entry.</summary>
    public static Expr Mod(Expr a, Expr b) => Call("mod", a, b);

    /// <summary>Each entry held between two bounds.</summary>
    public static Expr Clamp(Expr a, Expr low, Expr high) => Call("clamp", a, low, high);

    /// <summary>One of two values, entry by entry. The other has no effect, even where it is NaN.</summary>
    public static Expr If(Expr condition, Expr then, Expr otherwise) => Call("if", condition, then, otherwise);

    /// <summary>ln(1 + a) of each entry, accurate also for small ones.</summary>
    public static Expr Log1P(Expr a) => Call("log1p", a);

    /// <summary>eᵃ − 1 of each entry, accurate also for small ones.</summary>
    public static Expr ExpM1(Expr a) => Call("expm1", a);

    /// <summary>ln(1 + eᵃ) of each entry, without overflow.</summary>
    public static Expr Softplus(Expr a) => Call("softplus", a);

    /// <summary>ln Σ eᵃ over a vector, or over each column of a matrix, without overflow.</summary>
    public static Expr LogSumExp(Expr a) => Call("logsumexp", a);

    /// <summary>The error function of each entry.</summary>
    public static Expr Erf(Expr a) => Call("erf", a);

    /// <summary>The standard normal distribution function of each entry.</summary>
    public static Expr NormCdf(Expr a) => Call("normcdf", a);

    /// <summary>The normal distribution function of each entry.</summary>
    public static Expr NormCdf(Expr a, Expr mean, Expr std) => Call("normcdf", a, mean, std);

    /// <summary>The standard normal density of each entry.</summary>
    public static Expr NormPdf(Expr a) => Call("normpdf", a);

    /// <summary>The normal density of each entry.</summary>
    public static Expr NormPdf(Expr a, Expr mean, Expr std) => Call("normpdf", a, mean, std);

    /// <summary>The product of a vector's entries, or of each column of a matrix.</summary>
    public static Expr Prod(Expr a) => Call("prod", a);

    /// <summary>The running sums along a vector, or down each column of a matrix.</summary>
    public static Expr CumSum(Expr a) => Call("cumsum", a);

    /// <summary>The Kronecker product.</summary>
    public static Expr Kron(Expr a, Expr b) => Call("kron", a, b);

    /// <summary>The inverse of a square matrix.</summary>
    public static Expr Inv(Expr a) => Call("inv", a);

    /// <summary>The determinant of a square matrix.</summary>
    public static Expr Det(Expr a) => Call("det", a);

    /// <summary>The upper triangular R with RᵀR = A, for a symmetric, positive definite A.</summary>
    public static Expr Chol(Expr a) => Call("chol", a);

    /// <summary>Linear interpolation at x between constant, increasing points. Beyond them it keeps the end values.</summary>
    public static Expr Interp1(Expr xs, Expr ys, Expr x) => Call("interp1", xs, ys, x);

    /// <summary>
    /// Bilinear interpolation at (x, y), in values with a row for each of the ys and a column for each of the xs.
    /// </summary>
    public static Expr Interp2(Expr xs, Expr ys, Expr values, Expr x, Expr y) => Call("interp2", xs, ys, values, x, y);

    /// <summary>The x with A x = b, as <c>A\b</c> in a problem file; for a tall A, in the sense of least squares.</summary>
    public static Expr Solve(Expr a, Expr b) => new(
        new Algebra(new Budget()).Apply("\\", a.Value, b.Value),
        new Notation("", "\\(", ")", Binding.Product, Binding.Product), a, b);

    /// <summary>The parts one above another, as <c>[a; b]</c> in a problem file.</summary>
    public static Expr Column(params Expr[] parts) =>
        new(new Algebra(new Budget()).Above(Values(parts)), new Notation("[", "; ", "]"), [.. parts]);

    /// <summary>The parts side by side, as <c>[a, b]</c> in a problem file.</summary>
    public static Expr Row(params Expr[] parts) =>
        new(new Algebra(new Budget()).Beside(Values(parts)), new Notation("[", ", ", "]"), [.. parts]);

    private static NodeMatrix[] Values(Expr[] parts) =>
        parts.Length > 0
            ? Array.ConvertAll(parts, part => part.Value)
            : throw new InputException("a vector needs at least one entry");

    private static Expr Call(string name, params Expr[] arguments) => new(
        Functions.Call(name, Values(arguments), new Algebra(new Budget())),
        new Notation(name + "(", ", ", ")") { Function = name },
        arguments);
}
