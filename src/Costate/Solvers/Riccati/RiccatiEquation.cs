using Costate.Numerics;
using static System.FormattableString;

namespace Costate.Solvers;

/// <summary>
/// −Ṗ = M_zz − M_zu M_uu⁻¹ M_uz, with M the model's generator at P. The optimal cost to go is ½ zᵀP z, the adjoint is P z
/// without its first entry, and the control is −M_uu⁻¹ M_uz z.
/// </summary>
internal sealed class RiccatiEquation(LinearModel model) : FeedbackEquation(model)
{
    /// <summary>The last time at which the Hamiltonian had no minimum, and whether because it was concave or flat.</summary>
    private (double Time, bool IsConcave)? obstacle;

    /// <summary>Whether a failed solve showed that the cost has no lower bound.</summary>
    public bool IsUnbounded { get; private set; }

    public override Matrix Law(double t, Matrix p) => Minimiser(t, Model.Generator(t, p, isSymmetric: true));

    public override Matrix Slope(double t, Matrix p)
    {
        var generator = Model.Generator(t, p, isSymmetric: true);
        var law = Minimiser(t, generator);
        return law.IsFinite ? Close(generator, law, Model.Size).SymmetricPart() : double.NaN * p;
    }

    protected override SolveFailedException Failure(BackwardIntegrator stuck)
    {
        // A weight that passes through zero stops the integrator just short of it.
        Law(Math.Max(0, stuck.Time - 1e-7 * Horizon), stuck.Value);
        if (obstacle is var (t, isConcave) && Math.Abs(t - stuck.Time) <= 1e-6 * Horizon)
        {
            string when = Invariant($"at t = {stuck.Time:G6}");
            if (isConcave)
                return Unbounded($"{when} the weight of the control is negative, so a larger one always costs less");
            return new SolveFailedException(
                $"{when} a control has no quadratic cost, no bounds and no effect on the noise, so a larger one is always at "
                + "least as good: the cost is unbounded below, or its infimum needs an impulse. Give it a cost, or min and max");
        }
        return Escapes(stuck.Value, stuck.Slope)
            ? Unbounded(Invariant($"the Riccati solution escapes at t = {stuck.Time:G6}, before it reaches t = 0"))
            : base.Failure(stuck);
    }

    private SolveFailedException Unbounded(string evidence)
    {
        IsUnbounded = true;
        return Faults.Unbounded(evidence);
    }

    /// <summary>Whether P falls so fast, for its size, that it is about to reach −∞. Mere overflow is no escape.</summary>
    private bool Escapes(Matrix p, Matrix slope) =>
        Enumerable.Range(1, Model.Size - 1).Any(i => Math.Abs(p[i, i]) < Math.Min(1e100, -1e-5 * Horizon * slope[i, i]));

    /// <summary>The L that minimises ½ wᵀM w, or NaN. A control that has neither cost nor effect is left at zero.</summary>
    private Matrix Minimiser(double t, Matrix generator)
    {
        int size = Model.Size, m = Model.Controls;
        Matrix weight = generator.Part(size, size, m, m), coupling = generator.Part(0, size, size, m);
        var factor = new Cholesky(weight);
        if (factor.Rank < m && generator.IsFinite)
        {
            bool isConcave = !Reproduces(factor, weight, weight);
            if (isConcave || !Reproduces(factor, weight, coupling))
            {
                obstacle = (t, isConcave);
                return double.NaN * coupling.Transpose();
            }
        }
        return -factor.SolveRows(coupling).Transpose();
    }

    /// <summary>Whether the rows lie in the range of the weight's positive part, up to round-off.</summary>
    private static bool Reproduces(Cholesky factor, Matrix weight, Matrix rows)
    {
        var solutions = factor.SolveRows(rows);
        for (int i = 0; i < rows.Height; i++)
        {
            for (int j = 0; j < rows.Width; j++)
            {
                double sum = -rows[i, j], scale = 0;
                for (int k = 0; k < rows.Width; k++)
                    (sum, scale) = (sum + solutions[i, k] * weight[k, j], scale + Math.Abs(solutions[i, k] * weight[k, j]));
                if (Math.Abs(sum) > 1e-9 * scale)
                    return false;
            }
        }
        return true;
    }
}
