using Costate.Numerics;

namespace Costate.Formulas;

/// <summary>The built-in functions, with MATLAB's meanings.</summary>
internal static class Functions
{
    public static readonly string[] Names =
    [
        "sin", "cos", "tan", "asin", "acos", "atan", "atan2", "sinh", "cosh", "tanh", "asinh", "exp", "log", "log10", "sqrt",
        "abs", "sign", "min", "max", "sum", "dot", "cross", "norm", "eye", "zeros", "ones", "diag", "inv", "trace",
        "if", "clamp", "mod", "floor", "ceil", "round", "erf", "normcdf", "normpdf", "log1p", "expm1", "softplus", "logsumexp",
        "cumsum", "prod", "kron", "det", "chol", "interp1", "interp2",
    ];

    public static bool Exists(string name) => Array.IndexOf(Names, Plain(name)) >= 0;

    /// <summary>Whether version 0.1 had the function, and so called it even if the user had declared its name.</summary>
    public static bool IsOfFirstEdition(string name) => Names.AsSpan(0, Array.IndexOf(Names, "if")).Contains(Plain(name));

    /// <summary>Whether the function becomes several operations, in which a reader would not know it again.</summary>
    public static bool IsComposite(string name) => Plain(name) is "if" or "where" or "mod" or "ceil" or "round" or "normcdf"
        or "normpdf" or "softplus" or "logsumexp" or "inv" or "det" or "chol" or "cholesky" or "solve" or "interp" or "interp1"
        or "interp2";

    public static NodeMatrix Call(string name, NodeMatrix[] arguments, Algebra algebra) =>
        EntryByEntry(Plain(name), arguments, algebra)
            ?? OfVectors(Plain(name), arguments, algebra)
            ?? OfMatrices(Plain(name), arguments, algebra)
            ?? throw new InputException(Hints.ForArguments(name, Plain(name), arguments.Length));

    private static NodeMatrix? EntryByEntry(string name, NodeMatrix[] arguments, Algebra algebra) => (name, arguments) switch
    {
        (_, [var a]) when Elementwise(name) is { } op => algebra.Map(op, a),
        ("log10", [var a]) => algebra.Apply("/", algebra.Map(Op.Log, a), NodeMatrix.Scalar(Math.Log(10))),
        ("atan2", [var a, var b]) => algebra.Zip(Op.Atan2, a, b, name),
        ("min", [var a, var b]) => algebra.Zip(Op.Min, a, b, name),
        ("max", [var a, var b]) => algebra.Zip(Op.Max, a, b, name),
        ("softplus", [var a]) => algebra.Zip(Op.LogAddExp, a, NodeMatrix.Scalar(0), name),
        ("ceil", [_]) => algebra.Each(name, arguments, a => -Floor(-a[0])),
        ("round", [_]) => algebra.Each(name, arguments, a => Round(a[0])),
        ("mod", [_, _]) => algebra.Each(name, arguments, a => Mod(a[0], a[1])),
        ("clamp", [_, _, _]) => algebra.Each(name, arguments, a => Clamp(a[0], a[1], a[2])),
        ("normcdf" or "normpdf", [_] or [_, _, _]) => algebra.Each(name, arguments, a => Normal(name == "normpdf", a)),
        ("if", [{ IsCondition: true }, _, _]) => algebra.Each(name, arguments, a => Conditions.If(a[0], a[1], a[2])),
        ("interp1", [var xs, var ys, var x]) => Interpolation.OneWay(xs, ys, x, algebra),
        ("interp2", [var xs, var ys, var zs, var x, var y]) => Interpolation.TwoWay(xs, ys, zs, x, y, algebra),
        _ => null,
    };

