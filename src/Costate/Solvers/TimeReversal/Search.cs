using Costate.Numerics;
using Costate.Regression;
using Costate.Simulation;

namespace Costate.Solvers;

/// <summary>What the stages of one solve share: its particles, its validation paths and its history.</summary>
internal sealed class Search(SolveContext context, Plant plant)
{
    private const int ComparisonPaths = 2 * Block.Size;

    /// <summary>The parts that each step is cut into, to see whether a fall of the cost is the doing of the steps.</summary>
    private const int ConfirmingParts = 4;

    /// <summary>The last descent's particles serve the next one of the same size, as they may take most of the memory.</summary>
    private ((int Particles, int Steps) Size, Descent Descent)? prepared;

    private (Policy Held, Policy Continuous)? collocated;
    private (Policy Held, StepErrors Errors)? stepErrors;

    public SolveContext Context => context;

    public Plant Plant => plant;

    public DescentFactory Factory { get; } = new(context, context.Engine, plant);

    public SearchHistory History { get; } = new(context);

    /// <summary>The factor on the default numbers of particles and validation paths.</summary>
    public int Multiple { get; set; } = 1;

    /// <summary>The noise-free optima that the multi-start found, the cheapest first.</summary>
    public Policy[] Routes { get; set; } = [];

    /// <summary>The most that a policy might gain by choosing among those routes as the noise unfolds.</summary>
    public double RouteGain { get; set; }

    public BasisBudget Budget { get => field ??= BasisBudget.Unlimited(History); set; }

    private SolverOptions Options => context.Options;

    private Problem Problem => plant.Problem;

    public ValidationPaths Validation(int steps) =>
        Factory.Validation(Sizing.ValidationPaths(Problem, steps, Options.Particles) * Multiple);

    public Candidate Measure(Policy policy) => Validation(policy.Steps).Measure(policy);

    public Candidate Descend(Candidate from, BasisPlan plan)
    {
        int steps = from.Policy.Steps;
        double work = SweepWork(plan, steps);
        if (!History.IsOpen)
            return from;
        var end = DescentOn(plan, steps).Run(
            from, (best, stepSize) => History.Record(best, plan.ToString(), stepSize, work) && Budget.Grant(work));
        if (end.HasStalled || end.Relative(end.Prediction?.Gain ?? 0) > Tolerances.FarMove)
            RefuseUnbounded(end);
        return end;
    }

    public double SweepWork(BasisPlan plan, int steps) =>
        Sizing.SweepWork(Problem, plan, steps, IsNoiseFree(plan) ? Rows.Granule : SizeFor(plan, steps).Particles);

    /// <summary>A start that no step improves on still needs its adjoint.</summary>
    public Candidate WithAdjoint(Candidate start, BasisPlan plan) =>
        OnParticles(plan, start.Policy.Steps).Adopt(start) is { IsFinite: true } adopted ? adopted : start;

    /// <summary>The policy as a continuous feedback, unless that is measurably dearer than the held one.</summary>
    public Policy Continuous(Candidate held)
    {
        var policy = Collocate(held);
        if (policy == held.Policy)
            return policy;
        var (lead, error) = ContinuousLead(policy, held.Policy);
        double allowance = Math.Min(Tolerances.Confidence * error, Tolerances.SameOptimum * held.Scale);
        return held.Relative(lead + allowance) > -Tolerances.Descent ? policy : held.Policy;
    }

    public StepErrors StepErrors(Candidate held)
    {
        if (stepErrors?.Held != held.Policy)
        {
            var cloud = context.Engine.Cloud(Problem.IsRandom ? Block.Size : 1);
            stepErrors = (held.Policy, new(plant, cloud, context.Random(Purpose.Validation), held.Policy, Collocate(held)));
        }
        return stepErrors!.Value.Errors;
    }

    public (int Particles, ReversalKind Reversal) SizeFor(BasisPlan plan, int steps)
    {
        int particles = Options.Particles ?? Multiple * Sizing.Particles(Problem, plan, steps);
        var asked = Options.Method == Method.Lsmc ? ReversalKind.Replay : Options.Reversal;
        return (particles, asked ?? Sizing.Reversal(Problem, particles, steps));
    }

    public Policy Collocate(Candidate held)
    {
        if (held.Plan is { } plan && collocated?.Held != held.Policy)
            collocated = (held.Policy, DescentOn(plan, held.Policy.Steps).Collocate(held) ?? held.Policy);
        return held.Plan is null ? held.Policy : collocated!.Value.Continuous;
    }

    /// <summary>
    /// By how much one policy is cheaper than another as a continuous feedback, on common noise. It is +∞ if only the paths of
    /// the first stay finite, and −∞ if they do not.
    /// </summary>
    private Estimate ContinuousLead(Policy first, Policy second)
    {
        ClosedLoop one = new(first, Problem), other = new(second, Problem);
        var grid = Stiffness.Resolve(one, StepGrid.Of(one).Halved(), Sizing.MostSteps);
        var sample = new CostSampler(context.Engine, context.Random(Purpose.Validation).Branch(0))
            .Sample(Problem.IsRandom ? ComparisonPaths : 1, grid, other, one);
        return sample.Difference() ?? new Estimate(sample.Cost(1) is null ? double.NegativeInfinity : double.PositiveInfinity, 0);
    }

    /// <summary>A cost that falls without end has no floor, unless it is the time steps that let it fall.</summary>
    private void RefuseUnbounded(Candidate best)
    {
        if (History.First is not { } first || !(first.Cost - best.Cost > Tolerances.Bottomless * first.Magnitude))
            return;
        var finer = Validation(best.Policy.Steps).MeasureOn(best.Policy, best.Policy.Grid.Subdivided(_ => ConfirmingParts));
        string fall = FormattableString.Invariant($"fallen from {first.Cost:G3} to {best.Cost:G3}");
        throw !finer.IsFinite || first.Cost - finer.Cost > Tolerances.Runaway * first.Magnitude
            ? Faults.Unbounded($"it has {fall}, and goes on falling")
            : new SolveFailedException(
                $"the cost has {fall}, but shorter time steps do not confirm it; use more --steps, or bound the controls");
    }

    /// <summary>Without any randomness one route is all that matters, and an affine law about it needs no cloud.</summary>
    private bool IsNoiseFree(BasisPlan plan) =>
        plan.IsAffine && Problem is { IsRandom: false, Structure: { IsLinearQuadratic: false, HasStops: false } };

    private IDescent DescentOn(BasisPlan plan, int steps) =>
        IsNoiseFree(plan) ? new NoiseFreeDescent(plant) : OnParticles(plan, steps);

    private Descent OnParticles(BasisPlan plan, int steps)
    {
        var (particles, reversal) = SizeFor(plan, steps);
        if (prepared?.Size != (particles, steps))
        {
            prepared = null;
            Sizing.CheckMemory(Problem, particles, steps, reversal, context.Engine.Ranks);
            prepared = ((particles, steps), Factory.Descent(Validation(steps), particles, steps, reversal));
        }
        var descent = prepared!.Value.Descent with { Plan = plan };
        return plan.IsAffine || plan.HasAffineControl ? descent : descent with { Limits = DescentLimits.Rich };
    }
}
