using Costate.Formulas;
using Costate.Numerics;
using Costate.Policies;
using Costate.Problems;
using Costate.Simulation;

namespace Costate.Solvers;

/// <summary>How one sweep of a network is made.</summary>
/// <param name="Random">Its noise, which is new each time.</param>
/// <param name="Exploration">The factor on how far the particles are spread.</param>
/// <param name="Teacher">A policy to follow in place of the network's own, whose cost to go the network is to learn.</param>
internal sealed record NetworkSweepSettings(RandomStream Random, double Exploration, Policy? Teacher = null);

/// <summary>
/// The <see cref="Sweep"/> for a network. It carries the residual of the value beside that of the adjoint, since an adjoint does
/// not see a jump. The network stands still meanwhile, so each block of particles goes forward and back by itself.
/// </summary>
internal sealed class NetworkSweep
{
    /// <summary>
    /// How far each block of particles is spread, in units of each state's scale. Half of them stay on the policy's paths.
    /// </summary>
    private static readonly double[] Spreads = [Tolerances.Jitter, 0.5, Tolerances.Jitter, 1.5];

    /// <summary>See <see cref="SweepSettings.Memory"/>.</summary>
    private const double Memory = 0.2;

    /// <summary>
    /// A target is at most this far from the network, in its units and for each state. A particle that strays would else spoil
    /// all the targets before it.
    /// </summary>
    private const double TrustRadius = 2;

    private readonly Engine engine;
    private readonly Team team;
    private readonly Plant plant;
    private readonly TimeGrid grid;
    private readonly NetworkDesign design;
    private readonly ValueNetwork network;
    private readonly Kernel move, shortened;
    private readonly SecantSearch? search;
    private readonly Rows[] paths;
    private readonly int n, m, blockSize;

    public NetworkSweep(Plant plant, TimeGrid grid, NetworkDesign design, ValueNetwork network, Engine engine)
    {
        (this.engine, team) = (engine, new Team(engine, Spreads.Length));
        (this.plant, this.grid, this.design, this.network, n, m) = (plant, grid, design, network, plant.States, plant.Controls);
        var v = Node.Variables(Role.Auxiliary, n);
        move = new Kernel(design.Moved(v), plant.Problem.X, v);
        var error = Node.Variables(Role.Auxiliary, n + 1);
        var (adjoint, value, _) = design.Squares(error[..n], error[n], []);
        Node Factor(Node square) => 1 / Node.Max(Node.Root(square) / (TrustRadius * Math.Max(2, n)), 1);
        shortened = new Kernel([.. error[..n].Select(e => e * Factor(adjoint)), error[n] * Factor(value)], plant.Problem.X,
            error);
        search = design.HasControlOutputs ? null : new SecantSearch(plant.Problem, QuadraticControlCost.Of(plant.Problem)!);
        blockSize = Math.Clamp(400 / grid.Steps, 1, 4) * 16;
        paths = [.. Spreads.Select(_ => new Rows((grid.Steps + 1) * (n + m + 1), blockSize))];
    }

    public int SampleCount => Spreads.Length * blockSize * (grid.Steps + 1);

    public void Run(SampleBuffer samples, NetworkSweepSettings settings)
    {
        var expectation = plant.Problem.Structure.HasAdditiveNoise ? Expectation.Opposite : Expectation.Orthogonal;
        var backup = new Backup(plant, expectation, settings.Random.Branch(0));
        samples.BeginSweep();
        int perBlock = SampleCount / Spreads.Length;
        team.Run(ForwardAndBack, pieces: 1, (index, _) => samples.Latest(index * perBlock, perBlock));

        void ForwardAndBack(int index, int thread)
        {
            var block = engine.BlockOf(thread).MoveTo(index, blockSize);
            SimulateForward(settings, block);
            SweepBackward(samples, backup, settings.Teacher, block);
        }
    }

    private Rows State(int k, Block block) => paths[block.Index].Slice(k * (n + m + 1), n);

    private Rows Control(int k, Block block) => paths[block.Index].Slice(k * (n + m + 1) + n, m);

    /// <summary>
    /// The chance that the step met no stop. A particle that met one is turned back, and no residual crosses that break.
    /// </summary>
    private Rows Survival(int k, Block block) => paths[block.Index].Slice(k * (n + m + 1) + n + m, 1);

    /// <summary>Most blocks explore. That is allowed, because the paths only decide where the network is fitted.</summary>
    private void SimulateForward(NetworkSweepSettings settings, Block block)
    {
        // Many small moves add up, so each is a little smaller among many states.
        double size = settings.Exploration * Spreads[block.Index] * Math.Pow(Math.Min(1, 2.0 / n), 0.2);
        void Arrive(int k, Rows x, double spread)
        {
            move.Run(block, default, State(k, block), x, settings.Random.Branch(1).Normals(block.Borrow(n), block, k, spread));
            plant.Problem.Filter?.KeepInside(grid.Times[k], State(k, block), x, block);
            plant.Borders?.TurnBack(State(k, block), x, grid.Times[k], block);
        }

        Arrive(0, plant.DrawStart(block.Borrow(n), settings.Random, block), size);
        for (int k = 0; k <= grid.Steps; k++)
        {
            using var scope = block.Scope();
            Rows x = State(k, block), u = Control(k, block);
            if (settings.Teacher is { } teacher)
                teacher.Evaluate(grid.Times[k], u, default, x, block);
            else
                u.CopyFrom(network.Evaluate(grid.Times[k], x, block).Control);
            if (k == grid.Steps)
                return;
            var noise = plant.DrawNoise(grid[k], settings.Random, block);
            var step = plant.Step.Advance(grid[k], x, plant.Bounded(u, grid[k], x, block), noise, block);
            var next = plant.Borders?.Choose(step.Weight, step.State, x, block) ?? step.State;
            Survival(k, block).CopyFrom(step.Weight);
            next.ReplaceNonFinite(x);
            Arrive(k + 1, next, size * Math.Sqrt(grid[k].Length / grid.Horizon));
        }
    }

