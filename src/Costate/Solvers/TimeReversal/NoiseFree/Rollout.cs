using Costate.Formulas;
using Costate.Numerics;
using Costate.Problems;

namespace Costate.Solvers;

/// <summary>Runs the plant without noise, with several lengths of a step side by side in one block.</summary>
internal sealed class Rollout(Plant plant)
{
    private readonly Block block = new(Rows.Granule);

    private readonly bool[] isAngle = AngularControls(plant.Problem);

    /// <summary>The fractions of a step that a line search tries.</summary>
    public static double[] Fractions { get; } = [.. Enumerable.Range(0, Rows.Granule).Select(i => Math.Pow(2, 1.2 - i / 2.5))];

    /// <summary>The route of a policy.</summary>
    public Route Follow(Policy policy) =>
        Record(policy.Grid, (k, u, x) => policy.Slices[k].Evaluate(u, default, x, block), (_, _) => { });

    /// <summary>
    /// A route of gaps: whatever the dynamics say, the states are those that the policy was fitted about, or else the start.
    /// </summary>
    public Route Intended(Policy policy) => Record(
        policy.Grid,
        (k, u, x) => policy.Slices[k].Evaluate(u, default, x, block),
        (k, x) => x.Fill(policy.Slices[k + 1].Region?.Centre ?? plant.Problem.Start.Mean)) with
    { HasGaps = true };

    /// <summary>The route after a fraction of a step, with the feedback whole. Its gaps close by the same fraction.</summary>
    public Route Step(Route route, LocalLaw[] laws, double fraction)
    {
        var (control, jump) = Stepping(route, laws, [fraction]);
        return Record(route.Grid, control, jump) with { HasGaps = route.HasGaps && fraction < 1 };
    }

    /// <summary>The cost after each of the <see cref="Fractions"/>.</summary>
    public double[] Costs(Route route, LocalLaw[] laws)
    {
        var (control, jump) = Stepping(route, laws, Fractions);
        return Array.ConvertAll(Run(route.Grid, Fractions.Length, control, (k, x, _, _) => jump(k, x)), cost =>
            double.IsFinite(cost) ? cost : double.PositiveInfinity);
    }

    /// <summary>Whether each control is an unbounded direction, in which the dynamics and the cost have the period 2π.</summary>
    private static bool[] AngularControls(Problem problem)
    {
        var rates = new Interpreter([.. problem.Drift, problem.Running]);
        double[] x = [.. problem.Start.Mean.Select((mean, i) => mean + 0.01 * Math.Sqrt(2 + i))];
        double[] At(int j, double turn) => rates.Evaluate(new Point(problem.Horizon / 2, x, [.. problem.U.Select((_, i) =>
            Domains.Inside(problem.Lower[i], problem.Upper[i], 0.537) + (i == j ? turn * Math.Tau : 0))]));
        bool IsSameAfter(int j, double turn) =>
            At(j, 0).Zip(At(j, turn)).All(pair => Math.Abs(pair.First - pair.Second) <= 1e-12 * Math.Abs(pair.First));
        return [.. problem.U.Select((_, j) =>
            !problem.Structure.IsControlAffine && problem.Upper[j] - problem.Lower[j] == double.PositiveInfinity
            && IsSameAfter(j, 1) && !IsSameAfter(j, 0.3))];
    }

    private (Action<int, Rows, Rows> Control, Action<int, Rows> Jump) Stepping(Route route, LocalLaw[] laws, double[] fractions)
    {
        var alpha = new Rows(1, Rows.Granule);
        fractions.CopyTo(alpha[0]);
        return (Control, Jump);

        void Control(int k, Rows u, Rows x)
        {
            var deviation = block.Borrow(x.Height);
            Elementwise.Deviation(deviation, x, route.States[k]);
            Dense.MultiplyAdd(u.Fill(route.Controls[k]), laws[k].Feedback, deviation);
            Elementwise.MultiplyAdd(u, block.Borrow(u.Height).Fill(laws[k].Step), alpha);
        }

        void Jump(int k, Rows x)
        {
            if (!route.HasGaps)
                return;
            var gap = block.Borrow(x.Height).Fill(laws[k].Gap);
            Elementwise.MultiplyAdd(x.Add(-1, gap), gap, alpha);
        }
    }

    private Route Record(TimeGrid grid, Action<int, Rows, Rows> control, Action<int, Rows> jump)
    {
        double[][] states = new double[grid.Steps + 1][], controls = new double[grid.Steps][];
        var (running, magnitude) = (0.0, 0.0);
        states[0] = plant.Problem.Start.Mean;
        double cost = Run(grid, lanes: 1, control, (k, x, u, stepCost) =>
        {
            jump(k, x);
            (states[k + 1], controls[k]) = (x.Particle(0), u.Particle(0));
            // A whole turn between two steps changes nothing for them, but a continuous policy would sweep through it.
            for (int j = 0; j < isAngle.Length && k > 0; j++)
                controls[k][j] -= isAngle[j] ? Math.Tau * Math.Round((controls[k][j] - controls[k - 1][j]) / Math.Tau) : 0;
            (running, magnitude) = (running + stepCost, magnitude + Math.Abs(stepCost));
        })[0];
        return new Route(grid, states, controls, double.IsFinite(cost) ? cost : double.PositiveInfinity)
        {
            Magnitude = Math.Max(magnitude + Math.Abs(cost - running), 1e-200),
        };
    }

    /// <summary>
    /// The observer sees the state after each step, which it may change, the control, and the first lane's cost.
    /// </summary>
    private double[] Run(TimeGrid grid, int lanes, Action<int, Rows, Rows> control, Action<int, Rows, Rows, double> observe)
    {
        var x = block.MoveTo(0, lanes).Borrow(plant.States).Fill(plant.Problem.Start.Mean);
        Rows u = block.Borrow(plant.Controls), cost = block.Borrow(1).Clear();
        var quiet = block.Borrow(plant.Problem.NoiseCount).Clear();
        for (int k = 0; k < grid.Steps; k++)
        {
            using var scope = block.Scope();
            control(k, u, x);
            var bounded = plant.Bounded(u, grid[k], x, block);
            var step = plant.Step.Advance(grid[k], x, bounded, quiet, block);
            cost.Add(1, step.Cost);
            observe(k, x.CopyFrom(step.State), bounded, step.Cost[0][0]);
        }
        return cost.Add(1, plant.Step.Terminal(x, block)[..1])[0].ToArray();
    }
}
