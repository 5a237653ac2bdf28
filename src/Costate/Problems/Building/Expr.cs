using System.Globalization;
using Costate.Formulas;
using Costate.Numerics;
using Costate.Problems;

namespace Costate;

/// <summary>
/// A scalar, vector or matrix formula, for stating a problem with a <see cref="ProblemBuilder"/>. Numbers and arrays convert to
/// it, a flat array as a column. An operation whose shapes do not fit throws an <see cref="InputException"/> at once.
/// </summary>
public sealed partial class Expr
{
    internal Expr(NodeMatrix value, Notation notation, params Expr[] operands) =>
        (Value, Notation, Operands) = (value, notation, operands);

    /// <summary>The time t.</summary>
    public static Expr Time { get; } = new(NodeMatrix.Scalar(Node.Time), new Notation("t"));

    /// <summary>The increment dt.</summary>
    public static Expr Dt { get; } = new(NodeMatrix.Scalar(Node.TimeStep), new Notation("dt"));

    /// <summary>The number of rows.</summary>
    public int Rows => Value.Height;

    /// <summary>The number of columns.</summary>
    public int Columns => Value.Width;

    /// <summary>The transpose.</summary>
    public Expr T => new(Value.Transpose(new Budget()), new Notation("", "", "'", Binding.Power, Binding.Atom), this);

    internal NodeMatrix Value { get; }

    /// <summary>How the formula is written around its operands in a problem file.</summary>
    internal Notation Notation { get; }

    internal Expr[] Operands { get; }

    /// <summary>The builder that declared this name, if the formula is one.</summary>
    internal ProblemBuilder? Owner { get; init; }

    /// <summary>An entry of a vector, counted from 0.</summary>
    public Expr this[Index index] => this[index..(index.GetOffset(Value.Count) + 1)];

    /// <summary>A stretch of a vector, counted from 0.</summary>
    public Expr this[Range range]
    {
        get
        {
            if (!Value.IsVector)
                throw new InputException($"{Value.Shape} takes two indices");
            var (first, count) = range.GetOffsetAndLength(Value.Count);
            ArgumentOutOfRangeException.ThrowIfZero(count, nameof(range));
            var part = Value.Gather(Columns == 1 ? count : 1, Columns == 1 ? 1 : count, (i, j) => first + i + j, new Budget());
            return Subscript(part, count == 1 ? $"[{first + 1}]" : $"[{first + 1}:{first + count}]");
        }
    }

    /// <summary>An entry of a matrix, counted from 0.</summary>
    public Expr this[int row, int column] => (uint)row < Rows && (uint)column < Columns
        ? Subscript(NodeMatrix.Scalar(Value[row, column]), $"[{row + 1}, {column + 1}]")
        : throw new ArgumentOutOfRangeException(nameof(row), $"({row}, {column}) is no entry of {Value.Shape}.");

    /// <summary>A constant.</summary>
    public static implicit operator Expr(double value) => Constant(new Matrix(1, 1, [value]));

    /// <summary>A constant column.</summary>
    public static implicit operator Expr(double[] column) => Constant(Matrix.Column([.. column]));

    /// <summary>A constant matrix.</summary>
    public static implicit operator Expr(double[,] matrix) =>
        Constant(Matrix.From(matrix.GetLength(0), matrix.GetLength(1), (i, j) => matrix[i, j]));

    /// <summary>The sum. A scalar is added to every entry.</summary>
    public static Expr operator +(Expr a, Expr b) => Infix(a, "+", b, Binding.Sum);

    /// <summary>The difference.</summary>
    public static Expr operator -(Expr a, Expr b) => Infix(a, "-", b, Binding.Sum);

    /// <summary>The matrix product, or a multiple if either is a scalar.</summary>
    public static Expr operator *(Expr a, Expr b) => Infix(a, "*", b, Binding.Product);

    /// <summary>The quotient by a scalar.</summary>
    public static Expr operator /(Expr a, Expr b) => Infix(a, "/", b, Binding.Product);

    /// <summary>The negative.</summary>
    public static Expr operator -(Expr a) =>
        new(new Algebra(new Budget()).Map(Op.Negate, a.Value), new Notation("-", "", "", Binding.Product, Binding.Power), a);

    /// <summary>The condition a &lt; b, entry by entry. A condition is 1 where it holds, and 0 elsewhere.</summary>
    public static Expr operator <(Expr a, Expr b) => Infix(a, "<", b, Binding.Comparison);

    /// <summary>The condition a &gt; b.</summary>
    public static Expr operator >(Expr a, Expr b) => Infix(a, ">", b, Binding.Comparison);

    /// <summary>The condition a ≤ b.</summary>
    public static Expr operator <=(Expr a, Expr b) => Infix(a, "<=", b, Binding.Comparison);

    /// <summary>The condition a ≥ b.</summary>
    public static Expr operator >=(Expr a, Expr b) => Infix(a, ">=", b, Binding.Comparison);

    /// <summary>The condition that both hold.</summary>
    public static Expr operator &(Expr a, Expr b) => Infix(a, "&", b, Binding.And);

    /// <summary>The condition that either holds.</summary>
    public static Expr operator |(Expr a, Expr b) => Infix(a, "|", b, Binding.Or);

    /// <summary>The condition that another does not hold.</summary>
    public static Expr operator !(Expr a) =>
        new(new Algebra(new Budget()).Not(a.Value), new Notation("~", "", "", Binding.Product, Binding.Power), a);

    /// <summary>The condition that two are equal, entry by entry. (C#'s <c>==</c> keeps its meaning for references.)</summary>
    public Expr IsEqualTo(Expr other) => Infix(this, "==", other, Binding.Comparison);

    /// <summary>The product entry by entry.</summary>
    public Expr Times(Expr factor) => Infix(this, ".*", factor, Binding.Product);

    /// <summary>The quotient entry by entry.</summary>
    public Expr Over(Expr divisor) => Infix(this, "./", divisor, Binding.Product);

    /// <summary>The power of each entry. (C#'s <c>^</c> binds less tightly than <c>+</c>, so it is not offered.)</summary>
    public Expr Pow(Expr exponent) =>
        Infix(this, Value.IsScalar && exponent.Value.IsScalar ? "^" : ".^", exponent, Binding.Power);

    private static Expr Constant(Matrix numbers) =>
        numbers.Data.Length == 0 ? throw new InputException("an array in a formula cannot be empty")
        : Array.Exists(numbers.Data, double.IsNaN) ? throw new InputException("a number in a formula cannot be NaN")
        : new(new NodeMatrix(numbers), numbers.Data is [var value]
            ? new Notation(Spell(value), Binding: double.IsNegative(value) ? Binding.Product : Binding.Atom)
            : Notation.Array);

    /// <summary>A number with every bit, as TOML and formulas both read it.</summary>
    internal static string Spell(double value) => double.IsInfinity(value)
        ? (value > 0 ? "inf" : "-inf")
        : value.ToString("R", CultureInfo.InvariantCulture).Replace('E', 'e');

    private static Expr Infix(Expr a, string symbol, Expr b, Binding binding) => new(
        new Algebra(new Budget()).Apply(symbol, a.Value, b.Value),
        new Notation("", binding <= Binding.Sum ? $" {symbol} " : symbol, "", binding)
        {
            First = binding is Binding.Power or Binding.Comparison ? binding + 1 : binding,
            Later = binding + 1,
        },
        a,
        b);

    private Expr Subscript(NodeMatrix part, string brackets) =>
        Value.IsScalar ? this : new(part, new Notation("", "", brackets, Binding.Atom, Binding.Atom), this);
}
