using Costate.Numerics;

namespace Costate.Formulas;

/// <summary>The operators of the formula language, with their rules on shapes. Only a scalar is stretched to fit.</summary>
internal sealed class Algebra(Budget budget)
{
    public Budget Budget => budget;

    /// <summary>Whether a scalar noise was added to a vector: lawful, but more often a size that was forgotten.</summary>
    public bool HasStretchedNoise { get; private set; }

    /// <summary>How often a scalar stood for a vector or matrix, other than as a factor or a divisor.</summary>
    public int Stretches { get; set; }

    public NodeMatrix Apply(string symbol, NodeMatrix a, NodeMatrix b) => symbol switch
    {
        "+" => Zip(Op.Add, a, b, "'+'"),
        "-" => Zip(Op.Subtract, a, b, "'-'"),
        "*" when !a.IsScalar && !b.IsScalar => Product(a, b),
        "*" or ".*" => Zip(Op.Multiply, a, b, "'.*'"),
        "/" when !b.IsScalar => throw new InputException($"cannot divide by {b.Shape}; write ./ to divide entry by entry"
            + (b.Height == b.Width ? @", A\b to solve A*x = b, or multiply by inv(...)" : "")),
        "/" or "./" => Zip(Op.Divide, a, b, "'./'"),
        "\\" => LinearAlgebra.Solve(a, b, this),
        "<" or ">" => Logical(Zip(Op.Less, symbol == "<" ? a : b, symbol == "<" ? b : a, $"'{symbol}'")),
        "<=" or ">=" => Logical(Zip(Op.AtMost, symbol == "<=" ? a : b, symbol == "<=" ? b : a, $"'{symbol}'")),
        "==" => Logical(Zip(Op.Equal, a, b, "'=='")),
        "~=" => Not(Zip(Op.Equal, a, b, "'~='")),
        "&" or "|" => a.IsCondition && b.IsCondition
            ? Logical(Zip(symbol == "&" ? Op.And : Op.Or, a, b, $"'{symbol}'"))
            : throw new InputException($"'{symbol}' joins two conditions, as in x > 0 {symbol} y > 0"),
        "^" when !a.IsScalar || !b.IsScalar => MatrixPower(a, b),
        _ => Zip(Op.Power, a, b, "'.^'"),
    };

    public NodeMatrix Not(NodeMatrix a) =>
        a.IsCondition ? Logical(Map(Op.Not, a)) : throw new InputException("'~' stands before a condition, as in ~(x > 0)");

    public NodeMatrix Map(Op op, NodeMatrix a)
    {
        budget.SpendEntries(a.Height, a.Width);
        budget.SpendNodes(Expansions.Covers(op) ? a.Count : 0);
        if (a.Numbers is { } numbers)
            return new(new Matrix(a.Height, a.Width, Array.ConvertAll(numbers.Data, value => Interpreter.Apply(op, value, 0))));
        budget.SpendNodes(a.Count);
        return new(a.Height, a.Width, Array.ConvertAll(a.Entries, entry => Node.Apply(op, entry)));
    }

    public NodeMatrix Zip(Op op, NodeMatrix a, NodeMatrix b, string name)
    {
        NodeMatrix shape = Larger(a, b, name), other = a.IsScalar ? a : b;
        Stretches += a.IsScalar != b.IsScalar && op is not (Op.Multiply or Op.Divide or Op.Power) ? 1 : 0;
        HasStretchedNoise |= op is Op.Add or Op.Subtract && other.IsScalar && !shape.IsScalar && other.Uses.HasFlag(Role.Noise);
        budget.SpendEntries(shape.Height, shape.Width);
        budget.SpendNodes(Expansions.Covers(op) ? shape.Count : 0);
        if (a.Numbers is { Data: var p } && b.Numbers is { Data: var q })
        {
            var numbers = new Matrix(shape.Height, shape.Width);
            for (int k = 0; k < shape.Count; k++)
                numbers.Data[k] = Interpreter.Apply(op, p[a.IsScalar ? 0 : k], q[b.IsScalar ? 0 : k]);
            return new(numbers);
        }
        var entries = new Node[shape.Count];
        for (int k = 0; k < entries.Length; k++)
        {
            entries[k] = Node.Apply(op, a[k], b[k]);
            // A whole power unrolls into about log₂ of its exponent products.
            if (entries[k] != Node.Zero)
                budget.SpendNodes(op == Op.Power && b[k].IsConstant ? Math.Log2(Math.Clamp(Math.Abs(b[k].Value), 2, 64)) : 1);
        }
        return new(shape.Height, shape.Width, entries);
    }

    /// <summary>A formula of a dozen operations or so, for each entry of its arguments.</summary>
    public NodeMatrix Each(string name, NodeMatrix[] arguments, Func<Node[], Node> formula)
    {
        var shape = arguments.Aggregate((a, b) => Larger(a, b, name));
        budget.SpendNodes(12.0 * shape.Count);
        return new(shape.Height, shape.Width,
            [.. Enumerable.Range(0, shape.Count).Select(k => formula(Array.ConvertAll(arguments, argument => argument[k])))]);
    }

    /// <summary>[a, b, …].</summary>
    public NodeMatrix Beside(IReadOnlyList<NodeMatrix> parts)
    {
        if (parts.FirstOrDefault(part => part.Height != parts[0].Height) is { } odd)
            throw new InputException($"{parts[0].Shape} and {odd.Shape} cannot stand side by side; their heights differ");
        return parts.Count == 1 ? parts[0] : Above([.. parts.Select(part => part.Transpose(budget))]).Transpose(budget);
    }

