using Costate.Formulas;
using Costate.Problems;
using Costate.Regression;

namespace Costate.Solvers;

/// <summary>The bases to try after the affine one: for each family, plans of growing size.</summary>
internal sealed class Enrichment(Problem problem, SolverOptions options)
{
    /// <summary>Beyond this a sweep takes too long on a laptop for a basis that nobody asked for.</summary>
    private const int MostFeatures = 200;

    private readonly int n = problem.StateCount;

    /// <summary>The first basis: affine, with the user's features, and with the guess if that would be lost without it.</summary>
    public BasisPlan First { get; } = new() { Formulas = Compile(problem, [.. Given(problem, options), .. NonlinearGuess(problem)]) };

    /// <summary>Each ladder's rungs turn the plan so far into a richer one.</summary>
    public IEnumerable<IEnumerable<Func<BasisPlan, BasisPlan>>> Ladders() => (options.Basis ?? BasisKind.Auto) switch
    {
        BasisKind.Affine => [],
        BasisKind.Polynomial => [Polynomial()],
        BasisKind.Radial => [Radial()],
        BasisKind.Additive => [Additive()],
        _ when n == 1 => [Additive()],
        _ when n == 2 => [Radial()],
        _ when n <= 6 => [Polynomial(), Additive(), Radial()],
        _ => [Additive(), Polynomial()],
    };

    /// <summary>A family that the user names gets its first rung at almost any size.</summary>
    public bool IsAffordable(BasisPlan plan, bool isFirstRung) =>
        plan.CountFor(n) <= (isFirstRung && options.Basis is not (null or BasisKind.Auto) ? 10 * MostFeatures : MostFeatures);

    private static IEnumerable<Node> Given(Problem problem, SolverOptions options) =>
        (options.Features ?? []).SelectMany(formula => problem.ParseFeature(formula, new SourceLocation("features")));

    private static IEnumerable<Node> NonlinearGuess(Problem problem) =>
        problem.Guess.Zip(Degrees.Of(problem.Guess, Role.State)).Where(pair => pair.Second > 1).Select(pair => pair.First);

    private static FeatureFormulas? Compile(Problem problem, Node[] formulas) =>
        formulas.Length == 0 ? null : new FeatureFormulas(formulas, problem.StateCount);

    private IEnumerable<Func<BasisPlan, BasisPlan>> Polynomial() =>
        Rungs(n <= 2 ? [3, 5, 7] : n <= 4 ? [3, 4] : [2, 3], (plan, degree) => plan with { Degree = degree });

    private IEnumerable<Func<BasisPlan, BasisPlan>> Additive() =>
        Rungs(n <= 2 ? [10, 20] : n <= 12 ? [(int)Tuning.Get("add", 9), 14] : [6, 9], (plan, count) => plan with { Additive = count });

    private IEnumerable<Func<BasisPlan, BasisPlan>> Radial() =>
        Rungs(n == 1 ? [10, 20] : n == 2 ? [(int)Tuning.Get("rad", 24), 56, 112] : [48, 112], (plan, count) => plan with { Radial = count });

    private static IEnumerable<Func<BasisPlan, BasisPlan>> Rungs(int[] sizes, Func<BasisPlan, int, BasisPlan> resize) =>
        sizes.Select(size => (Func<BasisPlan, BasisPlan>)(plan => resize(plan, size)));
}
