using Costate.Regression;

namespace Costate.Solvers;

/// <summary>Where a <see cref="NoiseFreeDescent"/> ended.</summary>
internal sealed record LocalOptimum(Route Route, Candidate Candidate);

/// <summary>
/// Descends on the problem without its noise, by <see cref="LocalSweep"/> and a line search. It is cheap, and copes with starts
/// that are far from any optimum. Every rank makes it alike, by itself.
/// </summary>
internal sealed class NoiseFreeDescent(Plant plant) : IDescent
{
    /// <summary>A line search that takes this much of Newton's own step shows that the Gauss–Newton one is not needed.</summary>
    private const double GoodFraction = 0.5;

    /// <summary>A weaker feedback must have this many times less error, as a finer grid mends the rest.</summary>
    private const double ClearlyBetter = 4;

    /// <summary>The part of a route's cost by which a step of the shooting may always miss its model.</summary>
    private const double ShootingSlack = 0.1;

    /// <summary>Gaps that so many steps have not closed will not close.</summary>
    private const int MostShootingSteps = 40;

    /// <summary>
    /// The dampings of the feedback that are tried for the continuous policy. Where a control is free of cost, the exact gains
    /// are without bound, and would turn the smallest error of interpolation into a large one.
    /// </summary>
    private static readonly double[] FeedbackDampings = [0, 1e-3, 0.1, 10];

    private readonly LocalSweep sweep = new(plant);
    private readonly Rollout rollout = new(plant);

    /// <summary>The predicted gain, relative to the scale of the cost, that is not worth another sweep.</summary>
    public double Tolerance { get; init; } = Tolerances.NoiseFreeDescent;

    public int MostSweeps { get; init; } = 300;

    /// <summary>
    /// Whether to begin with short Gauss–Newton steps, which keep to the basin of the start. Long steps leave it, and so reach
    /// other optima: a swing-up is found more often with those, and a flight that must not tumble with these.
    /// </summary>
    public bool IsCautious { get; init; }

    public Candidate Run(Candidate start, SweepObserver observe) =>
        Run(start.Policy, observe)?.Candidate ?? start with { HasStalled = true };

    /// <summary>Null if no sweep can be made from the start.</summary>
    public LocalOptimum? Run(Policy start, SweepObserver observe)
    {
        var route = rollout.Follow(start);
        double first = IsCautious ? Damping.Heavy : Damping.Light;
        Damping exact = new(first), convex = new(first);
        LocalOptimum? best = null;
        double lastGain = 1;
        for (int sweeps = 0; sweeps < MostSweeps && double.IsFinite(route.Cost); sweeps++)
        {
            var move = !IsCautious || lastGain < Tolerances.NearOptimum ? Try(route, exact, isConvexified: false) : null;
            bool isNewtonEnough = move?.Fraction >= GoodFraction && exact.Value < Damping.Light;
            if (!isNewtonEnough && Try(route, convex, isConvexified: true) is { } safer && !(move?.Cost < safer.Cost))
                move = safer;
            if (move is null)
                break;
            var next = move.Cost < route.Cost ? rollout.Step(route, move.Laws, move.Fraction) : route;
            best = new LocalOptimum(next, CandidateOf(next, move));
            bool isSettled = best.Candidate.Relative(move.Prediction.Gain) * (1 + move.Damping) < Tolerance;
            if (!observe(best.Candidate, ReferenceEquals(next, route) ? 0 : move.Fraction) || isSettled)
                return best;
            lastGain = best.Candidate.Relative(route.Cost - next.Cost);
            route = next;
        }
        return best is null ? null : best with { Candidate = best.Candidate with { HasStalled = true } };
    }

    /// <summary>
    /// A policy under which the plant does not run away, by multiple shooting. The first route breaks the dynamics at every
    /// step. Each sweep closes as much of those gaps as its model can foresee.
    /// </summary>
    public Policy? Shoot(Policy guess)
    {
        var route = rollout.Intended(guess);
        for (int steps = 0; steps < MostShootingSteps && double.IsFinite(route.Cost); steps++)
        {
            if (sweep.Run(route, Damping.Light, isConvexified: true) is not var (laws, _))
                return null;
            // The cost along a step is nearly a parabola for as long as the model holds.
            var costs = rollout.Costs(route, laws);
            int trusted = TrustedLane(costs, route);
            route = rollout.Step(route, laws, Rollout.Fractions[trusted]);
            if (!route.HasGaps)
                return RoutePolicy.Held(plant, route, laws);
        }
        return null;
    }

    /// <summary>
    /// Whether the second-order condition holds, as it does not at a saddle, such as a ball at rest on a ridge.
    /// </summary>
    public bool IsMinimum(Route route) => sweep.Run(route, Tolerances.Descent, isConvexified: false) is not null;

    public Policy? Collocate(Candidate held)
    {
        var route = rollout.Follow(held.Policy);
        (Policy? Policy, double Error) best = (null, double.PositiveInfinity);
        using var engine = new Numerics.Engine(1);
        foreach (double damping in FeedbackDampings.TakeWhile(_ => best.Error > Tolerances.FineGrid * held.Scale))
        {
            if ((sweep.Run(route, damping, false, movesRoute: false)
                ?? sweep.Run(route, damping, true, movesRoute: false)) is not var (laws, _))
                continue;
            var policy = RoutePolicy.Continuous(plant, route, laws);
            double error = new StepErrors(plant, engine.Cloud(1), default, held.Policy, policy).Total;
            best = error < best.Error / ClearlyBetter ? (policy, error) : best;
        }
        return best.Policy;
    }

    /// <summary>The longest fraction up to 1 at which the cost has not left the parabola through two short ones.</summary>
    private static int TrustedLane(double[] costs, Route route)
    {
        var fractions = Rollout.Fractions;
        double Secant(int lane) => (costs[lane] - route.Cost) / fractions[lane];
        int near = fractions.Length - 1, far = near - 3, trusted = far;
        double curvature = (Secant(far) - Secant(near)) / (fractions[far] - fractions[near]);
        for (; fractions[trusted] < 1; trusted--)
        {
            double alpha = fractions[trusted - 1], linear = alpha * Secant(near), quadratic = alpha * alpha * curvature;
            if (!(costs[trusted - 1] - route.Cost <= linear + quadratic + Math.Abs(linear) + Math.Abs(quadratic)
                + ShootingSlack * route.Magnitude))
                break;
        }
        return trusted;
    }

    /// <summary>
    /// A sweep with the least damping that gives a minimum, and its line search. The true curvature converges fastest near an
    /// optimum, and a convex one gets further from far away.
    /// </summary>
    private Move? Try(Route route, Damping damping, bool isConvexified)
    {
        foreach (double value in damping.Rising())
        {
            if (sweep.Run(route, value, isConvexified) is not var (laws, prediction))
                continue;
            var (lane, cost) = rollout.Costs(route, laws).Index().MinBy(trial => trial.Item);
            double fraction = cost < route.Cost ? Rollout.Fractions[lane] : 0;
            damping.Follow(fraction);
            return new Move(laws, prediction, value, fraction, cost);
        }
        return null;
    }

    private Candidate CandidateOf(Route route, Move move) => new(RoutePolicy.Held(plant, route, move.Laws), route.Cost)
    {
        Magnitude = route.Magnitude,
        StandardError = 0,
        Excursion = [.. Enumerable.Range(0, plant.States).Select(route.Excursion)],
        Spread = new double[plant.States],
        Plan = BasisPlan.Affine,
        Prediction = move.Prediction,
    };

    private sealed record Move(LocalLaw[] Laws, Prediction Prediction, double Damping, double Fraction, double Cost);
}
