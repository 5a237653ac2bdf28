using Costate.Formulas;
using Costate.Problems;

namespace Costate.Simulation;

/// <summary>Whether, when and where a step from x at t to x⁺ at t + dt meets a stop, as formulas.</summary>
/// <param name="IsBeyond">The condition that one of the two ends lies in the stop.</param>
/// <param name="Chance">The probability that the path between them touched it.</param>
/// <param name="Fraction">The part of the step that had passed by then.</param>
/// <param name="State">The place, on the border.</param>
/// <param name="Cost">What the stop costs there.</param>
internal sealed record Crossing(Node IsBeyond, Node Chance, Node Fraction, Node[] State, Node Cost)
{
    /// <summary>A chance below e to the minus this is none.</summary>
    private const double Unlikely = 30;

    /// <summary>
    /// Between clearances g and g⁺, a Brownian bridge of variance v per unit time touches zero with the probability
    /// exp(−2 g g⁺ / (v dt)). Looking at the ends alone would miss that, and err by √dt.
    /// </summary>
    public static Crossing Of(Stop stop, Problem problem, Node[] next)
    {
        Node[] x = problem.X, loadings = Loadings(stop, problem);
        Node before = stop.Clearance, after = At(stop.Clearance, problem, Node.One, next);
        Node variance = Node.Dot(loadings, loadings), exponent = 2 * before * after / (variance * Node.TimeStep);
        var isBeyond = Conditions.AtMost(Node.Min(before, after), 0);
        var bridge = Node.Gate(variance, Node.Gate(Unlikely - exponent, Node.Apply(Op.Exp, -exponent)));
        var fraction = Node.Gate(before, before / (before + Node.Abs(after)));

        // A touch between the ends is a detour of the noise, whose direction is σσᵀ∇g.
        Node[] chord = [.. x.Zip(next, (from, to) => from + fraction * (to - from))];
        var detour = Node.Gate(before, Node.Gate(variance, At(before, problem, fraction, chord) / variance));
        var direction = Tape.Substitute(problem.Noise, problem.W, loadings);
        Node[] place = [.. chord.Zip(direction, (a, b) => a - Node.Gate(Node.Abs(detour), detour * b))];
        return new(isBeyond, Conditions.If(isBeyond, 1, bridge), fraction, place, At(stop.Cost, problem, fraction, place));
    }

    /// <summary>Whether the noise itself carries paths across the border, and not only the drift.</summary>
    public static bool IsRough(Stop stop, Problem problem) => Array.Exists(Loadings(stop, problem), loading => !loading.Is(0));

    /// <summary>σᵀ∇g.</summary>
    public static Node[] Loadings(Stop stop, Problem problem) =>
        Derivatives.Pullback(problem.Noise, Derivatives.Gradient(stop.Clearance, problem.X), problem.W);

    private static Node At(Node formula, Problem problem, Node fraction, Node[] x) =>
        Tape.Substitute([formula], [Node.Time, .. problem.X], [Node.Time + fraction * Node.TimeStep, .. x])[0];
}
