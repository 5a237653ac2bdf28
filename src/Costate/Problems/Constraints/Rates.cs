using Costate.Formulas;
using Costate.Numerics;

namespace Costate.Problems;

/// <summary>How the margin g(t, x) of a constraint moves, by Itô's formula.</summary>
internal static class Rates
{
    private const int NewtonSteps = 8;

    /// <summary>A noise that shrinks by this factor on the way from the start to the border vanishes there.</summary>
    private const double Vanishing = 1e-3;

    /// <summary>∂g/∂t + ∇gᵀa. Itô's term is left out, as it is used only where g has no noise at its border.</summary>
    public static Node Drift(Node margin, Problem problem) =>
        Derivatives.Gradient(margin, [Node.Time])[0] + Node.Dot(Derivatives.Gradient(margin, problem.X), problem.Drift);

    /// <summary>∇gᵀσ dW.</summary>
    public static Node Noise(Node margin, Problem problem) => Node.Dot(Derivatives.Gradient(margin, problem.X), problem.Noise);

    /// <summary>
    /// Whether a noise that no control scales moves g at its border. No bounded control can then keep it on every path.
    /// </summary>
    public static bool HasDirectNoise(Node margin, Problem problem)
    {
        var noise = Noise(margin, problem);
        if (noise.Is(0) || noise.DependsOn(Role.Control) || margin.DependsOn(Role.Control))
            return false;
        var (row, slopes) = (new Interpreter(Derivatives.Gradient(noise, problem.W)), Derivatives.Gradient(margin, problem.X));
        var (expansion, x) = (new Interpreter([.. slopes, margin]), problem.Start.Mean.ToArray());
        double Size() => row.Evaluate(new Point(problem.TimeSpan / 2, x)).Sum(Math.Abs);
        double atStart = Size();
        for (int step = 0; step < NewtonSteps; step++)
        {
            double[] values = expansion.Evaluate(new Point(problem.TimeSpan / 2, x)), slope = values[..^1];
            Matrix.AddScaled(x, -values[^1] / Matrix.Dot(slope, slope), slope);
        }
        return !(Size() <= Vanishing * atStart);
    }

    public static IEnumerable<string> Warnings(Problem problem) =>
        problem.Constraints.Where(constraint => constraint.IsPathwise && HasDirectNoise(constraint.Margin, problem)).Take(4)
            .Select(constraint =>
                $"noise acts directly on {constraint.Name} ({constraint.Text}), so no bounded control keeps it on every path; "
                + RemedyForNoise(constraint));

    public static string RemedyForNoise(Constraint constraint) => constraint.Demand == Demand.Always
        ? "give its opposite under [stop] with a max_probability"
        : constraint.IsEquation ? "give it in_mean = true, or allow a range with a probability"
            : "give it a probability, or in_mean = true";

    /// <summary>The fastest that g can rise, if that is the same everywhere and no noise moves it.</summary>
    public static double? Fastest(Node margin, Problem problem) =>
        Noise(margin, problem).Is(0) && Highest(Drift(margin, problem), problem) is { IsConstant: true } rate ? rate.Value : null;

    /// <summary>
    /// The largest value of a formula within the bounds of the controls; null unless it is affine in them, and bounded.
    /// </summary>
    public static Node? Highest(Node formula, Problem problem)
    {
        if (Degrees.Highest([formula], Role.Control) > 1)
            return null;
        var (lower, upper) = problem.Bounds;
        Node[] terms = [.. Derivatives.Gradient(formula, problem.U).Select((slope, j) => slope.Is(0) ? 0
            : slope.IsConstant ? slope * (slope.Value > 0 ? upper[j] : lower[j])
            : Node.Max(slope * lower[j], slope * upper[j]))];
        var highest = Tape.Substitute([formula], problem.U, [.. terms.Select(_ => Node.Zero)])[0] + Node.Sum(terms);
        return new Tape(highest).Nodes.All(node => double.IsFinite(node.Value)) ? highest : null;
    }
}
