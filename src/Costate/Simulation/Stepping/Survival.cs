using System.Runtime.CompilerServices;
using Costate.Formulas;
using Costate.Numerics;

namespace Costate.Simulation;

/// <summary>
/// Enters a step in the accounts of a path that may stop, or whose costs have weights in time. Such a path has more rows after
/// (x, cost, martingale): the probability that it still goes on, and for each stop the probability p that it ended there and
/// p times the time. Carrying probabilities, and not tossing a coin, keeps two time grids comparable on the same noise.
/// </summary>
internal sealed class Survival
{
    /// <summary>A path that goes on with less probability than this has ended, and its state stands still.</summary>
    public const double Ended = 1e-9;

    private static readonly ConditionalWeakTable<Problem, Survival> Compiled = [];

    private readonly Kernel settle;
    private readonly Kernel finish;

    private Survival(Problem problem)
    {
        int n = problem.StateCount;
        Node[] accounts = Node.Variables(Role.Auxiliary, 2 + HeightOf(problem));
        Node[] stepped = Node.Variables(Role.Auxiliary, n + 2, accounts.Length), predicted = Node.Variables(Role.Adjoint, n);
        var settled = Settled(problem, accounts, stepped, predicted);
        settle = new Kernel(settled, [.. problem.X, .. accounts], problem.U, stepped, predicted);
        finish = new Kernel(
            [accounts[0] + Node.Gate(accounts[2] - Ended, accounts[2] * problem.Terminal)], [.. problem.X, .. accounts]);
        StepWork = Work.Of(settled);
    }

    public double StepWork { get; }

    /// <summary>Null if every path runs to a finite horizon.</summary>
    public static Survival? Of(Problem problem) =>
        HeightOf(problem) == 0 ? null : Compiled.GetValue(problem, static problem => new Survival(problem));

    /// <summary>The number of further rows of a path.</summary>
    public static int HeightOf(Problem problem) =>
        problem.IsStationary || problem.Stops.Length > 0 ? 1 + 2 * problem.Stops.Length : 0;

    /// <summary>Moves a path on by a step.</summary>
    /// <param name="path">The path at the start of the step.</param>
    /// <param name="step">The step.</param>
    /// <param name="weight">What its running cost counts.</param>
    /// <param name="u">The control at its start.</param>
    /// <param name="stepped">The state at its end, and its own cost and martingale, had there been no stop.</param>
    /// <param name="predicted">The first iterate of that state.</param>
    /// <param name="block">The source of scratch space.</param>
    public void Settle(Rows path, TimeStep step, double weight, Rows u, Rows stepped, Rows predicted, Block block)
    {
        var at = new Point(step.Start) { TimeStep = step.Length, Coefficients = [weight] };
        path.CopyFrom(settle.Run(block, at, block.Borrow(path.Height), path, u, stepped, predicted));
    }

    /// <summary>Writes the whole cost of paths that have reached the horizon.</summary>
    public Rows Finish(Rows cost, Rows path, Block block) => finish.Run(block, default, cost, path);

    private static Node[] Settled(Problem problem, Node[] accounts, Node[] stepped, Node[] predicted)
    {
        int n = problem.StateCount;
        var second = stepped[..n];
        // The second iterate may have taken the drift beyond a stop, where it need not be defined.
        var isFinite = problem.Stops.Length == 0 ? Node.One : Conditions.Less(Node.Abs(Node.Sum(second)), double.MaxValue);
        Node[] next = [.. predicted.Zip(stepped, (first, last) => Conditions.If(isFinite, last, first))];
        var passage = Passage.Of(problem, problem.Stops, next, stepped[n]);
        Node alive = accounts[2], weight = Node.Variable(Role.Coefficient, 0), isAlive = Conditions.Less(Ended, alive);
        Node[] entries =
        [
            weight * passage.Running + passage.Paid, weight * stepped[n + 1], passage.Survival,
            .. passage.Ends.SelectMany(end => new[] { end.Share, Node.Gate(end.Share, end.Share * end.Time) }),
        ];
        return
        [
            .. passage.State.Zip(problem.X, (moved, still) => Conditions.If(isAlive, moved, still)),
            .. entries.Select((entry, i) => (i == 2 ? Node.Zero : accounts[i]) + Node.Gate(isAlive, alive * entry)),
        ];
    }
}
