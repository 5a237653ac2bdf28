using System.Runtime.CompilerServices;
using Costate.Numerics;

namespace Costate.Formulas;

/// <summary>Linear interpolation, as a search and a few look-ups. Its graph has the same size for any number of points.</summary>
internal static class Tables
{
    public static double Apply(Op op, double[] table, double a) => op == Op.Locate ? Locate(table, a) : Lookup(table, a);

    /// <summary>
    /// The last k ≤ n − 2 with points[k] ≤ x, or 0 if there is none. The bisection has no branch to mispredict.
    /// </summary>
    [MethodImpl(Simd.Inline)]
    public static int Locate(double[] points, double x)
    {
        int first = 0;
        for (int count = points.Length - 1; count > 1; count -= count >> 1)
            first += (count >> 1) & -Unsafe.BitCast<bool, byte>(points[first + (count >> 1)] <= x);
        return first;
    }

    /// <summary>An index outside the table counts as the nearer end, and NaN as 0.</summary>
    [MethodImpl(Simd.Inline)]
    public static double Lookup(double[] table, double index) => table[Math.Clamp((int)index, 0, table.Length - 1)];

    /// <summary>The value on the line through the two points around x.</summary>
    public static Node Interpolate(Node values, Cell x) => Within(values, Along(values, x.Index, x.Fraction));

    /// <summary>The bilinear value. The table has a row of the given width for each point in y.</summary>
    public static Node Interpolate(Node values, int width, Cell x, Cell y)
    {
        var corner = width * y.Index + x.Index;
        Node below = Along(values, corner, x.Fraction), above = Along(values, corner + width, x.Fraction);
        return Within(values, Between(below, above, y.Fraction));
    }

    private static Node Along(Node values, Node index, Node fraction) =>
        Between(Node.Apply(Op.Lookup, values, index), Node.Apply(Op.Lookup, values, index + 1), fraction);

    private static Node Between(Node a, Node b, Node fraction) => (1 - fraction) * a + fraction * b;

    /// <summary>
    /// Stating the range of a function of time lets the analysis prove a tabulated weight positive. For any other function, the
    /// clamp would take away the slope at the extremes.
    /// </summary>
    private static Node Within(Node values, Node value) =>
        value.Uses == Role.Time ? Node.Clamp(value, values.Matrix!.Data.Min(), values.Matrix.Data.Max()) : value;

    /// <summary>The interval that holds a number, and how far across it the number lies.</summary>
    internal sealed record Cell(Node Index, Node Fraction)
    {
        /// <summary>Beyond the ends the fraction stays at 0 or 1. At the ends themselves it has the slope from within.</summary>
        public static Cell Of(Node points, Node x)
        {
            var index = Node.Apply(Op.Locate, points, x);
            Node left = Node.Apply(Op.Lookup, points, index), right = Node.Apply(Op.Lookup, points, index + 1);
            Node isBelow = Conditions.Less(x, left), isAbove = Conditions.Less(right, x);
            return new(index, Node.Gate(1 - isBelow - isAbove, (x - left) / (right - left)) + isAbove);
        }
    }
}