    /// <summary>[a; b; …].</summary>
    public NodeMatrix Above(IReadOnlyList<NodeMatrix> parts)
    {
        if (parts.FirstOrDefault(part => part.Width != parts[0].Width) is { } odd)
        {
            throw new InputException(
                $"the rows differ in length: the first has {parts[0].Width} entries and another {odd.Width}");
        }
        // Every array in a file comes this way, and LINQ over numbers would be compiled at each start.
        long height = 0;
        foreach (var part in parts)
            height += part.Height;
        budget.SpendEntries(height, parts[0].Width);
        if (parts.All(part => part.Numbers is not null))
        {
            var stack = new Matrix((int)height, parts[0].Width);
            for (int k = 0, row = 0; k < parts.Count; row += parts[k++].Height)
                stack.Paste(row, 0, parts[k].Numbers!);
            return new(stack);
        }
        budget.SpendNodes(parts.Sum(part => part.Numbers?.Data.Count(value => value != 0) ?? 0));
        return new((int)height, parts[0].Width, [.. parts.SelectMany(part => part.Entries)]);
    }

    private static NodeMatrix Logical(NodeMatrix a) => new(a.Height, a.Width, a.Entries) { IsLogical = true };

    /// <summary>The one of two operands whose shape the result has.</summary>
    private static NodeMatrix Larger(NodeMatrix a, NodeMatrix b, string name)
    {
        if (a.IsScalar || b.IsScalar || (a.Height, a.Width) == (b.Height, b.Width))
            return a.IsScalar ? b : a;
        string advice = (a.Height, a.Width) == (b.Width, b.Height) ? "; transpose one with ' (a column is written [a; b])" : "";
        throw new InputException($"{name} needs equal shapes or a scalar, but has {a.Shape} and {b.Shape}{advice}");
    }

    private NodeMatrix Product(NodeMatrix a, NodeMatrix b)
    {
        if (a.Width != b.Height)
        {
            string advice = a.Height == b.Height && a.Width == 1 && b.Width == 1
                ? "write a'*b for the inner product or a.*b entry by entry"
                : a.Height == b.Height && a.Width == 1 ? "transpose the column with ', as in x'*A"
                : a.Width == b.Width && b.Height == 1 ? "transpose the row with ' (a column is written [a; b])"
                : "the left must have as many columns as the right has rows";
            throw new InputException($"cannot multiply {a.Shape} by {b.Shape}; {advice}");
        }
        budget.SpendEntries(a.Height, b.Width);
        budget.SpendArithmetic((a.Numbers is null || b.Numbers is null ? 100.0 : 1.0) * a.Count * b.Width);
        if (a.Numbers is not null && b.Numbers is not null)
            return new(a.Numbers * b.Numbers);
        if (b.Numbers is not null)
            return Product(b.Transpose(budget), a.Transpose(budget)).Transpose(budget);
        var entries = new Node[a.Height * b.Width];
        for (int j = 0; j < b.Width; j++)
        {
            Node[] column = [.. Enumerable.Range(0, b.Height).Select(k => b[k, j])];
            var product = a.Numbers is { } numbers ? ConstantTimes(numbers, column) : VaryingTimes(a, column);
            for (int i = 0; i < a.Height; i++)
                entries[i * b.Width + j] = product[i];
        }
        return new(a.Height, b.Width, entries);
    }

    private Node[] ConstantTimes(Matrix a, Node[] column)
    {
        budget.SpendNodes(a.Height + a.Width);
        var product = Node.Product(a, column);
        bool isOneNode = product[0] is { Op: Op.Entry } entry && entry.Left.Matrix == a;
        if (!isOneNode)
            budget.SpendNodes(2.0 * Enumerable.Range(0, a.Data.Length).Count(k => a.Data[k] != 0 && !column[k % a.Width].Is(0)));
        return product;
    }

    private Node[] VaryingTimes(NodeMatrix a, Node[] column)
    {
        var product = new Node[a.Height];
        var terms = new List<Node>();
        for (int i = 0; i < a.Height; i++)
        {
            terms.Clear();
            for (int k = 0; k < a.Width; k++)
            {
                if (!a.IsZero(i * a.Width + k) && !column[k].Is(0))
                    terms.Add(a[i, k] * column[k]);
            }
            budget.SpendNodes(2 * terms.Count);
            product[i] = Node.Sum([.. terms]);
        }
        return product;
    }

    private NodeMatrix MatrixPower(NodeMatrix a, NodeMatrix b)
    {
        if (a.Height != a.Width || b is not { IsScalar: true, Numbers.Data: [var exponent] }
            || !double.IsInteger(exponent) || Math.Abs(exponent) > int.MaxValue)
        {
            throw new InputException(
                $"cannot raise {a.Shape} to {(b.IsScalar ? "this power" : b.Shape)}; write .^ for the power of each entry"
                + (a.IsVector && b.IsScalar ? ", or x'*x for the squared length" : ""));
        }
        var square = exponent < 0 ? LinearAlgebra.Inverse(a, this) : a;
        var power = new NodeMatrix(Matrix.Identity(a.Height));
        for (int bits = (int)Math.Abs(exponent); bits > 0; bits /= 2)
        {
            power = bits % 2 == 1 ? Product(power, square) : power;
            square = bits > 1 ? Product(square, square) : square;
        }
        return power;
    }
}
