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
    private const double FirstDamping = 1e-3, HeavyDamping = 30, LeastDamping = 1e-9, MostDamping = 1e9;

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
        double damping = IsCautious ? HeavyDamping : FirstDamping;
        Mode exact = new(IsConvexified: false) { Damping = damping }, convex = new(IsConvexified: true) { Damping = damping };
        LocalOptimum? best = null;
        double lastGain = 1;
        for (int sweeps = 0; sweeps < MostSweeps && double.IsFinite(route.Cost); sweeps++)
        {
            var move = !IsCautious || lastGain < Tolerances.NearOptimum ? Try(route, exact) : null;
            if (!(move?.Fraction >= 0.5 && exact.Damping < FirstDamping) && Try(route, convex) is { } safer
                && !(move?.Cost < safer.Cost))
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
            if (sweep.Run(route, FirstDamping, isConvexified: true) is not var (laws, _))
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
            // A weaker feedback must be clearly the more accurate one, as a finer grid mends the rest.
            best = error < best.Error / 4 ? (policy, error) : best;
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
                + 0.1 * route.Magnitude))
                break;
        }
        return trusted;
    }

    /// <summary>
    /// A sweep with the least damping that gives a minimum, and its line search. The damping follows how that went.
    /// </summary>
    private Move? Try(Route route, Mode mode)
    {
        for (int tries = 0; tries < 4 && mode.Damping < MostDamping; tries++, mode.Damping *= 10)
        {
            if (sweep.Run(route, mode.Damping, mode.IsConvexified) is not var (laws, prediction))
                continue;
            var (lane, cost) = rollout.Costs(route, laws).Index().MinBy(trial => trial.Item);
            var move = new Move(laws, prediction, mode.Damping, cost < route.Cost ? Rollout.Fractions[lane] : 0, cost);
            mode.Damping =
                Math.Max(LeastDamping, mode.Damping * move.Fraction switch { >= 0.7 => 0.2, >= 0.2 => 1, > 0 => 4, _ => 30 });
            return move;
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

    /// <summary>The true curvature converges fastest near an optimum, and a convex one gets further from far away.</summary>
    private sealed record Mode(bool IsConvexified)
    {
        public double Damping { get; set; }
    }

    private sealed record Move(LocalLaw[] Laws, Prediction Prediction, double Damping, double Fraction, double Cost);
}