    private static NodeMatrix? OfVectors(string name, NodeMatrix[] arguments, Algebra algebra) => (name, arguments) switch
    {
        ("min", [var a]) => Reduce(Op.Min, a, algebra),
        ("max", [var a]) => Reduce(Op.Max, a, algebra),
        ("sum", [var a]) => Reduce(Op.Add, a, algebra),
        ("prod", [var a]) => Reduce(Op.Multiply, a, algebra),
        ("logsumexp", [var a]) => Reduce(Op.LogAddExp, a, algebra),
        ("cumsum", [var a]) => CumulativeSum(a, algebra),
        ("dot", [var a, var b]) => Dot(a, b, algebra),
        ("cross", [var a, var b]) => Cross(a, b, algebra),
        ("norm", [var a]) => Norm(a, 2, algebra),
        ("norm", [var a, { Numbers.Data: [var order] }]) => Norm(a, order, algebra),
        _ => null,
    };

    private static NodeMatrix? OfMatrices(string name, NodeMatrix[] arguments, Algebra algebra) => (name, arguments) switch
    {
        ("eye" or "zeros" or "ones", [_] or [_, _]) => Fill(name, Size(arguments[0]), Size(arguments[^1]), algebra.Budget),
        ("diag", [{ IsVector: true } a]) => a.Gather(a.Count, a.Count, (i, j) => i == j ? i : -1, algebra.Budget),
        ("diag", [var a]) => a.Gather(Math.Min(a.Height, a.Width), 1, (i, _) => i * a.Width + i, algebra.Budget),
        ("trace", [var a]) => a.Height == a.Width
            ? Reduce(Op.Add, Call("diag", [a], algebra), algebra)
            : throw new InputException($"trace needs a square matrix, not {a.Shape}"),
        ("inv", [var a]) => LinearAlgebra.Inverse(a, algebra),
        ("det", [var a]) => LinearAlgebra.Determinant(a, algebra),
        ("chol", [var a]) => LinearAlgebra.LowerCholesky(a, algebra).Transpose(algebra.Budget),
        ("kron", [var a, var b]) => LinearAlgebra.Kronecker(a, b, algebra),
        _ => null,
    };

    private static string Plain(string name) => name switch
    {
        "ln" => "log",
        "sgn" => "sign",
        "minimum" or "maximum" => name[..3],
        "arcsin" or "arccos" or "arctan" or "arctan2" or "arcsinh" => "a" + name[3..],
        _ => name,
    };

    private static Op? Elementwise(string name) => name switch
    {
        "sin" => Op.Sin,
        "cos" => Op.Cos,
        "tan" => Op.Tan,
        "asin" => Op.Asin,
        "acos" => Op.Acos,
        "atan" => Op.Atan,
        "sinh" => Op.Sinh,
        "cosh" => Op.Cosh,
        "tanh" => Op.Tanh,
        "asinh" => Op.Asinh,
        "exp" => Op.Exp,
        "log" => Op.Log,
        "sqrt" => Op.Sqrt,
        "abs" => Op.Abs,
        "sign" => Op.Sign,
        "floor" => Op.Floor,
        "erf" => Op.Erf,
        "log1p" => Op.Log1p,
        "expm1" => Op.Expm1,
        _ => null,
    };

    private static Node Floor(Node a) => Node.Apply(Op.Floor, a);

    /// <summary>Halves go away from zero. Adding ½ first would round up the number just below it.</summary>
    private static Node Round(Node a)
    {
        Node size = Node.Abs(a), whole = Floor(size);
        return Node.Apply(Op.Sign, a) * (whole + Conditions.AtMost(0.5, size - whole));
    }

    /// <summary>
    /// The remainder has the sign of b, and mod(a, 0) is a. A quotient that was rounded past a whole is set back.
    /// </summary>
    private static Node Mod(Node a, Node b)
    {
        Node quotient = Floor(a / b), rest = (a - quotient * b) * Node.Apply(Op.Sign, b);
        quotient += Conditions.AtMost(Node.Abs(b), rest) - Conditions.Less(rest, 0);
        return a - Node.Gate(Node.Abs(b), quotient) * b;
    }

    private static Node Clamp(Node a, Node low, Node high) => low.IsConstant && high.IsConstant && low.Value > high.Value
        ? throw new InputException("the low end of this clamp lies above its high end; write clamp(x, low, high)")
        : Node.Min(Node.Max(a, low), high);

