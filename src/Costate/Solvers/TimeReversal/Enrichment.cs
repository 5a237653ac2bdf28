using Costate.Formulas;
using Costate.Problems;
using Costate.Regression;
using Rung = System.Func<Costate.Regression.BasisPlan, Costate.Regression.BasisPlan>;

namespace Costate.Solvers;

/// <summary>The bases of a solve: the first one, and for each family a ladder of plans of growing size.</summary>
internal sealed class Enrichment(Problem problem, SolverOptions options)
{
    /// <summary>Beyond this a sweep takes too long on a laptop for a basis that nobody asked for.</summary>
    private const int MostFeatures = 200;

    /// <summary>What a basis must leave unfitted, relative to the scale of the cost, for a new family to be tried.</summary>
    private const double WorthTrying = 5e-4;

    /// <summary>What a rung must have gained, and must leave unfitted, for the next one to be tried.</summary>
    private const double WorthClimbing = 5e-3;

    private readonly int n = problem.StateCount;

    /// <summary>Affine, with the user's features, and with the guess if that would be lost without it.</summary>
    public BasisPlan First => field ??= Nonlinear([.. Given(), .. problem.Guess]) is { Length: > 0 } formulas
        ? new BasisPlan { Formulas = new FeatureFormulas(formulas, n) }
        : NeedsBentAdjoint ? BentAdjoint() : BasisPlan.Affine;

    private bool IsAsked => options.Basis is not (null or BasisKind.Auto);

    /// <summary>Where σ varies, the adjoint equation holds ∇φ, and if σ varies with the control then the control's does too.</summary>
    private bool NeedsBentAdjoint =>
        problem.Structure is { HasAdditiveNoise: false, IsLinearQuadratic: false } && options.Basis != BasisKind.Affine && n <= 16;

    /// <summary>Climbs each ladder for as long as the held-back particles show a gain.</summary>
    public DescentResult Climb(DescentResult current, Func<Trial, BasisPlan, DescentResult> descend, Func<bool> goesOn)
    {
        foreach (var ladder in Ladders())
        {
            foreach (var (step, rung) in ladder.Index())
            {
                var plan = rung((current.Best.Plan ?? First) with { HasAffineControl = false });
                if (!goesOn() || !IsWorthwhile(plan, current.Best, isFirstRung: step == 0))
                    break;
                var richer = descend(current.Best, plan);
                double gain = richer.Best.LeadOver(current.Best);
                current = gain > 0 ? richer : current;
                if (!(gain > WorthClimbing))
                    break;
            }
        }
        return current;
    }

    private static Node[] Nonlinear(Node[] formulas) =>
        [.. formulas.Zip(Degrees.Of(formulas, Role.State)).Where(pair => pair.Second > 1).Select(pair => pair.First)];

    /// <summary>A family that the user names gets its first rung at almost any size.</summary>
    private bool IsWorthwhile(BasisPlan plan, Trial current, bool isFirstRung) => isFirstRung && IsAsked
        ? plan.CountFor(n) <= 10 * MostFeatures
        : plan.CountFor(n) <= MostFeatures && (current.Sweep is not { } sweep || current.Relative(sweep.Leftover + sweep.Promise)
            > (isFirstRung && sweep.Plan == First ? WorthTrying : isFirstRung ? 4 * WorthTrying : WorthClimbing));

    private IEnumerable<Node> Given() =>
        (options.Features ?? []).SelectMany(formula => problem.ParseFeature(formula, new SourceLocation("features")));

    /// <summary>
    /// Polynomials, and the slopes of the costs. The adjoint starts as ∇ℓ_f and gathers ∇ℓ, so it has their singularities, as
    /// at zero wealth, which no smooth features could follow.
    /// </summary>
    private BasisPlan BentAdjoint()
    {
        Node[] anyControl = [.. problem.Lower.Zip(problem.Upper, (lower, upper) => (Node)StartingPolicies.Inside(lower, upper, 0.5))];
        var running = Tape.Substitute(Derivatives.Gradient(problem.Running, problem.X), problem.U, anyControl);
        var slopes = Nonlinear([.. Derivatives.Gradient(problem.Terminal, problem.X), .. running]);
        return new BasisPlan
        {
            Degree = n == 1 ? 4 : n <= 6 ? 3 : 2,
            Formulas = slopes.Length > 0 ? new FeatureFormulas(slopes, n) : null,
            HasAffineControl = true,
        };
    }

    private Rung[][] Ladders() => (options.Basis ?? BasisKind.Auto) switch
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

    private Rung[] Polynomial() =>
        Rungs(n <= 2 ? [3, 5, 7] : n <= 4 ? [3, 4] : [2, 3], (plan, degree) => plan with { Degree = degree });

    private Rung[] Additive() =>
        Rungs(n <= 2 ? [12, 24] : n <= 12 ? [9, 14] : [6, 9], (plan, count) => plan with { Additive = count });

    private Rung[] Radial() =>
        Rungs(n == 1 ? [12, 24] : n == 2 ? [24, 56, 112] : [48, 112], (plan, count) => plan with { Radial = count });

    private static Rung[] Rungs(int[] sizes, Func<BasisPlan, int, BasisPlan> resize) =>
        Array.ConvertAll<int, Rung>(sizes, size => plan => resize(plan, size));
}
