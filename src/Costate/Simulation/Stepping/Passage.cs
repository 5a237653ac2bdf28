using Costate.Formulas;
using Costate.Problems;

namespace Costate.Simulation;

/// <summary>What the stops make of a step from x to x⁺, as formulas. The stops take their shares in the order declared.</summary>
/// <param name="State">x⁺, or the place on the border if that lies beyond a stop.</param>
/// <param name="Survival">The probability that the path goes on.</param>
/// <param name="Running">The running cost until the path ends.</param>
/// <param name="Paid">The expected cost of the stops.</param>
/// <param name="Ends">For each stop, the probability that the path ends there, and the time.</param>
internal sealed record Passage(Node[] State, Node Survival, Node Running, Node Paid, (Node Share, Node Time)[] Ends)
{
    public Node Cost => Running + Paid;

    /// <summary>
    /// Beyond a stop the formulas may have no meaning, so a step that ends there is charged at its start alone.
    /// </summary>
    public static Passage Of(Problem problem, Stop[] stops, Node[] next, Node running)
    {
        Node left = Node.One, lived = Node.One, paid = Node.Zero;
        var (state, ends) = (next, new List<(Node, Node)>());
        foreach (var stop in stops)
        {
            var crossing = Crossing.Of(stop, problem, next);
            Node share = left * crossing.Chance, time = Node.Time + crossing.Fraction * Node.TimeStep;
            paid += Node.Gate(share, share * crossing.Cost * Node.Apply(Op.Exp, -problem.StationaryDiscount * time));
            ends.Add((share, time));
            (left, lived) = (left - share, lived - Node.Gate(share, share * (1 - crossing.Fraction)));
            running = Conditions.If(crossing.IsBeyond, problem.Running * Node.TimeStep, running);
            state = [.. state.Zip(crossing.State, (free, border) => Conditions.If(crossing.IsBeyond, border, free))];
        }
        return new(state, left, Node.Gate(lived, lived * running), paid, [.. ends]);
    }
}
