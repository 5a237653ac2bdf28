using Costate.Formulas;

namespace Costate.Simulation;

/// <summary>
/// I − c J, the matrix of a linearly implicit step, factored as formulas. Zeros of J cost nothing, and the kernels solve with
/// each particle's own J. There is no pivoting: a step that follows the growing modes keeps the diagonal away from zero.
/// </summary>
internal sealed class ShiftedJacobian
{
    /// <summary>The factors of a dense matrix have n³/3 terms, which take too long to compile beyond this size.</summary>
    public const int MostStates = 64;

    /// <summary>L below the diagonal, U above it, and the reciprocals of the pivots on it.</summary>
    private readonly Node[][] factors;

    public ShiftedJacobian(Node[][] jacobian, Node c)
    {
        factors = [.. jacobian.Select((row, i) =>
            row.Select((entry, j) => (i == j ? Node.One : Node.Zero) - c * entry).ToArray())];
        for (int k = 0; k < factors.Length; k++)
        {
            factors[k][k] = 1 / factors[k][k];
            foreach (var row in factors.Skip(k + 1).Where(row => !row[k].Is(0)))
            {
                row[k] *= factors[k][k];
                for (int j = k + 1; j < row.Length; j++)
                    row[j] -= row[k] * factors[k][j];
            }
        }
    }

    /// <summary>The rows of J = a_x + a_u ∂u/∂x, given the slopes ∂u/∂x by rows, or none for a control that is held.</summary>
    public static Node[][] Rows(Node[] drift, Problem problem, Node[] slopes)
    {
        int n = problem.StateCount;
        return Array.ConvertAll(drift, entry =>
        {
            var row = Derivatives.Gradient(entry, [.. problem.X, .. problem.U]);
            for (int k = 0; k < slopes.Length; k++)
                row[k % n] += row[n + k / n] * slopes[k];
            return row[..n];
        });
    }

    public Node[] Solve(Node[] right)
    {
        Node[] v = [.. right];
        for (int i = 0; i < v.Length; i++)
            v[i] -= Node.Dot(factors[i][..i], v[..i]);
        for (int i = v.Length - 1; i >= 0; i--)
            v[i] = factors[i][i] * (v[i] - Node.Dot(factors[i][(i + 1)..], v[(i + 1)..]));
        return v;
    }
}
