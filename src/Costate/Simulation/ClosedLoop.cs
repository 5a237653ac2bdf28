using System.Runtime.CompilerServices;
using Costate.Formulas;
using Costate.Numerics;

namespace Costate.Simulation;

/// <summary>
/// A plant under a policy, stepped by Heun's method with the policy evaluated again at the predictor. The weak order is
/// two for additive noise, and one otherwise. A path is the rows (x, cost so far, martingale Σ φᵀσ ΔW).
/// </summary>
internal sealed class ClosedLoop(Policy policy, Problem problem)
{
    private readonly Integrator integrator = Integrator.Of(problem);
    private readonly int n = problem.StateCount;
    private readonly int m = problem.ControlCount;

    public Policy Policy { get; } = policy;

    /// <summary>The plant and cost, which need not be those that the policy was made for.</summary>
    public Problem Problem { get; } = problem;

    public int PathHeight => n + 2;

    /// <summary>The <see cref="Work"/> of one step of one path.</summary>
    public double StepWork => integrator.StepWork + Work.Of(Policy, m + n) + Work.Of(Policy, m);

    /// <summary>Whether paths differ from each other at all.</summary>
    public bool IsRandom => Problem.NoiseCount > 0 || !integrator.Start.IsKnown;

    /// <summary>
    /// The control within the bounds of both the policy and the plant, and the adjoint. Either may have no rows.
    /// </summary>
    public void Evaluate(double t, Rows control, Rows adjoint, Rows x, Block block)
    {
        Policy.Evaluate(t, control, adjoint, x, block);
        if (Problem != Policy.Problem && Problem.Structure.HasBounds)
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
        var predicted = Predict(path, grid, step, increments, block);
        var end = new Point(grid.Time(step + 1)) { TimeStep = grid.Length(step) };
        var x = predicted.Slice(0, n);
        integrator.Correct.Run(block, end, path, x, Control(end.Time, x, block), predicted.Slice(n, n + 2));
    }

    /// <summary>Borrows rows that begin with the predictor x + a dt + σ ΔW.</summary>
    [MethodImpl(Simd.Hot)]
    public Rows Predict(Rows path, StepGrid grid, int step, Rows increments, Block block)
    {
        double weight = grid.Weight(step);
        var start = new Point(grid.Time(step)) { TimeStep = grid.Length(step), Coefficients = new(in weight) };
        Rows u = block.Borrow(m), y = block.Borrow(n);
        Evaluate(start.Time, u, y, path.Slice(0, n), block);
        return integrator.Predict.Run(block, start, block.Borrow(2 * n + 2), path, u, y, increments);
    }

    /// <summary>Writes the whole cost of paths that have reached the horizon.</summary>
    public Rows Finish(Rows cost, Rows path, StepGrid grid, Block block)
    {
        using var scope = block.Scope();
        var end = new Point(grid.Horizon) { Coefficients = new[] { grid.Weight(grid.Steps) } };
        return integrator.Finish.Run(block, end, cost, path, Control(end.Time, path[..n], block));
    }

    /// <summary>Whether the states and the cost are finite.</summary>
    public bool IsFinite(Rows path) => Elementwise.AreFinite(path.Slice(0, n + 1));
}
