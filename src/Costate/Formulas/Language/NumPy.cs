namespace Costate.Formulas;

/// <summary>
/// Names written after "np.", "np.linalg." or "math.". Each has Python's meaning, with a column for a flat array, or is refused.
/// </summary>
internal static class NumPy
{
    private const string Remedy = "leave out np. and math., so that the whole formula follows MATLAB";

    public const string Subscript =
        $"Python counts from 0 and leaves out the end of a range, but a formula counts from 1 and includes it; {Remedy}, "
        + "and write Python's x[0] as x[1] and its x[1:3] as x[2:3]";

    public const string Product =
        $"Python's * multiplies entry by entry; write @ for the matrix product or .* entry by entry, or {Remedy}";

    public const string OuterProduct =
        "Python's @ between flat arrays is their inner product; write dot(a, b) for that, or a*b' for the outer product";

    public const string List =
        "Python makes the arrays of a list rows, and MATLAB sets them side by side; write [a'; b'] for rows, or " + Remedy;

    /// <summary>The functions of each entry whose meaning is the same in both languages.</summary>
    private static readonly string[] Alike =
    [
        "sin", "cos", "tan", "asin", "acos", "atan", "atan2", "arcsin", "arccos", "arctan", "arctan2", "sinh", "cosh", "tanh",
        "asinh", "arcsinh", "exp", "expm1", "log", "log10", "log1p", "sqrt", "abs", "sign", "floor", "ceil", "mod", "erf",
    ];

    public static bool IsEntryByEntry(string name) => Alike.Contains(name) || name is "minimum" or "maximum" or "clip" or "where";

    public static double? Constant(string name) =>
        name switch { "pi" => Math.PI, "tau" => Math.Tau, "e" => Math.E, "inf" or "Inf" => double.PositiveInfinity, _ => null };

    public static NodeMatrix Call(string name, NodeMatrix[] arguments, Algebra algebra)
    {
        return (name, arguments) switch
        {
            _ when Alike.Contains(name) => Plain(name, arguments),
            ("eye" or "diag" or "trace" or "cross" or "norm" or "inv" or "det", _) => Plain(name, arguments),
            ("sum" or "prod" or "min" or "max" or "cumsum", [var a]) => Plain(name, Flat(a)),
            ("sum" or "prod" or "min" or "max" or "cumsum", _) => throw new InputException(
                $"the second argument of np.{name} is an axis; write {name}(A) down the columns, or {name}(A')' along the rows"
                + (name is "min" or "max" ? $", or np.{name}imum(a, b) for two values" : "")),
            ("minimum" or "maximum", [_, _]) => Plain(name, arguments),
            ("zeros" or "ones", [{ IsScalar: true } length]) => Plain(name, length, NodeMatrix.Scalar(1)),
            ("zeros" or "ones", [{ Count: 2 } shape]) => Plain(name, NodeMatrix.Scalar(shape[0]), NodeMatrix.Scalar(shape[1])),
            ("zeros" or "ones", [_, _]) => Plain(name, arguments),
            ("dot", [{ IsVector: true }, { IsVector: true }]) => Plain(name, arguments),
            ("dot", [{ Width: 1, IsScalar: false } a, { IsVector: false } b]) =>
                algebra.Apply("*", b.Transpose(algebra.Budget), a),
            ("dot", [var a, var b]) => algebra.Apply("*", a, b),
            ("kron", [{ IsVector: false }, { IsVector: false }]) => Plain(name, arguments),
            ("clip", [_, _, _]) => Plain("clamp", arguments),
            ("where", [_, _, _]) => Plain("if", arguments),
            ("interp", [var x, var xs, { IsVector: true } ys]) => Plain("interp1", xs, ys, x),
            ("solve", [var a, var b]) => LinearAlgebra.Solve(a, b, algebra),
            ("cholesky", [var a]) => LinearAlgebra.LowerCholesky(a, algebra),
            _ when Functions.Exists(name) || name is "clip" or "where" or "interp" or "solve" or "cholesky" =>
                throw new InputException(name switch
                {
                    "round" => "np.round takes halves to the even number; write round(x), which takes them away from zero",
                    "kron" => "np.kron counts a flat array as a row; write kron(a, b), with ' after a column that is to be one",
                    _ => $"np.{name} is not understood with these arguments; "
                        + (Functions.Exists(name) ? Remedy : Hints.Instead(name)),
                }),
            _ => throw new InputException(Hints.ForFunction(name)),
        };

        NodeMatrix Plain(string function, params NodeMatrix[] operands) => Functions.Call(function, operands, algebra);

        NodeMatrix Flat(NodeMatrix a) => a.IsVector ? a : a.Gather(a.Count, 1, (i, _) => i, algebra.Budget);
    }
}