    private void SweepBackward(SampleBuffer samples, Backup backup, Policy? teacher, Block block)
    {
        Rows residual = block.Borrow(n + 1).Clear(), sample = block.Borrow(samples.Width);
        Rows x = sample.Slice(1, n), target = sample.Slice(1 + n, n + 1), control = sample[(2 * n + 2)..];
        for (int k = grid.Steps; k >= 0; k--)
        {
            using var scope = block.Scope();
            sample[..1].Fill([grid.Times[k]]);
            x.CopyFrom(State(k, block));
            control.CopyFrom(Control(k, block));
            if (k == grid.Steps)
                CostToGo(k)(target, x, block);
            else
                StepBack(k, target, control, residual, backup, teacher, block);
            samples.Store((block.Index * (grid.Steps + 1) + k) * blockSize, sample);
        }
    }

    /// <summary>
    /// The targets Y = Q_x + ∇uᵀ Q_u and v = Q + residual, a better control if one is needed, and the new residuals.
    /// </summary>
    private void StepBack(int k, Rows target, Rows control, Rows residual, Backup backup, Policy? teacher, Block block)
    {
        var (x, later) = (State(k, block), CostToGo(k + 1));
        Elementwise.Multiply(residual, residual, Survival(k, block));
        var at = new BackupPoint(grid[k], AdjointOf(later), x, residual[..n], backup.DrawIncrement(grid[k], block))
        {
            Units = plant.UnitsAt(x, block),
        };
        var q = teacher is null && search is not null && plant.Problem.Filter is null ? Minimum(at, later, backup, block)
            : backup.GradientAndValue(at, later, plant.Bounded(Control(k, block), grid[k], x, block), block);
        var slope = q.Slice(n, m);
        if (design.HasControlOutputs && teacher is null)
            Improve(control, at, backup, slope, block);
        plant.PullBackBounds(q[..^1], Control(k, block), grid[k], x, block);
        target[..n].CopyFrom(q[..n]);
        Elementwise.Combine(target[n..], 1, q[^1..], 1, residual[n..]);
        if (teacher is not null)
            Sensitivity.AddControlPullback(target[..n], teacher, grid.Times[k], x, slope, block);
        var fitted = network.Evaluate(grid.Times[k], x, block);
        if (teacher is null)
            fitted.AddPullback(target[..n], Output.Control, slope, block);
        target.ReplaceNonFinite(fitted.AdjointAndValue);
        Elementwise.Combine(target, 1, target, -1, fitted.AdjointAndValue);
        var error = shortened.Run(block, default, block.Borrow(n + 1), x, target);
        Elementwise.Combine(target, 1, error, 1, fitted.AdjointAndValue);
        residual.Clear().Add(teacher is not null ? 1 : Math.Exp(-grid[k].Length / (Memory * grid.Horizon)), error);
    }

    /// <summary>The residual is added after the search, which would otherwise profit from its noise.</summary>
    private Rows Minimum(BackupPoint at, StateFunction later, Backup backup, Block block)
    {
        var u = plant.Bounded(Control(at.Interval.Index, block), at.Interval, at.State, block);
        var still = block.Borrow(plant.Problem.NoiseCount).Clear();
        var fitted = at with { Residual = block.Borrow(n).Clear() };
        Rows Evaluate(Rows control) => backup.GradientAndValue(fitted, later, control, block);
        Rows Pullback(Rows y) => plant.Step.Pullback(block.Borrow(n + m), at.Interval, at.State, u, still, y, block);
        var q = search!.Minimise(at.Interval, u, Evaluate(u), Evaluate, block);
        q[..^1].Add(1, Pullback(at.Residual)).Add(-1, Pullback(fitted.Residual));
        return q;
    }

    /// <summary>A Newton step on Q, with the block's mean Hessian.</summary>
    private void Improve(Rows control, in BackupPoint at, Backup backup, Rows slope, Block block)
    {
        var curvature = new MeanCurvature(plant, backup) { UsesEveryBlock = true };
        var sums = new double[curvature.SumCount];
        curvature.Add(sums, at, plant.Bounded(control, at.Interval, at.State, block), slope, block);
        if (curvature.FromSums(sums) is not { } hessian)
            return;
        var better = plant.Newton.Target(plant, backup, at, hessian, control, slope, block).Control;
        better.ReplaceNonFinite(control);
        control.CopyFrom(better);
    }

    /// <summary>(y, V) at a time of the grid.</summary>
    private StateFunction CostToGo(int k) => (result, x, block) =>
    {
        using var scope = block.Scope();
        if (k < grid.Steps)
        {
            result.CopyFrom(network.Evaluate(grid.Times[k], x, block).AdjointAndValue);
            return;
        }
        var terminal = plant.Step.Terminal(x, block);
        result[..n].CopyFrom(terminal[1..]);
        result[n..].CopyFrom(terminal[..1]);
    };

    private StateFunction AdjointOf(StateFunction costToGo) => (y, x, block) =>
    {
        var both = block.Borrow(n + 1);
        costToGo(both, x, block);
        y.CopyFrom(both[..n]);
    };
}
