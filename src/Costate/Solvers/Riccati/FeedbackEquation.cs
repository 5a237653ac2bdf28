using Costate.Numerics;

namespace Costate.Solvers;

/// <summary>An equation for the matrix P of a linear-quadratic problem under a feedback u = L z, with P(T) = H_f.</summary>
internal abstract class FeedbackEquation(LinearModel model) : IMatrixEquation
{
    public LinearModel Model { get; } = model;

    public double Horizon => Model.Problem.Horizon;

    public Matrix Terminal => Model.Terminal;

    /// <summary>L.</summary>
    public abstract Matrix Law(double t, Matrix p);

    public abstract Matrix Slope(double t, Matrix p);

    public virtual (Matrix Left, Matrix Right) Linearise(double t, Matrix p)
    {
        var closedLoop = Close(Model.Drift.At(t), Law(t, p), Model.Size);
        return (closedLoop.Transpose(), closedLoop);
    }

    /// <summary>P at each time of the grid, or null if <paramref name="maySpend"/> refused the work.</summary>
    /// <exception cref="SolveFailedException">There is no solution on the whole horizon.</exception>
    public Matrix[]? Solve(TimeGrid grid, Func<double, bool> maySpend)
    {
        var integrator = new BackwardIntegrator(this, TypicalSize(), maySpend);
        var path = new Matrix[grid.Steps + 1];
        for (int k = grid.Steps; k >= 0; k--)
        {
            var halt = integrator.Slope.IsFinite ? integrator.RetreatTo(grid.Times[k]) : Halt.Singularity;
            if (halt == Halt.Abandoned)
                return null;
            path[k] = halt is null ? integrator.Value : throw Failure(integrator);
        }
        return path;
    }

    /// <summary>The policy with the control L z and the adjoint P z at each time of a solution.</summary>
    public Policy PolicyOf(TimeGrid grid, Matrix[] path) =>
        new(Model.Problem, grid, [.. path.Select((p, k) => Model.Slice(Law(grid.Times[k], p), p))]);

    /// <summary>The first rows of a matrix that acts on w, as one that acts on z.</summary>
    protected Matrix Close(Matrix a, Matrix law, int rows) =>
        (a.Part(0, Model.Size, rows, Model.Controls) * law).Add(1, a.Part(0, 0, rows, Model.Size));

    /// <summary>Why the integrator can go no further.</summary>
    protected virtual SolveFailedException Failure(BackwardIntegrator stuck)
    {
        double t = stuck.Time;
        return new SolveFailedException(
            Model.ExplainNonFinite(Horizon, terminal: true)
            ?? Model.ExplainNonFinite(t)
            ?? Model.ExplainNonFinite(Math.Max(0, t - 1e-9 * Horizon))
            ?? FormattableString.Invariant($"the cost to go grows beyond floating point near t = {t:G6}; ")
                + "check that the coefficients stay finite there and that the plant can be stabilised, or shorten the horizon");
    }

    private double TypicalSize()
    {
        double largest = 1e-300;
        for (int k = 0; k <= (Model.Running.IsConstant ? 0 : 400); k++)
        {
            foreach (double entry in Model.Running.At(Horizon * k / 400).Data)
                largest = double.IsFinite(entry) ? Math.Max(largest, Math.Abs(entry)) : largest;
        }
        return 1e-3 * Horizon * largest;
    }
}
