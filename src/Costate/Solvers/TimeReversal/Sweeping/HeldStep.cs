using Costate.Formulas;
using Costate.Numerics;

namespace Costate.Solvers;

/// <summary>
/// One time step with the control held, by Strang splitting: half the drift, the noise, the other half. Each half takes the
/// midpoint rule for state and running cost alike, so the step is of second order, and its derivatives are exact.
/// </summary>
internal sealed class HeldStep
{
    private readonly Problem problem;
    private readonly Kernel forward;
    private readonly Kernel pullback;
    private readonly Kernel terminal;

    public HeldStep(Problem problem)
    {
        this.problem = problem;
        Node t = Node.Time, dt = Node.TimeStep;
        var (middle, firstCost) = Midpoint(t, problem.X);
        var shock = At(problem.Noise, t + dt / 2, middle);
        var (next, secondCost) = Midpoint(t + dt / 2, [.. middle.Zip(shock, (x, e) => x + e)]);
        Node[] step = [.. next, firstCost + secondCost];

        var y = Node.Variables(Role.Adjoint, problem.StateCount);
        var gradient = Derivatives.Pullback(step, [.. y, Node.One], [.. problem.X, .. problem.U]);
        forward = new Kernel([.. step, .. shock], problem.X, problem.U, problem.W);
        pullback = new Kernel(gradient, problem.X, problem.U, problem.W, y);
        terminal = new Kernel([problem.Terminal, .. Derivatives.Gradient(problem.Terminal, problem.X)], problem.X);
    }

    /// <summary>Takes the step from x with the Wiener increment w. The results are borrowed from the block.</summary>
    public StepResult Advance(Interval interval, Rows x, Rows u, Rows w, Block block)
    {
        int n = x.Height;
        var all = forward.Run(block, interval.Point, block.Borrow(2 * n + 1), x, u, w);
        return new StepResult(all[..n], all.Slice(n, 1), all[(n + 1)..]);
    }

    /// <summary>The gradient in (x, u) of the step's cost + yᵀ(next state), stacked.</summary>
    public Rows Pullback(Rows gradient, Interval interval, Rows x, Rows u, Rows w, Rows y, Block block) =>
        pullback.Run(block, interval.Point, gradient, x, u, w, y);

    /// <summary>ℓ_f in the first row and ∇ℓ_f in the others, borrowed from the block.</summary>
    public Rows Terminal(Rows x, Block block) =>
        terminal.Run(block, new Point(problem.Horizon), block.Borrow(x.Height + 1), x);

    public void TerminalAdjoint(Rows y, Rows x, Block block) => y.CopyFrom(Terminal(x, block)[1..]);

    private (Node[] State, Node Cost) Midpoint(Node t, Node[] x)
    {
        var h = Node.TimeStep / 2;
        Node[] middle = [.. x.Zip(At(problem.Drift, t, x), (start, a) => start + h / 2 * a)];
        var rates = At([.. problem.Drift, problem.Running], t + h / 2, middle);
        return ([.. x.Zip(rates, (start, a) => start + h * a)], h * rates[^1]);
    }

    private Node[] At(Node[] formulas, Node t, Node[] x) => Tape.Substitute(formulas, [Node.Time, .. problem.X], [t, .. x]);
}

/// <summary>The next state, the running cost of the step, and the noise term σ ΔW.</summary>
internal readonly record struct StepResult(Rows State, Rows Cost, Rows Shock);

/// <summary>The k-th step of a time grid.</summary>
internal readonly record struct Interval(int Index, double Start, double Length)
{
    public Point Point => new(Start) { TimeStep = Length };

    /// <summary>A step so short that nothing changes over it, which ends where this one starts.</summary>
    public Interval Instant => new(Index, Math.Max(0, Start - 1e-6 * Length), 1e-6 * Length);

    public static Interval Of(Policy policy, int k)
    {
        double dt = policy.Problem.Horizon / policy.Steps;
        return new Interval(k, k * dt, dt);
    }
}