    /// <summary>
    /// The density or the distribution function at (x) or (x, mean, std). erfc keeps the digits of the lower tail. A negative std
    /// gives NaN.
    /// </summary>
    private static Node Normal(bool isDensity, Node[] a)
    {
        var std = a.Length == 1 ? Node.One : Node.Apply(Op.Sqrt, Node.Apply(Op.Sign, a[2])) * a[2];
        var z = a.Length == 1 ? a[0] : (a[0] - a[1]) / std;
        return isDensity
            ? Node.Apply(Op.Exp, -0.5 * (z * z)) / (Math.Sqrt(Math.Tau) * std)
            : 0.5 * Node.Apply(Op.Erfc, -Math.Sqrt(0.5) * z);
    }

    /// <summary>Along a vector, or down each column of a matrix.</summary>
    private static NodeMatrix CumulativeSum(NodeMatrix a, Algebra algebra)
    {
        algebra.Budget.SpendNodes(a.Count);
        Node[] sums = [.. a.Entries];
        for (int stride = a.IsVector ? 1 : a.Width, k = stride; k < sums.Length; k++)
            sums[k] = sums[k - stride] + sums[k];
        return new(a.Height, a.Width, sums);
    }

    /// <summary>
    /// A vector gives a scalar, and a matrix a row with a value for each column. Halving keeps the graph shallow.
    /// </summary>
    private static NodeMatrix Reduce(Op op, NodeMatrix a, Algebra algebra)
    {
        algebra.Budget.SpendNodes(a.Numbers is null || Expansions.Covers(op) ? a.Count : a.Count / 10.0);
        int length = a.IsVector ? a.Count : a.Height, width = a.Count / length;
        return new(1, width, [.. Enumerable.Range(0, width).Select(j => Over(j, 0, length))]);

        Node Over(int j, int first, int count) => count == 1
            ? a[first * width + j]
            : Node.Apply(op, Over(j, first, count / 2), Over(j, first + count / 2, count - count / 2));
    }

    private static NodeMatrix Dot(NodeMatrix a, NodeMatrix b, Algebra algebra)
    {
        if (!a.IsVector || !b.IsVector || a.Count != b.Count)
            throw new InputException($"dot needs two vectors of one length, but has {a.Shape} and {b.Shape}");
        return Reduce(Op.Add, algebra.Apply(".*", a, a.Height == b.Height ? b : b.Transpose(algebra.Budget)), algebra);
    }

    private static NodeMatrix Cross(NodeMatrix a, NodeMatrix b, Algebra algebra)
    {
        if (a.Count != 3 || b.Count != 3)
            throw new InputException($"cross needs two vectors of three entries, but has {a.Shape} and {b.Shape}");
        algebra.Budget.SpendNodes(9);
        return new(a.Height, a.Width, [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]);
    }

    private static NodeMatrix Norm(NodeMatrix a, double order, Algebra algebra)
    {
        if (!a.IsVector)
            throw new InputException($"norm needs a vector, not {a.Shape}; for the Frobenius norm write sqrt(sum(sum(A.^2)))");
        if (order is not (1 or 2))
            throw new InputException("the order of a norm is 1 or 2; for the largest entry write max(abs(x))");
        return order == 1 || a.IsScalar
            ? Reduce(Op.Add, algebra.Map(Op.Abs, a), algebra)
            : NodeMatrix.Scalar(Node.Root(Dot(a, a, algebra)[0]));
    }

    private static int Size(NodeMatrix size) =>
        size.Numbers?.Data is [>= 1 and <= Limits.MatrixEntries and var count] && double.IsInteger(count)
            ? (int)count
            : throw new InputException($"a size must be a whole number from 1 to {Limits.MatrixEntries}");

    private static NodeMatrix Fill(string name, int height, int width, Budget budget)
    {
        budget.SpendEntries(height, width);
        bool isOnes = name == "ones", isEye = name == "eye";
        return new(Matrix.From(height, width, (i, j) => isOnes || (isEye && i == j) ? 1 : 0));
    }
}
