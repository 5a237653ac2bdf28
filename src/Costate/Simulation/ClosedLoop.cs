using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using Costate.Formulas;
using Costate.Numerics;

namespace Costate.Simulation;

/// <summary>
/// A plant under a policy, stepped by the <see cref="Integrator"/> with the policy evaluated at both ends of each step. The weak
/// order is two for additive noise, and one otherwise. A path is the rows (x, cost so far, martingale Σ φᵀσ ΔW), and then those
/// of <see cref="Survival"/>.
/// </summary>
internal sealed class ClosedLoop(Policy policy, Problem problem, Window? window = null)
{
    private readonly Integrator integrator = Integrator.Of(problem);
    private readonly Survival? survival = Survival.Of(problem);
    private readonly int n = problem.StateCount;
    private readonly int m = problem.ControlCount;

    public Policy Policy { get; } = policy;

    /// <summary>The plant and cost, which need not be those that the policy was made for.</summary>
    public Problem Problem { get; } = problem;

    /// <summary>If it is not given and the horizon is infinite, the constructor finds it, or throws if there is none.</summary>
    public Window Window { get; } = window ?? (problem.IsStationary ? Required(policy, problem) : new Window(problem.Horizon));

    public int PathHeight => n + 2 + Survival.HeightOf(Problem);

    /// <summary>The <see cref="Work"/> of one step of one path.</summary>
    public double StepWork(StepGrid grid) =>
        IntegratorOf(grid).StepWork + Work.Of(Policy, m + n) + Work.Of(Policy, m) * (grid.IsImplicit ? 1 + 4 * m : 1)
        + (survival?.StepWork ?? 0);

    /// <summary>Whether paths differ from each other at all.</summary>
    public bool IsRandom => Problem.IsRandom;

    /// <summary>
    /// The control within the bounds of both the policy and the plant, and the adjoint. Either may have no rows.
    /// </summary>
    public void Evaluate(double t, Rows control, Rows adjoint, Rows x, Block block)
    {
        using var rounded = block.Scope();
        x = Policy.RoundsStates ? Policies.Rounding.ToSingle(x, block) : x;
        Policy.Evaluate(t, control, adjoint, x, block);
        if (Problem == Policy.Problem || !Problem.Structure.HasBounds || control.Height == 0)
            return;
        using var scope = block.Scope();
        if (Problem.Filter is { } filter)
            control.CopyFrom(filter.Saturate.Run(block, new Point(t), block.Borrow(m), x, control));
        else
            Elementwise.Clamp(control, control, Problem.Lower, Problem.Upper);
    }

    /// <summary>Borrows the control.</summary>
    public Rows Control(double t, Rows x, Block block)
    {
        var u = block.Borrow(m);
        Evaluate(t, u, default, x, block);
        return u;
    }

    public Rows Start(Rows path, RandomStream random, Block block)
    {
        integrator.Start.Draw(path.Clear()[..n], random, block);
        if (survival is not null)
            Elementwise.Fill(Alive(path), 1);
        return path;
    }

    /// <summary>Borrows the increments ΔW of a step.</summary>
    public Rows Increments(StepGrid grid, int step, RandomStream random, Block block) =>
        random.Normals(block.Borrow(Problem.NoiseCount), block, step, Math.Sqrt(grid.Length(step)));

    /// <summary>Takes the steps from first up to end.</summary>
    [MethodImpl(Simd.Hot)]
    public void Advance(Rows path, StepGrid grid, int first, int end, RandomStream random, Block block)
    {
        for (int step = first; step < end; step++)
        {
            using var scope = block.Scope();
            Step(path, grid, step, Increments(grid, step, random, block), block);
        }
    }

    [MethodImpl(Simd.Hot)]
    public void Step(Rows path, StepGrid grid, int step, Rows increments, Block block)
    {
        using var scope = block.Scope();
        var stepped = survival is null ? path : block.Borrow(n + 2).Clear();
        if (survival is not null)
            stepped.Slice(0, n).CopyFrom(path);
        var predicted = Predict(stepped, grid, step, increments, block, out var first);
        var end = new Point(grid.Time(step + 1)) { TimeStep = grid.Length(step) };
        var x = predicted.Slice(0, n);
        var u = Control(end.Time, x, block);
        IntegratorOf(grid).Correct.Run(block, end, stepped, x, u, Slopes(grid, end.Time, x, u, block), predicted.Slice(n, n + 2));
        survival?.Settle(path, grid.Fine[step], Window.Weight(grid.Fine[step]), first, stepped, x, block);
    }

    /// <summary>Borrows rows that begin with the step's first iterate, and the control at its start.</summary>
    [MethodImpl(Simd.Hot)]
    public Rows Predict(Rows path, StepGrid grid, int step, Rows increments, Block block, out Rows control)
    {
        var start = new Point(grid.Time(step)) { TimeStep = grid.Length(step) };
        Rows u = control = block.Borrow(m), y = block.Borrow(n);
        Evaluate(start.Time, u, y, path.Slice(0, n), block);
        var slopes = Slopes(grid, start.Time, path.Slice(0, n), u, block);
        return IntegratorOf(grid).Predict.Run(
            block, start, block.Borrow(2 * n + 2), path.Slice(0, n + 2), u, slopes, y, increments);
    }

    /// <summary>
    /// Borrows ∂u/∂x by rows, which is zero for a control at its bound. Explicit steps need none, and get no rows.
    /// </summary>
    public Rows Slopes(StepGrid grid, double t, Rows x, Rows u, Block block)
    {
        if (!grid.IsImplicit)
            return default;
        Rows slopes = block.Borrow(m * n).Clear(), unit = block.Borrow(m);
        for (int j = 0; j < m; j++)
        {
            Elementwise.Fill(unit.Clear().Slice(j, 1), 1);
            Elementwise.KeepInside(unit, u, Problem.Lower, Problem.Upper);
            Sensitivity.AddControlPullback(slopes.Slice(j * n, n), Policy, t, x, unit, block);
        }
        return slopes;
    }

    /// <summary>Writes the whole cost of paths that have reached the horizon.</summary>
    public Rows Finish(Rows cost, Rows path, Block block) =>
        survival?.Finish(cost, path, block) ?? integrator.Finish.Run(block, default, cost, path);

    /// <summary>The probability that each path goes on. There is no such row unless paths can stop or never end.</summary>
    public Rows Alive(Rows path) => path.Slice(n + 2, survival is null ? 0 : 1);

    /// <summary>For each stop, the probability that a path ended there, and that times the time.</summary>
    public Rows Ends(Rows path) => path.Slice(path.Height - 2 * Problem.Stops.Length, 2 * Problem.Stops.Length);

    /// <summary>Whether every path has met a stop.</summary>
    public bool HasEnded(Rows path) =>
        Problem.Stops.Length > 0 && TensorPrimitives.Max<double>(Alive(path)[0]) <= Survival.Ended;

    /// <summary>Whether the states and the cost are finite.</summary>
    public bool IsFinite(Rows path) => Elementwise.AreFinite(path.Slice(0, n + 1));

    private static Window Required(Policy policy, Problem problem) =>
        WindowSearch.Find(policy, problem) is var (found, divergence) && found is not null
            ? found
            : throw new SolveFailedException(divergence!.Message);

    private Integrator IntegratorOf(StepGrid grid) => grid.IsImplicit ? Integrator.Of(Problem, isImplicit: true) : integrator;
}
