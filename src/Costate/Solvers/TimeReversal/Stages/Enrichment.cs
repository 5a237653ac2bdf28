using Costate.Formulas;
using Costate.Regression;
using Rung = System.Func<Costate.Regression.BasisPlan, Costate.Regression.BasisPlan>;

namespace Costate.Solvers;

/// <summary>The bases of a solve: the first one, and for each family a ladder of plans of growing size.</summary>
internal sealed class Enrichment(Search search) : IStage
{
    /// <summary>Beyond this a sweep takes too long on a laptop for a basis that nobody asked for.</summary>
    private const int MostFeatures = 200;

    /// <summary>What a basis must leave unfitted, relative to the scale of the cost, for a new family to be tried.</summary>
    private const double WorthTrying = 5e-4;

    /// <summary>
    /// What a richer basis must gain to be kept. It is less tame in the tails, which few validation paths reach.
    /// </summary>
    private const double WorthKeeping = 2e-4;

    /// <summary>What a rung must have gained, and must leave unfitted, for the next one to be tried.</summary>
    private const double WorthClimbing = 5e-3;

    private readonly Problem problem = search.Plant.Problem;
    private readonly SolverOptions options = search.Context.Options;
    private readonly int n = search.Plant.States;

    /// <summary>Affine, with the user's features, and with the guess if that would be lost without it.</summary>
    public BasisPlan First => field ??= ProblemFeatures.Nonlinear([.. Given(), .. problem.Guess]) is { Length: > 0 } formulas
        ? new BasisPlan { Formulas = new FeatureFormulas(formulas, n) }
        : NeedsBentAdjoint ? BentAdjoint() : BasisPlan.Affine;

    private bool IsAsked => options.Basis is not (null or BasisKind.Auto);

    /// <summary>
    /// Where σ varies, the adjoint equation holds ∇φ, and if σ varies with the control then the control's does too.
    /// </summary>
    private bool NeedsBentAdjoint =>
        problem.Structure is { HasAdditiveNoise: false, IsLinearQuadratic: false }
            && options.Basis != BasisKind.Affine && n <= 16;

    /// <summary>Climbs each ladder for as long as the validation paths show a gain.</summary>
    public bool Suits(Candidate best) => problem.IsRandom || IsAsked;

    public Candidate Improve(Candidate current)
    {
        Func<bool> goesOn = () => search.History.IsOpen;
        Func<Candidate, BasisPlan, Candidate> descend = search.Descend;
        if (First is { HasAffineControl: true, Degree: 1 } && goesOn() && IsWorthwhile(PolynomialAdjoint(First), current, true))
            current = Better(current, descend(current, PolynomialAdjoint(First)));
        foreach (var ladder in Ladders().Append(Layers()))
        {
            foreach (var (step, rung) in ladder.Index())
            {
                var plan = rung((current.Plan ?? First) with { HasAffineControl = false });
                if (!goesOn() || !IsWorthwhile(plan, current, isFirstRung: step == 0))
                    break;
                var richer = descend(current, plan);
                double gain = richer.LeadOver(current);
                current = Better(current, richer);
                if (!(gain > WorthClimbing))
                    break;
            }
        }
        return current;
    }

    private Candidate Better(Candidate plain, Candidate richer) =>
        search.Validation(plain.Policy.Steps).Lead(richer, plain, plain.Residual - richer.Residual) > (plain.Plan is null ? 0 : WorthKeeping)
            ? richer
            : plain;

    /// <summary>
    /// A family that the user names gets its first rung at almost any size. Steps that fail also call for more freedom.
    /// </summary>
    private bool IsWorthwhile(BasisPlan plan, Candidate current, bool isFirstRung)
    {
        if (isFirstRung && IsAsked)
            return plan.CountFor(n) <= 10 * MostFeatures;
        // A sweep's prediction does not see how well the cost to go is fitted at a stop.
        if (plan.CountFor(n) > MostFeatures || problem.Structure.HasStops || current.Prediction is not { } sweep)
            return plan.CountFor(n) <= MostFeatures;
        bool isPlain = current.Plan == First || current.Plan is { HasAffineControl: true };
        double enough = !isFirstRung ? WorthClimbing : isPlain ? WorthTrying : 4 * WorthTrying;
        return current.Relative(sweep.Unfitted) > enough || (isFirstRung && current.HasStalled);
    }

    private IEnumerable<Node> Given() =>
        (options.Features ?? []).SelectMany(formula => problem.ParseFeature(formula, new SourceLocation("features")));

    /// <summary>A hundredth of the horizon, the longest step, is added to the time left, as no thinner layer is resolved.</summary>
    private Rung[] Layers() => !IsAsked && ProblemFeatures.Layers(search.Plant, 1.01 * problem.Horizon - Node.Time) is [_, ..] layers
        ? [plan => plan with { Formulas = new([.. plan.Formulas?.Nodes ?? [], .. layers], n) }] : [];

    private BasisPlan BentAdjoint()
    {
        var slopes = ProblemFeatures.CostSlopes(search.Plant);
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
        BasisKind.Affine or BasisKind.Network => [],
        BasisKind.Polynomial => [Polynomial()],
        BasisKind.Radial => [Radial()],
        BasisKind.Additive => [Additive()],
        _ when n == 1 => [Terms(), Additive()],
        _ when n == 2 => [Terms(), Radial()],
        _ when n <= 6 => [Terms(), Polynomial(), Additive(), Radial()],
        _ => [Terms(), Additive(), Polynomial()],
    };

    private Rung[] Terms() => n <= 24 && ProblemFeatures.Terms(search.Plant, 60) is { Length: > 0 } terms
        ? [plan => plan with { Formulas = new([.. plan.Formulas?.Nodes ?? [], .. terms], n) }] : [];

    private Rung[] Polynomial() =>
        Rungs(n <= 2 ? [3, 5, 7] : n <= 4 ? [3, 4] : [2, 3], (plan, degree) => plan with { Degree = degree });

    private Rung[] Additive() =>
        Rungs(n <= 2 ? [12, 24] : n <= 12 ? [9, 14] : [6, 9], (plan, count) => plan with { Additive = count });

    private Rung[] Radial() =>
        Rungs(n == 1 ? [12, 24] : n == 2 ? [24, 56, 112] : [48, 112], (plan, count) => plan with { Radial = count });

    private static Rung[] Rungs(int[] sizes, Func<BasisPlan, int, BasisPlan> resize) =>
        Array.ConvertAll<int, Rung>(sizes, size => plan => resize(plan, size));
}
