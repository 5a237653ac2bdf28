using Costate.Formulas;
using Costate.Numerics;
using Costate.Regression;

namespace Costate.Solvers;

/// <summary>
/// The basis of a policy that scales exactly with a wealth: an amount is in proportion to it, a share does not depend on it, and
/// the cost to go is a power of it. Each is affine in the other states. Over an endless horizon a wealth goes far beyond any
/// particles, where the least trace of another term would ruin it, so each function is fitted on its own features alone.
/// </summary>
internal sealed class ScalingLaw
{
    private readonly Homogeneity law;
    private readonly int n, each;

    public ScalingLaw(Problem problem, Homogeneity law)
    {
        (this.law, n, each) = (law, problem.StateCount, 1 + law.Others.Length);
        Node[] shapes = [1, .. law.Others.Select(i => problem.X[i])];
        Node[] units = [1, law.Size, law.CostUnit, law.CostUnit / law.Size];
        var formulas = new FeatureFormulas([.. units.SelectMany(unit => shapes.Select(shape => unit * shape))], n);
        double[] origin = new double[n], everywhere = [.. origin.Select(_ => double.PositiveInfinity)];
        Basis = new Basis(origin, new double[n], new FormulaFeatures(formulas, 0, origin, everywhere));
    }

    public Basis Basis { get; }

    /// <summary>
    /// The weights of one row of (φ, V, u), from the Gram matrix of the features and their products with its target.
    /// </summary>
    public Matrix Fit(int row, Matrix gram, Matrix moments)
    {
        int unit = row > n ? (law.IsAmount[row - n - 1] ? 1 : 0) : row == n || law.Others.Contains(row) ? 2 : 3;
        int first = Basis.AffineCount + unit * each;
        var weights = new Cholesky(gram.Part(first, first, each, each)).SolveRows(moments.Part(0, first, 1, each));
        return new Matrix(1, Basis.Count).Paste(0, first, weights);
    }
}
