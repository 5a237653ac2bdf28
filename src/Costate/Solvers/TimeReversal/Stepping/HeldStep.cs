using Costate.Formulas;
using Costate.Numerics;

namespace Costate.Solvers;

/// <summary>
/// One time step with the control held, by Strang splitting: half the drift, the noise, the other half. The step is of second
/// order, and its derivatives are exact.
/// </summary>
internal sealed class HeldStep
{
    /// <summary>A part of a step so short that nothing changes over it.</summary>
    public const double Instant = 1e-6;

    private readonly Kernel forward;
    private readonly Kernel pullback;
    private readonly Kernel terminal;

    public HeldStep(DriftRule rule)
    {
        Rule = rule;
        var (problem, t) = (rule.Problem, Node.Time);
        var (middle, firstCost) = rule.Advance(t, problem.X);
        var half = t + Node.TimeStep / 2;
        var (next, secondCost) = rule.Advance(half, rule.Coordinates.Move(middle, rule.At(rule.Coordinates.Noise, half, middle)));
        Node[] step = [.. next, firstCost + secondCost], shock = rule.At(problem.Noise, half, middle);

        var y = Node.Variables(Role.Adjoint, problem.StateCount);
        var gradient = Derivatives.Pullback(step, [.. y, Node.One], [.. problem.X, .. problem.U]);
        forward = new Kernel([.. step, .. shock], problem.X, problem.U, problem.W);
        pullback = new Kernel(gradient, problem.X, problem.U, problem.W, y);
        terminal = new Kernel([problem.Terminal, .. Derivatives.Gradient(problem.Terminal, problem.X)], problem.X);
    }

    public DriftRule Rule { get; }

    /// <summary>Takes the step from x with the Wiener increment w. The results are borrowed from the block.</summary>
    public StepResult Advance(TimeStep interval, Rows x, Rows u, Rows w, Block block)
    {
        int n = x.Height;
        var all = forward.Run(block, At(interval), block.Borrow(2 * n + 1), x, u, w);
        return new StepResult(all[..n], all.Slice(n, 1), all[(n + 1)..]);
    }

    /// <summary>The gradient in (x, u) of the step's cost + yᵀ(next state), stacked.</summary>
    public Rows Pullback(Rows gradient, TimeStep interval, Rows x, Rows u, Rows w, Rows y, Block block) =>
        pullback.Run(block, At(interval), gradient, x, u, w, y);

    /// <summary>ℓ_f in the first row and ∇ℓ_f in the others, borrowed from the block.</summary>
    public Rows Terminal(Rows x, Block block) =>
        terminal.Run(block, default, block.Borrow(x.Height + 1), x);

    public void TerminalAdjoint(Rows y, Rows x, Block block) => y.CopyFrom(Terminal(x, block)[1..]);

    public static Point At(TimeStep interval) => new(interval.Start) { TimeStep = interval.Length };
}

/// <summary>The next state, the running cost of the step, and the noise term σ ΔW.</summary>
internal readonly record struct StepResult(Rows State, Rows Cost, Rows Shock);
