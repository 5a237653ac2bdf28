using Costate.Numerics;
using Costate.Simulation;

namespace Costate.Solvers;

/// <summary>A problem as the sweeps see it: compiled, and with its randomness perhaps turned down.</summary>
internal sealed record Plant(HeldStep Step)
{
    public Problem Problem { get; } = Step.Rule.Problem;

    public NewtonStep Newton { get; } = new(Step.Rule.Problem);

    public StartSampler Sampler { get; } = new(Step.Rule.Problem.Start);

    public Homogeneity? Homogeneity { get; } = Homogeneity.Of(Step.Rule.Problem);

    /// <summary>Null unless paths can stop.</summary>
    public Borders? Borders { get; } = Step.Rule.Problem.Stops.Length > 0 ? new(Step.Rule.Problem) : null;

    /// <summary>Whether the controls are held within their bounds.</summary>
    public bool HasBounds { get; init; } = Step.Rule.Problem.Structure.HasBounds;

    /// <summary>The longest step, in units of the control's scale, that a model which is not exact is trusted for.</summary>
    public double TrustedStep { get; init; } = 4;

    /// <summary>A change of each control that matters to the cost.</summary>
    public double[] ControlScale { get; init; } = [];

    /// <summary>A change of each state that matters to the cost, for those that the paths themselves leave still.</summary>
    public double[] StateScale { get; init; } = [];

    public int States => Problem.StateCount;

    /// <summary>The rows that a sweep carries: the adjoint, and the cost to go too if paths can stop.</summary>
    public int AdjointHeight => States + (Borders is null ? 0 : 1);

    public int Controls => Problem.ControlCount;

    public Rows DrawStart(Rows x, RandomStream random, Block block)
    {
        Sampler.Draw(x, random, block);
        return x;
    }

    /// <summary>Borrows the Wiener increments of a step.</summary>
    public Rows DrawNoise(TimeStep interval, RandomStream random, Block block) =>
        random.Normals(block.Borrow(Problem.NoiseCount), block, interval.Index, Math.Sqrt(interval.Length));

    /// <summary>
    /// Takes the states x to the horizon, all on one path of the noise, and returns the cost of each. The callback sees each
    /// step's index, states and controls, and may change the controls before their bounds apply.
    /// </summary>
    public double[] CostsOnOnePath(Policy policy, Rows x, RandomStream random, Block block, Action<int, Rows, Rows> adjust)
    {
        Rows control = block.Borrow(Controls), cost = block.Borrow(1).Clear(), alive = block.Borrow(1).Fill([1]);
        for (int k = 0; k < policy.Steps; k++)
        {
            using var scope = block.Scope();
            policy.Slices[k].Evaluate(control, default, x, block);
            adjust(k, x, control);
            var interval = policy.Grid[k];
            var noise = DrawNoise(interval, random, block);
            var step = Step.Advance(interval, x, Bounded(control, interval, x, block), noise.Fill(noise.Particle(0)), block);
            Follow(x, alive, step, block);
            cost.Add(1, step.Cost);
        }
        return cost.Add(1, TerminalCost(x, alive, block))[0].ToArray();
    }

    /// <summary>
    /// Moves paths to the end of a step. Its cost and its noise are weighted, in place, by the chance that each path was still
    /// going on, and that chance is brought up to date.
    /// </summary>
    public void Follow(Rows x, Rows alive, StepResult step, Block block)
    {
        if (Borders is null)
            x.CopyFrom(step.State);
        else
            Borders.Follow(x, alive, step, block);
    }

    /// <summary>Borrows ℓ_f, weighted by the chance that each path has reached the horizon.</summary>
    public Rows TerminalCost(Rows x, Rows alive, Block block) =>
        Step.Terminal(x, block)[..1] is var cost && Borders is null ? cost : Borders!.Weighted(cost, alive, block);

    /// <summary>Borrows the units of each particle, if they vary.</summary>
    public Units UnitsAt(Rows x, Block block) => Homogeneity?.UnitsAt(x, block) ?? default;

    /// <summary>
    /// Applies the bounds and the filter to a control that is held over a step from x. The result may be the control itself.
    /// </summary>
    public Rows Bounded(Rows control, TimeStep interval, Rows x, Block block)
    {
        if (!HasBounds)
            return control;
        var bounded = block.Borrow(Controls);
        if (Problem.Filter is { } filter)
            return filter.Kernel.Run(block, HeldStep.At(interval), bounded, x, control);
        Elementwise.Clamp(bounded, control, Problem.Lower, Problem.Upper);
        return bounded;
    }

    /// <summary>
    /// Turns (Q_x, Q_u) at the bounded control into the gradient in x and in the control before its bounds. Further rows stay.
    /// </summary>
    public void PullBackBounds(Rows gradient, Rows control, TimeStep interval, Rows x, Block block)
    {
        gradient = gradient[..(States + Controls)];
        if (HasBounds && Problem.Filter is { } filter)
        {
            using var scope = block.Scope();
            var pulled =
                filter.Pullback.Run(block, HeldStep.At(interval), block.Borrow(gradient.Height), x, control, gradient[States..]);
            gradient[..States].Add(1, pulled[..States]);
            gradient[States..].CopyFrom(pulled[States..]);
        }
        else if (HasBounds)
        {
            Elementwise.KeepInside(gradient[States..], control, Problem.Lower, Problem.Upper);
        }
    }
}
