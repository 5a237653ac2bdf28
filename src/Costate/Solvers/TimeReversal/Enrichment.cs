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

    /// <summary>
    /// What a richer basis must gain to be kept. It is less tame in the tails, which few held-back particles reach.
    /// </summary>
    private const double WorthKeeping = 2e-4;

    /// <summary>What a rung must have gained, and must leave unfitted, for the next one to be tried.</summary>
    private const double WorthClimbing = 5e-3;

    private readonly int n = problem.StateCount;

    /// <summary>Affine, with the user's features, and with the guess if that would be lost without it.</summary>
    public BasisPlan First => field ??= Nonlinear([.. Given(), .. problem.Guess]) is { Length: > 0 } formulas
        ? new BasisPlan { Formulas = new FeatureFormulas(formulas, n) }
        : NeedsBentAdjoint ? BentAdjoint() : BasisPlan.Affine;

    private bool IsAsked => options.Basis is not (null or BasisKind.Auto);

    /// <summary>
    /// Where σ varies, the adjoint equation holds ∇φ, and if σ varies with the control then the control's does too.
    /// </summary>
    private bool NeedsBentAdjoint =>
        problem.Structure is { HasAdditiveNoise: false, IsLinearQuadratic: false }
            && options.Basis != BasisKind.Affine && n <= 16;

    /// <summary>Climbs each ladder for as long as the held-back particles show a gain.</summary>
    public DescentResult Climb(DescentResult current, Func<Trial, BasisPlan, DescentResult> descend, Func<bool> goesOn)
    {
        if (First is { HasAffineControl: true, Degree: 1 } && goesOn())
            current = Better(current, descend(current.Best, PolynomialAdjoint(First)));
        foreach (var ladder in Ladders())
        {
            foreach (var (step, rung) in ladder.Index())
            {
                var plan = rung((current.Best.Plan ?? First) with { HasAffineControl = false });
                if (!goesOn() || !IsWorthwhile(plan, current, isFirstRung: step == 0))
                    break;
                var richer = descend(current.Best, plan);
                double gain = richer.Best.LeadOver(current.Best);
                current = Better(current, richer);
                if (!(gain > WorthClimbing))
                    break;
            }
        }
        return current;
    }

    private static DescentResult Better(DescentResult plain, DescentResult richer) =>
        richer.Best.LeadOver(plain.Best) > (plain.Best.Sweep is null ? 0 : WorthKeeping) ? richer : plain;

    private static Node[] Nonlinear(Node[] formulas) =>
        [.. formulas.Zip(Degrees.Of(formulas, Role.State)).Where(pair => pair.Second > 1).Select(pair => pair.First)];

    /// <summary>
    /// A family that the user names gets its first rung at almost any size. Steps that fail also call for more freedom.
    /// </summary>
    private bool IsWorthwhile(BasisPlan plan, DescentResult current, bool isFirstRung)
    {
        if (isFirstRung && IsAsked)
            return plan.CountFor(n) <= 10 * MostFeatures;
        if (plan.CountFor(n) > MostFeatures || current.Best.Sweep is not { } sweep)
            return plan.CountFor(n) <= MostFeatures;
        bool isPlain = sweep.Plan == First || sweep.Plan.HasAffineControl;
        double enough = !isFirstRung ? WorthClimbing : isPlain ? WorthTrying : 4 * WorthTrying;
        return current.Best.Relative(sweep.Leftover) > enough || (isFirstRung && !(current.Promise < WorthClimbing));
    }

    private IEnumerable<Node> Given() =>
        (options.Features ?? []).SelectMany(formula => problem.ParseFeature(formula, new SourceLocation("features")));

    /// <summary>
    /// The slopes of the costs, or failing those polynomials. The adjoint starts as ∇ℓ_f and gathers ∇ℓ, so it has their
    /// singularities, as at zero wealth, which no smooth features could follow. A state that the terminal cost leaves out, such
    /// as a volatility, enters the cost to go as a factor on it.
    /// </summary>
    private BasisPlan BentAdjoint()
    {
        Node[] anyControl = [.. problem.Lower.Zip(problem.Upper, (low, high) => (Node)StartingPolicies.Inside(low, high, 0.5))];
        var running = Tape.Substitute(Derivatives.Gradient(problem.Running, problem.X), problem.U, anyControl);
        var terminal = Derivatives.Gradient(problem.Terminal, problem.X);
        Node[] factors =
            [.. problem.X.Where((_, i) => n <= 6 && !terminal[i].DependsOn(Role.State)).SelectMany(x => (Node[])[x, x * x])];
        Node[] shapes = Nonlinear(terminal) is { Length: > 0 } bent && factors.Length > 0 ? [.. bent, problem.Terminal] : [];
        var slopes =
            Nonlinear([.. terminal, .. running, .. shapes.TakeLast(1), .. shapes.SelectMany(s => factors.Select(x => x * s))]);
        return slopes.Length > 0
            ? new BasisPlan { Formulas = new FeatureFormulas(slopes, n), HasAffineControl = true }
            : PolynomialAdjoint(BasisPlan.Affine);
    }

    /// <summary>
    /// Beside the slopes, polynomials wait for the first descent. They end with the cloud, and until a control has spread that,
    /// one step of its noise reaches far beyond.
    /// </summary>
    private BasisPlan PolynomialAdjoint(BasisPlan plan) =>
        plan with { Degree = n == 1 ? 4 : n <= 6 ? 3 : 2, HasAffineControl = true };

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
