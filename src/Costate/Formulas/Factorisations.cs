using static Costate.Formulas.Conditions;

namespace Costate.Formulas;

/// <summary>
/// Factorisations of a matrix of formulas, given by rows. Each is a straight line of O(n³) scalar operations, so it runs on
/// vector lanes and is differentiated like any other formula. Householder's reflections are stable without exchanges of rows,
/// which would differ from lane to lane.
/// </summary>
internal static class Factorisations
{
    /// <summary>A pivot below this part of its column is what rounding has left of zero.</summary>
    public const double Singular = 1e-14;

    /// <summary>A matrix may differ from its transpose by this part of its diagonal, as data often has eight digits.</summary>
    private const double Asymmetry = 1e-7;

    /// <summary>The largest determinant that is expanded in cofactors.</summary>
    private const int SmallBlock = 3;

    /// <summary>X with A X = B, in the sense of least squares if A is tall. It is not finite where A is singular.</summary>
    public static Node[][] Solve(Node[][] a, Node[][] b)
    {
        int n = a[0].Length;
        Node[][] rows = [.. a.Zip(b, (left, right) => (Node[])[.. left, .. right])];
        if (a.Length == n)
            rows = [.. rows.Select(row => Scaled(row, LogSize(row[..n])))];
        Node[] floors = [.. Enumerable.Range(0, n).Select(j => n * Singular * Size(rows.Select(row => row[j])))];
        for (int k = 0; k < n; k++)
            Reflect(rows, k);
        var x = new Node[n][];
        for (int i = n - 1; i >= 0; i--)
        {
            var reciprocal = 1 / Node.Gate(Node.Abs(rows[i][i]) - floors[i], rows[i][i]);
            x[i] = [.. b[0].Select((_, j) => rows[i][i].Is(0) ? double.NaN
                : (rows[i][n + j] - Node.Dot(rows[i][(i + 1)..n], [.. x[(i + 1)..].Select(known => known[j])])) * reciprocal)];
        }
        return x;
    }

    /// <summary>
    /// det A, which is as smooth at a singular matrix as at any other. Taking the longest column first leaves any singularity to
    /// the last block, whose cofactors divide by nothing.
    /// </summary>
    public static Node Determinant(Node[][] a)
    {
        if (a.Length <= SmallBlock)
            return Cofactors(a);
        var logSizes = Array.ConvertAll(a, LogSize);
        Node[][] rows = [.. a.Zip(logSizes, Scaled)];
        Node product = Node.Apply(Op.Exp, Node.Sum(logSizes)), isRegular = Node.One;
        for (; rows.Length > SmallBlock; rows = [.. rows[1..].Select(row => row[1..])])
        {
            var (sign, square) = BringLongestColumnFirst(rows);
            isRegular = Node.Apply(Op.And, isRegular, Not(Equal(square, 0)));
            product *= sign * Reflect(rows, 0) * rows[0][0];
        }
        return Node.Gate(isRegular, product * Cofactors(rows));
    }

    /// <summary>The lower triangular L with L Lᵀ = A. It is not finite unless A is symmetric and positive definite.</summary>
    public static Node[][] Cholesky(Node[][] a)
    {
        Node[][] lower = [.. a.Select(row => Array.ConvertAll(row, _ => Node.Zero))];
        for (int j = 0; j < a.Length; j++)
        {
            var pivot = a[j][j] - Node.Dot(lower[j][..j], lower[j][..j]);
            var isSound = Less(a.Length * Singular * Node.Abs(a[j][j]), pivot);
            for (int i = 0; i < j; i++)
                isSound = Node.Apply(Op.And, isSound, IsMirrored(a, i, j));
            var reciprocal = 1 / Node.Apply(Op.Sqrt, Node.Gate(isSound, pivot));
            lower[j][j] = pivot * reciprocal;
            for (int i = j + 1; i < a.Length; i++)
                lower[i][j] = (a[i][j] - Node.Dot(lower[i][..j], lower[j][..j])) * reciprocal;
        }
        return lower;
    }

    /// <summary>
    /// Applies I − 2vvᵀ/vᵀv, which takes column k from row k down onto its first entry, and returns the determinant of that map.
    /// What stands below the diagonal is left as it was.
    /// </summary>
    private static int Reflect(Node[][] rows, int k)
    {
        Node[][] active = [rows[k], .. rows[(k + 1)..].Where(row => !row[k].Is(0))];
        if (active.Length == 1)
            return 1;
        var v = Array.ConvertAll(active, row => row[k]);
        // With the sign of the first entry, nothing cancels in v.
        var length = (1 - 2 * Less(v[0], 0)) * Node.Apply(Op.Sqrt, Node.Dot(v, v));
        v[0] += length;
        var weight = 1 / (length * v[0]);
        for (int j = k + 1; j < rows[k].Length; j++)
        {
            var share = weight * Node.Dot(v, Array.ConvertAll(active, row => row[j]));
            for (int i = 0; i < active.Length; i++)
                active[i][j] -= share * v[i];
        }
        rows[k][k] = -length;
        return -1;
    }

    /// <summary>Returns the sign of the permutation, and the squared length of that column.</summary>
    private static (Node Sign, Node Square) BringLongestColumnFirst(Node[][] rows)
    {
        Node sign = Node.One, longest = Square(0);
        for (int j = 1; j < rows.Length; j++)
        {
            Node square = Square(j), isLonger = Less(longest, square);
            foreach (var row in rows)
                (row[0], row[j]) = (If(isLonger, row[j], row[0]), If(isLonger, row[0], row[j]));
            (sign, longest) = (sign * (1 - 2 * isLonger), Node.Max(longest, square));
        }
        return (sign, longest);

        Node Square(int j) => Node.Sum([.. rows.Select(row => row[j] * row[j])]);
    }

    private static Node Cofactors(Node[][] a) => a.Length == 0 ? Node.One : Node.Sum([.. a[0].Select((entry, j) =>
        (j % 2 == 0 ? entry : -entry) * Cofactors([.. a[1..].Select(row => (Node[])[.. row[..j], .. row[(j + 1)..]])]))]);

    /// <summary>
    /// The logarithm of a row's size, by which it is scaled so that its units do not matter. A whole number has no derivative.
    /// </summary>
    private static Node LogSize(Node[] row)
    {
        var size = Size(row);
        return Node.Apply(Op.Floor, Node.Apply(Op.Log, size + Less(size, 1e-300)));
    }

    private static Node[] Scaled(Node[] row, Node logSize)
    {
        var factor = Node.Apply(Op.Exp, -logSize);
        return Array.ConvertAll(row, entry => factor * entry);
    }

    private static Node Size(IEnumerable<Node> entries) => Node.Sum([.. entries.Select(Node.Abs)]);

    private static Node IsMirrored(Node[][] a, int i, int j)
    {
        var gap = a[i][j] - a[j][i];
        return gap.Is(0) ? Node.One : AtMost(gap * gap, Asymmetry * Asymmetry * a[i][i] * a[j][j]);
    }
}
