using Costate.Numerics;

namespace Costate.Formulas;

/// <summary>
/// The value of a formula: a matrix of nodes, never empty. One whose entries are all constant is kept as numbers.
/// </summary>
internal sealed class NodeMatrix
{
    private readonly Node[]? nodes;

    public NodeMatrix(Matrix numbers) => (Height, Width, Numbers) = (numbers.Height, numbers.Width, numbers);

    public NodeMatrix(int height, int width, Node[] byRows)
    {
        (Height, Width) = (height, width);
        foreach (var node in byRows)
            Uses |= node.Uses;
        if (Array.TrueForAll(byRows, node => node.IsConstant))
            Numbers = new Matrix(height, width, Array.ConvertAll(byRows, node => node.Value));
        else
            nodes = byRows;
    }

    public int Height { get; }

    public int Width { get; }

    /// <summary>The entries, if all are constant.</summary>
    public Matrix? Numbers { get; }

    public Role Uses { get; }

    /// <summary>Whether this came from a comparison, which a constant's zeros and ones no longer show.</summary>
    public bool IsLogical { get; init; }

    /// <summary>Whether every entry is a condition; see <see cref="Conditions"/>.</summary>
    public bool IsCondition => Array.TrueForAll(Entries, Conditions.IsCondition);

    public int Count => Height * Width;

    public bool IsScalar => Count == 1;

    public bool IsVector => Height == 1 || Width == 1;

    /// <summary>The shape in words, for messages.</summary>
    public string Shape => IsScalar ? "a scalar"
        : Width == 1 ? $"a column of {Height}"
        : Height == 1 ? $"a row of {Width}"
        : $"a {Height}x{Width} matrix";

    /// <summary>The entries by rows. The array must not be changed.</summary>
    public Node[] Entries => nodes ?? Array.ConvertAll(Numbers!.Data, Constant);

    public Node[][] Rows => [.. Entries.Chunk(Width)];

    /// <summary>An entry, counted by rows; a scalar stands for any number of equal entries.</summary>
    public Node this[int k] => nodes?[IsScalar ? 0 : k] ?? Constant(Numbers!.Data[IsScalar ? 0 : k]);

    public Node this[int i, int j] => this[i * Width + j];

    public static NodeMatrix Scalar(Node value) => new(1, 1, [value]);

    public static NodeMatrix Of(Node[][] rows) => new(rows.Length, rows[0].Length, [.. rows.SelectMany(row => row)]);

    public static NodeMatrix Column(Node[] entries) => new(entries.Length, 1, entries);

    /// <summary>
    /// The matrix whose entry (i, j) is this one's entry source(i, j), counted by rows, or zero where that is −1.
    /// </summary>
    public NodeMatrix Gather(int height, int width, Func<int, int, int> source, Budget budget)
    {
        budget.SpendEntries(height, width);
        if (Numbers is { } numbers)
            return new(Matrix.From(height, width, (i, j) => source(i, j) is >= 0 and var k ? numbers.Data[k] : 0));
        var entries = new Node[height * width];
        for (int k = 0; k < entries.Length; k++)
            entries[k] = source(k / width, k % width) is >= 0 and var from ? nodes![from] : Node.Zero;
        return new(height, width, entries);
    }

    public NodeMatrix Transpose(Budget budget) => Gather(Width, Height, (i, j) => j * Width + i, budget);

    public bool IsZero(int k) => nodes?[k].Is(0) ?? Numbers!.Data[k] == 0;

    private static Node Constant(double value) => value == 0 ? Node.Zero : value;
}
