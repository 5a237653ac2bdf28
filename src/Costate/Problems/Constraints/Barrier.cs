using Costate.Formulas;

namespace Costate.Problems;

/// <summary>
/// A margin g that the <see cref="SafetyFilter"/> keeps from falling below zero, by a condition on the control (a control barrier
/// function).
/// </summary>
/// <param name="Constraint">The place of its constraint in the problem's list.</param>
/// <param name="Margin">g.</param>
/// <param name="Order">How often g must be differentiated in time for the control to appear: 0, 1 or 2.</param>
internal sealed record Barrier(int Constraint, Node Margin, int Order)
{
    /// <summary>The formulas of a projection grow with the square of the number of controls in a condition.</summary>
    private const int MostControls = 12;

    /// <summary>A noise that the control scales is held so low that g is this many of its standard deviations over τ.</summary>
    private const double Deviations = 3.5;

    /// <summary>
    /// A margin of second order is foreseen over this range of multiples of τ. A shorter view would make a held control ring, and
    /// a longer one would rely on the acceleration staying as it is.
    /// </summary>
    private const double ShortestView = 2, LongestView = 8;

    /// <summary>
    /// The part of the strongest braking that is planned with. The rest makes up for the time step, and for noise.
    /// </summary>
    private const double Brake = 0.97, NoisyBrake = 0.7;

    /// <summary>The factor on the constraint's own margin in this one. An equation has a barrier on each side.</summary>
    public int Sign { get; init; } = 1;

    /// <summary>
    /// A constraint at the horizon gives a barrier if its margin can rise at a known rate r: g + r (T − t) ≥ 0 says that it can
    /// still be met. Without noise one route is enough to meet it, and no barrier is needed.
    /// </summary>
    public static IEnumerable<Barrier> Of(Constraint constraint, int index, Problem problem)
    {
        var g = constraint.Margin;
        if (constraint.Demand == Demand.Always && !Rates.HasDirectNoise(g, problem) && OrderOf(g, problem) is { } order)
            yield return new Barrier(index, g, order);
        if (constraint.Demand != Demand.Finally || !problem.IsRandom)
            yield break;
        foreach (int sign in constraint.IsEquation ? [1, -1] : (int[])[1])
        {
            if (Rates.Fastest(sign * g, problem) is { } rate && OrderOf(g, problem) == 1)
                yield return new Barrier(index, sign * g + Math.Max(rate, 0) * (problem.Horizon - Node.Time), 1) { Sign = sign };
        }
    }

    /// <summary>Formulas h(t, x, u) ≥ 0 under which g stays nonnegative, also if the control is held for the time τ.</summary>
    public IEnumerable<Node> Conditions(Problem problem, Node tau)
    {
        if (Order == 0)
            return [Margin];
        var rate = Rates.Drift(Margin, problem);
        if (Order == 2)
        {
            // The parabola g + ġ s + g̈ s²/2 asks most of g̈ at s = −2 g/ġ, where it says: brake to a halt at the border.
            var s = Node.Min(Node.Max(2 * Margin / Node.Max(-rate, 1e-30), ShortestView * tau), LongestView * tau);
            return [Rates.Drift(rate, problem) + 2 * (Margin + rate * s) / (s * s), .. Braking(problem, rate, tau)];
        }
        var room = Node.Max(Margin, 0) / (Deviations * Node.Root(tau));
        var loadings =
            Derivatives.Gradient(Rates.Noise(Margin, problem), problem.W).Where(sigma => sigma.DependsOn(Role.Control));
        return [rate + Margin / tau, .. loadings.SelectMany(sigma => (Node[])[room - sigma, room + sigma])];
    }

    /// <summary>
    /// A bounded control must begin to brake sooner: the margin left after braking at the rate A, g − ġ²/(2A), is a barrier of
    /// first order. A single route needs none, as it is planned as a whole.
    /// </summary>
    private Node[] Braking(Problem problem, Node rate, Node tau)
    {
        var acceleration = Rates.Drift(rate, problem);
        if (!problem.IsRandom || Rates.Highest(acceleration, problem) is not { } highest)
            return [];
        var (speed, planned) =
            (Node.Max(-rate, 0), (Rates.Noise(rate, problem).Is(0) ? Brake : NoisyBrake) * Node.Max(highest, 0));
        return [speed * (acceleration - planned) + (planned * Margin - speed * speed / 2) / tau];
    }

    private static int? OrderOf(Node g, Problem problem)
    {
        for (int order = 0; order <= 2; order++, g = Rates.Drift(g, problem))
        {
            if (g.DependsOn(Role.Control))
                return Projection.ControlsIn(g).Length <= MostControls ? order : null;
        }
        return null;
    }
}
