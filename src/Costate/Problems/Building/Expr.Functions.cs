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

    private static Expr Call(string name, params Expr[] arguments) =>
        new(Functions.Call(name, Values(arguments), new Algebra(new Budget())), new Notation(name + "(", ", ", ")"), arguments);
}
