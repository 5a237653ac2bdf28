using Costate.Formulas;
using Costate.Numerics;
using Costate.Simulation;

namespace Costate.Solvers;

/// <summary>
/// One time step with the control held, by Strang splitting: half the drift, the noise, the other half. The step is of second
/// order, and its derivatives are exact. What follows the step counts with a weight S, which is the chance that no stop was met
/// times the discount of a stationary problem. The adjoint is free on the border of a rough stop, which the noise crosses. With a
/// horizon it follows there from the slope of S, times the cost to go. Without one the derivatives leave out the rough stops, and
/// the sweep takes the adjoint from the slope of the cost to go.
/// </summary>
internal sealed class HeldStep
{
    /// <summary>A part of a step so short that nothing changes over it.</summary>
    public const double Instant = 1e-6;

    private readonly Kernel forward;
    private readonly Kernel pullback;
    private readonly Kernel? pullbackWithValue;
    private readonly Kernel terminal;

    public HeldStep(DriftRule rule)
    {
        Rule = rule;
        var (problem, t) = (rule.Problem, Node.Time);
        var (middle, firstCost) = rule.Advance(t, problem.X);
        var half = t + Node.TimeStep / 2;
        var (next, secondCost) = rule.Advance(half, rule.Coordinates.Move(middle, rule.At(rule.Coordinates.Noise, half, middle)));
        var discount = Node.Apply(Op.Exp, -problem.StationaryDiscount * Node.TimeStep / 2);
        var running = discount * (firstCost + secondCost);
        var all = Passage.Of(problem, problem.Stops, next, running);
        var smooth = Passage.Of(problem, [.. problem.Stops.Where(stop => !Crossing.IsRough(stop, problem))], next, running);
        Node[] y = Node.Variables(Role.Adjoint, problem.StateCount), shock = rule.At(problem.Noise, half, middle);
        Node[] later = [.. y.Select(entry => Node.Gate(smooth.Survival, discount * discount * entry))];
        var gradient = Derivatives.Pullback([.. next, smooth.Cost], [.. later, Node.One], [.. problem.X, .. problem.U]);
        Node[] results = [.. all.State, all.Cost, discount * discount * all.Survival, smooth.Survival - all.Survival, .. shock];

        if (problem.Structure.HasStops && !problem.IsStationary)
        {
            var value = Node.Variable(Role.Adjoint, y.Length);
            Node[] weights = [.. y.Select(entry => Node.Gate(all.Survival, all.Survival * entry)), Node.One, value];
            var whole = Derivatives.Pullback([.. next, all.Cost, all.Survival], weights, [.. problem.X, .. problem.U]);
            pullbackWithValue = new Kernel(whole, problem.X, problem.U, problem.W, [.. y, value]);
        }
        forward = new Kernel(results, problem.X, problem.U, problem.W);
        pullback = new Kernel(gradient, problem.X, problem.U, problem.W, y);
        terminal = new Kernel([problem.Terminal, .. Derivatives.Gradient(problem.Terminal, problem.X)], problem.X);
    }

    public DriftRule Rule { get; }

    /// <summary>The rows that <see cref="Pullback"/> can use: the adjoint, and the cost to go if it differentiates S.</summary>
    public int PulledHeight => Rule.Problem.StateCount + (pullbackWithValue is null ? 0 : 1);

    /// <summary>Takes the step from x with the Wiener increment w. The results are borrowed from the block.</summary>
    public StepResult Advance(TimeStep interval, Rows x, Rows u, Rows w, Block block)
    {
        int n = x.Height;
        var all = forward.Run(block, At(interval), block.Borrow(2 * n + 3), x, u, w);
        return new StepResult(all[..n], all.Slice(n, 1), all.Slice(n + 1, 1), all.Slice(n + 2, 1), all[(n + 3)..]);
    }

    /// <summary>The gradient in (x, u) of the step's cost + S · (the cost to go from the next state), stacked.</summary>
    public Rows Pullback(Rows gradient, TimeStep interval, Rows x, Rows u, Rows w, Rows y, Block block) =>
        (y.Height > x.Height ? pullbackWithValue! : pullback).Run(block, At(interval), gradient, x, u, w, y);

    /// <summary>ℓ_f in the first row and ∇ℓ_f in the others, borrowed from the block.</summary>
    public Rows Terminal(Rows x, Block block) =>
        terminal.Run(block, default, block.Borrow(x.Height + 1), x);

    /// <summary>∇ℓ_f, and ℓ_f after it if y has a row for that.</summary>
    public void TerminalAdjoint(Rows y, Rows x, Block block)
    {
        var both = Terminal(x, block);
        y[..x.Height].CopyFrom(both[1..]);
        y[x.Height..].CopyFrom(both);
    }

    public static Point At(TimeStep interval) => new(interval.Start) { TimeStep = interval.Length };
}

/// <summary>
/// The next state, the cost of the step, the weight S, the chance of meeting a rough stop, and the noise term σ ΔW.
/// </summary>
internal readonly record struct StepResult(Rows State, Rows Cost, Rows Weight, Rows Touch, Rows Shock);
