using Costate.Formulas;
using Costate.Policies;
using Costate.Problems;

namespace Costate.Solvers;

/// <summary>Regulators for a search to start from, in the units of an extent.</summary>
internal sealed class Aiming(Problem problem, Extent prior)
{
    public const int MostStops = 4;

    /// <summary>How far a regulator's particles lie from its point, in spreads.</summary>
    private const double Near = 1e-3;

    private static readonly double[] EffortWeights = [4, 0.25];

    /// <summary>
    /// A gentle and a firm regulator that head for a stop. Sweeps improve on a policy that stops, but may not find one.
    /// </summary>
    public IEnumerable<Policy> Into(Stop stop)
    {
        double[] goal = Extent.Within(stop, problem);
        Node[] errors = [.. problem.X.Select((x, i) => (x - goal[i]) / Width(goal, i))];
        Node[] efforts = [.. problem.U.Select((u, j) => u / prior.Controls[j])];
        return EffortWeights.SelectMany(weight => At(goal, Node.Dot(errors, errors) + weight * Node.Dot(efforts, efforts)));
    }

    /// <summary>The regulator about a point, unless there is none or it applies no control.</summary>
    public Policy[] At(double[] x, Node running)
    {
        double[] centre = [.. x, .. new Interpreter(problem.Guess).Evaluate(new Point(0, x))];
        double[] widths = [.. x.Select((_, i) => Width(x, i)).Concat(prior.Controls).Select(scale => Near * scale)];
        var regulator = new Regulator(problem, running, centre, widths).Solve();
        return regulator?.Slices[0] is FittedSlice law && law.Control.Data.Any(weight => weight != 0) ? [regulator] : [];
    }

    private double Width(double[] x, int i) => prior.Spread[i] * (problem.Domains[i] == Domain.Geometric ? x[i] : 1);
}
