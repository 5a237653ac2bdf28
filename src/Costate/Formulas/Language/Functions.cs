using Costate.Numerics;

namespace Costate.Formulas;

/// <summary>The built-in functions, with MATLAB's meanings.</summary>
internal static class Functions
{
    public static readonly string[] Names =
    [
        "sin", "cos", "tan", "asin", "acos", "atan", "atan2", "sinh", "cosh", "tanh", "asinh", "exp", "log", "log10", "sqrt",
        "abs", "sign", "min", "max", "sum", "dot", "cross", "norm", "eye", "zeros", "ones", "diag", "inv", "trace",
    ];

    public static bool Exists(string name) => Array.IndexOf(Names, Plain(name)) >= 0;

    public static NodeMatrix Call(string name, NodeMatrix[] arguments, Algebra algebra) => (Plain(name), arguments) switch
    {
        (var plain, [var a]) when Elementwise(plain) is { } op => algebra.Map(op, a),
        ("log10", [var a]) => algebra.Apply("/", algebra.Map(Op.Log, a), NodeMatrix.Scalar(Math.Log(10))),
        ("atan2", [var a, var b]) => algebra.Zip(Op.Atan2, a, b, name),
        ("min", [var a, var b]) => algebra.Zip(Op.Min, a, b, name),
        ("max", [var a, var b]) => algebra.Zip(Op.Max, a, b, name),
        ("min", [var a]) => Reduce(Op.Min, a, algebra),
        ("max", [var a]) => Reduce(Op.Max, a, algebra),
        ("sum", [var a]) => Reduce(Op.Add, a, algebra),
        ("dot", [var a, var b]) => Dot(a, b, algebra),
        ("cross", [var a, var b]) => Cross(a, b, algebra),
        ("norm", [var a]) => Norm(a, 2, algebra),
        ("norm", [var a, { Numbers.Data: [var order] }]) => Norm(a, order, algebra),
        ("eye" or "zeros" or "ones", [_] or [_, _]) => Fill(name, Size(arguments[0]), Size(arguments[^1]), algebra.Budget),
        ("diag", [{ IsVector: true } a]) => a.Gather(a.Count, a.Count, (i, j) => i == j ? i : -1, algebra.Budget),
        ("diag", [var a]) => a.Gather(Math.Min(a.Height, a.Width), 1, (i, _) => i * a.Width + i, algebra.Budget),
        ("inv", [var a]) => algebra.Inverse(a),
        ("trace", [var a]) => a.Height == a.Width
            ? Reduce(Op.Add, Call("diag", [a], algebra), algebra)
            : throw new InputException($"trace needs a square matrix, not {a.Shape}"),
        ("atan2" or "dot" or "cross", _) => throw new InputException($"{name} takes two arguments, not {arguments.Length}"),
        ("min" or "max", _) => throw new InputException($"{name} takes one or two arguments; for more write {name}([a, b, c])"),
        ("norm", _) => throw new InputException("write norm(x) or norm(x, 1)"),
        ("eye" or "zeros" or "ones", _) => throw new InputException($"write {name}(n) or {name}(rows, columns)"),
        _ => throw new InputException($"{name} takes one argument, not {arguments.Length} (decimals are written with a point)"),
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
        _ => null,
    };

    /// <summary>
    /// A vector gives a scalar, and a matrix a row with a value for each column. Halving keeps the graph shallow.
    /// </summary>
    private static NodeMatrix Reduce(Op op, NodeMatrix a, Algebra algebra)
    {
        algebra.Budget.SpendNodes(a.Numbers is null ? a.Count : a.Count / 10.0);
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
