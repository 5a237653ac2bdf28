using Costate.Formulas;
using Costate.Regression;
using Extension = System.Func<Costate.Regression.BasisPlan, Costate.Regression.BasisPlan>;

namespace Costate.Solvers;

/// <summary>
/// Adds families of features to the basis, each in growing sizes, for as long as the validation paths show a gain.
/// </summary>
internal sealed class Enrichment(Search search) : IStage
{
    /// <summary>Beyond this a sweep takes too long on a laptop for a basis that nobody asked for.</summary>
    private const int MostFeatures = 200;

    /// <summary>The same for one that the user names, where only the memory sets the limit.</summary>
    private const int MostAskedFeatures = 2000;

    /// <summary>Products of the problem's own functions are left out if there are more than this.</summary>
    private const int MostTerms = 60;

    /// <summary>Among more states than these, a quadratic adjoint or the problem's own terms are too many features.</summary>
    private const int MostStatesForPolynomialAdjoint = 16, MostStatesForTerms = 24;

    /// <summary>A descent on a new basis is not begun unless it can make this many sweeps.</summary>
    private const int FewestSweeps = 3;

    private readonly Problem problem = search.Plant.Problem;
    private readonly SolverOptions options = search.Context.Options;
    private readonly int n = search.Plant.States;
    private bool hasTriedTerms;

    /// <summary>Affine, with the user's features, and with the guess if that would be lost without it.</summary>
    public BasisPlan First => field ??= ProblemFeatures.Nonlinear([.. Given(), .. problem.Guess, .. Chances()]) switch
    {
        [] => NeedsNonlinearAdjoint ? NonlinearAdjoint() : BasisPlan.Affine,
        var formulas => new BasisPlan { Formulas = new FeatureFormulas(formulas, n) },
    };

    /// <summary>A hundredth of the horizon is added, as the steps resolve no thinner layer.</summary>
    private Node TimeLeft => 1.01 * problem.Horizon - Node.Time;

    private bool IsAsked => options.Basis is not (null or BasisKind.Auto);

    /// <summary>
    /// Where σ varies, the adjoint equation holds ∇φ, and if σ varies with the control then the control's does too.
    /// </summary>
    private bool NeedsNonlinearAdjoint => problem.Structure is { HasAdditiveNoise: false, IsLinearQuadratic: false }
        && options.Basis != BasisKind.Affine && n <= MostStatesForPolynomialAdjoint;

    public bool Suits(Candidate best) => problem.IsRandom || IsAsked;

    public Candidate Improve(Candidate best)
    {
        if (First is { HasAffineControl: true, Degree: 1 } && IsWorthwhile(PolynomialAdjoint(First), best, isNewFamily: true))
            best = Better(best, search.Descend(best, PolynomialAdjoint(First)));
        hasTriedTerms = best.Plan?.Formulas is { } formulas && formulas != First.Formulas;
        return Families().Append(Layers()).Aggregate(best, Extend);
    }

    private Candidate Extend(Candidate best, Extension[] sizes)
    {
        foreach (var (index, extend) in sizes.Index())
        {
            var plan = extend((best.Plan ?? First) with { HasAffineControl = false });
            if (!IsWorthwhile(plan, best, isNewFamily: index == 0))
                break;
            var richer = search.Descend(best, plan);
            double gain = richer.LeadOver(best);
            if (gain > 0 && richer.Residual < Tolerances.ProvenBasis * best.Residual)
                search.Budget.Extend();
            best = Better(best, richer);
            if (!(gain > Tolerances.LargerBasis))
                break;
        }
        return best;
    }

    private Candidate Better(Candidate plain, Candidate richer)
    {
        double lead = search.Validation(plain.Policy.Steps).Lead(richer, plain, plain.Residual - richer.Residual);
        return lead > (plain.Plan is null ? 0 : Tolerances.RicherBasis) ? richer : plain;
    }

