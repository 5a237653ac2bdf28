using Costate.Formulas;
using Costate.Numerics;

namespace Costate.Problems;

/// <summary>A noise with the correlation matrix C is dW = L dZ, where L Lᵀ = C and the entries of Z are independent.</summary>
internal static class Correlations
{
    /// <summary>Correlations come from data, often with eight digits.</summary>
    private const double Tolerance = 1e-7;

    /// <summary>L, with as many columns as C has rank. A scalar is the correlation of every pair.</summary>
    public static Matrix Mixing(Item item, string name, int? size, ValueReader values)
    {
        string subject = $"the correlation of {name}";
        var value = values.Read(item, new Context(subject));
        int n = size ?? value.Height;
        if (n == 1 && value.IsScalar && !value[0].Is(1))
        {
            throw item.Error("a correlation holds between the entries of one noise; "
                + $"write {name} = {{ size = 2, correlation = ... }}, and use d{name}[1] and d{name}[2]");
        }
        var c = value.IsScalar ? Matrix.From(n, n, (i, j) => i == j ? 1 : value[0].Value) : value.Numbers!;
        if (c.Height != n || c.Width != n)
            throw item.Error($"{subject} is {value.Shape}, but must be {n}x{n}, or one number for every pair");
        var lower = new Cholesky(Checked(c, item, subject), Tolerance / 10).Lower;
        int[] columns = [.. Enumerable.Range(0, n).Where(j => lower[j, j] > 0)];
        return Matrix.From(n, columns.Length, (i, j) => lower[i, columns[j]]);
    }

    /// <summary>Names for the independent increments that a declaration adds to the problem.</summary>
    public static IEnumerable<string> NamesOfSources(Variable noise) => noise.EntryNames.Select(entry =>
        "d" + (noise["correlation"] is null ? entry : entry.Insert(noise.Name.Length, "_independent")));

    private static Matrix Checked(Matrix c, Item item, string subject)
    {
        for (int k = 0; k < c.Height; k++)
        {
            if (Math.Abs(c[k, k] - 1) > Tolerance)
            {
                throw item.Error($"{subject} has {Printer.Number(c[k, k])} on its diagonal, where 1 belongs; "
                    + "for a covariance S, leave the noise independent and write chol(S)'*dW");
            }
        }
        if (Definiteness.FindAsymmetry(c) is var (i, j))
            throw item.Error($"{subject} is not symmetric: entries [{i + 1}, {j + 1}] and [{j + 1}, {i + 1}] differ");
        return Definiteness.AsCovariance(c) ?? throw item.Error($"{subject} is not positive semidefinite; "
            + "each entry must lie between -1 and 1, and no mix of the noises may have a negative variance");
    }
}
