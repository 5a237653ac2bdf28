using Costate.Formulas;
using Costate.Problems;
using Costate.Simulation;
using Barrier = Costate.Problems.Barrier;

namespace Costate.Solvers;

/// <summary>A problem with a term in its costs in place of each constraint.</summary>
/// <param name="Stated">The problem with its constraints.</param>
/// <param name="Terms">One for each of them.</param>
internal sealed record Relaxation(Problem Stated, Term[] Terms)
{
    /// <summary>A first penalty leaves a breach of about the inverse of this, as a part of the margin's range.</summary>
    private const double FirstWeight = 30;

    /// <summary>A fit on particles cannot follow a wall of a greater weight, in the same units.</summary>
    private const double SteepestWall = 200;

    public double[] Levels => [.. Terms.Select(term => term.Level)];

    /// <summary>Whether the costs are the stated ones, as the barriers do all the work.</summary>
    public bool IsEmpty => Array.TrueForAll(Terms, term => term is Penalty { IsDormant: true } or Price { Value: 0 });

    public static Relaxation First(Problem problem, Leverage[] leverages) =>
        new(problem, [.. problem.Constraints.Select((constraint, i) => FirstTerm(problem, i, leverages[i]))]);

    public Problem ToProblem()
    {
        var costs = Array.ConvertAll(Terms, term => term.Costs(Stated));
        Node PriceOf(int stop) =>
            Node.Sum([.. costs.Where((_, i) => Terms[i].Constraint.Stop == stop).Select(cost => cost.Stop)]);
        return Stated.Relaxed(
            Node.Sum([.. costs.Select(cost => cost.Running)]),
            Node.Sum([.. costs.Select(cost => cost.Terminal)]),
            [.. Stated.Stops.Select((stop, i) => stop with { Cost = stop.Cost + PriceOf(i) })],
            Stated.Barriers);
    }

    public bool IsSettled(ConstraintSample sample) => Terms.Zip(sample.Margins).All(pair => pair.First.IsSettled(pair.Second));

    /// <summary>Whether more paths would change nothing: some term is far off, or the barriers leave no breach at all.</summary>
    public bool IsClear(ConstraintSample sample) => Terms.Zip(sample.Margins).Any(pair => pair.First.IsFarOff(pair.Second))
        || (IsEmpty && sample.Margins.All(m => m.Constraint.IsPathwise && m.Worst <= Tolerances.Rounding * m.Scale));

    public Relaxation Next(ConstraintSample sample, DualAscent ascent)
    {
        var prices =
            new Queue<Price>(ascent.Next([.. Terms.OfType<Price>()], [.. sample.Margins.Where((_, i) => Terms[i] is Price)]));
        return this with
        {
            Terms =
            [.. Terms.Select((term, i) => term is Penalty own ? own.Next(sample.Margins[i]) : (Term)prices.Dequeue())]
        };
    }

    /// <summary>What must be tried again after the other's terms. A new price keeps the shape of the cost to go.</summary>
    public Exploring After(Relaxation other) => Terms.Zip(other.Terms).Max(pair => pair switch
    {
        (Penalty a, Penalty b) when a.Weight != b.Weight || a.IsDormant != b.IsDormant => Exploring.Network,
        (Price a, Price b) when a.Width != b.Width => Exploring.Network,
        (Price a, Price b) when Math.Abs(a.Value - b.Value) > 0.25 * Math.Abs(b.Value) => Exploring.Bases,
        _ => Exploring.Nothing,
    });

    /// <summary>What a sample's policy would cost under these terms; null unless they are all prices on probabilities.</summary>
    public double? CostOf(ConstraintSample sample) => Terms.Zip(sample.Margins).Aggregate((double?)sample.Cost, (sum, pair) =>
        pair.First switch
        {
            Price { Constraint.IsChance: true } price => sum + price.Value * pair.Second.Probability.Mean,
            Penalty { IsDormant: true } => sum,
            _ => null,
        });

    private static Term FirstTerm(Problem problem, int index, Leverage leverage)
    {
        var (constraint, (range, cost)) = (problem.Constraints[index], leverage);
        if (constraint.IsChance)
        {
            double width =
                constraint.Stop < 0 ? range / 8 : Crossing.IsRough(problem.Stops[constraint.Stop], problem) ? 0 : range / 4;
            return new Price(constraint, cost * Math.Log(1 + 1 / constraint.Allowed), cost) { Width = width };
        }
        if (constraint.Demand == Demand.InMean)
            return new Price(constraint, constraint.IsEquation ? 0 : cost / range, cost / range);
        bool IsOwn(Barrier barrier) => barrier.Constraint == index;
        return new Penalty(constraint, FirstWeight * cost / (range * range))
        {
            Duration = constraint.Demand == Demand.Always ? leverage.Duration : 1,
            Heaviest =
                problem.IsRandom && !constraint.IsEquation ? SteepestWall * cost / (range * range) : double.PositiveInfinity,
            IsDormant = problem.Barriers.Count(IsOwn) == (constraint.IsEquation ? 2 : 1)
                || Rates.HasDirectNoise(constraint.Margin, problem),
        };
    }
}