    /// <summary>A family that the user names is tried at almost any size.</summary>
    private bool IsWorthwhile(BasisPlan plan, Candidate best, bool isNewFamily) => search.History.IsOpen
        && plan != best.Plan
        && (isNewFamily && IsAsked
            ? plan.CountFor(n) <= MostAskedFeatures
            : plan.CountFor(n) <= MostFeatures && LeavesEnough(best, isNewFamily))
        && search.Budget.Grant(FewestSweeps * search.SweepWork(plan, best.Policy.Steps));

    /// <summary>Whether the basis leaves enough unfitted to call for more freedom. So do steps that fail.</summary>
    private bool LeavesEnough(Candidate best, bool isNewFamily)
    {
        bool isPlain = best.Plan == First || best.Plan is { HasAffineControl: true };
        double enough = !isNewFamily ? Tolerances.LargerBasis : isPlain ? Tolerances.NewFamily : Tolerances.FurtherFamily;
        // A sweep's prediction does not see how well the cost to go is fitted at a stop.
        return best.Prediction is not { } sweep || problem.Structure.HasStops
            || best.Relative(sweep.Unfitted) > enough || (isNewFamily && best.HasStalled);
    }

    private IEnumerable<Node> Given() =>
        (options.Features ?? []).SelectMany(formula => problem.ParseFeature(formula, new SourceLocation("features")));

    private Node[] Chances() => options.Basis == BasisKind.Affine ? [] : ProblemFeatures.Chances(search.Plant, TimeLeft);

    private Extension[] Layers() =>
        Adding(!IsAsked && problem.Chances.All(chance => chance.Stop < 0) ? ProblemFeatures.Layers(search.Plant, TimeLeft) : []);

    private BasisPlan NonlinearAdjoint() => ProblemFeatures.CostSlopes(search.Plant) is { Length: > 0 } slopes
        ? new BasisPlan { Formulas = new FeatureFormulas(slopes, n), HasAffineControl = true }
        : PolynomialAdjoint(BasisPlan.Affine);

    /// <summary>
    /// Beside the slopes, polynomials wait for the first descent. They end with the cloud, and until a control has spread that,
    /// one step of its noise reaches far beyond.
    /// </summary>
    private BasisPlan PolynomialAdjoint(BasisPlan plan) =>
        plan with { Degree = n == 1 ? 4 : n <= 6 ? 3 : 2, HasAffineControl = true };

    private Extension[][] Families() => (options.Basis ?? BasisKind.Auto) switch
    {
        BasisKind.Affine or BasisKind.Network => [],
        BasisKind.Polynomial => [Polynomial()],
        BasisKind.Radial => [Radial()],
        BasisKind.Additive => [Additive()],
        _ when n == 1 => [Terms(), Additive()],
        _ when n == 2 => [Terms(), Radial()],
        _ when n <= 6 => [Terms(), Polynomial(), Additive(), Radial()],
        _ => [Terms(), Additive(), Polynomial()],
    };

    private Extension[] Terms() =>
        Adding(n <= MostStatesForTerms && !hasTriedTerms ? ProblemFeatures.Terms(search.Plant, MostTerms) : []);

    private Extension[] Adding(Node[] formulas) =>
        formulas is [] ? [] : [plan => plan with { Formulas = new([.. plan.Formulas?.Nodes ?? [], .. formulas], n) }];

    private Extension[] Polynomial() =>
        Sizes(n <= 2 ? [3, 5, 7] : n <= 4 ? [3, 4] : [2, 3], (plan, degree) => plan with { Degree = degree });

    private Extension[] Additive() =>
        Sizes(n <= 2 ? [12, 24] : n <= 12 ? [9, 14] : [6, 9], (plan, count) => plan with { Additive = count });

    private Extension[] Radial() =>
        Sizes(n == 1 ? [12, 24] : n == 2 ? [24, 56, 112] : [48, 112], (plan, count) => plan with { Radial = count });

    private static Extension[] Sizes(int[] sizes, Func<BasisPlan, int, BasisPlan> resize) =>
        Array.ConvertAll<int, Extension>(sizes, size => plan => resize(plan, size));
}
