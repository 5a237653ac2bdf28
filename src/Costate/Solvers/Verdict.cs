using static System.FormattableString;

namespace Costate.Solvers;

/// <summary>What a search can do about a <see cref="Finding"/> by itself.</summary>
[Flags]
internal enum Remedy
{
    None = 0,
    MoreSteps = 1,
    MoreParticles = 2,
}

/// <summary>A cause for doubt, with its measure, its threshold and what to try.</summary>
internal sealed record Finding(string Text, Remedy Remedy = Remedy.None)
{
    /// <summary>Whether the solve cannot be called converged beside it. Otherwise it is a warning.</summary>
    public bool IsDecisive { get; init; }
}

/// <summary>What a search measured of its own result, in units of cost.</summary>
/// <param name="Cost">The cost on its own paths, with the control held over each step.</param>
/// <param name="StandardError">The standard error of that.</param>
/// <param name="Scale">What the control can change.</param>
/// <param name="Residual">What its last sweep saw left to gain, with the fitted adjoint; +∞ if there was none.</param>
/// <param name="StepError">The estimated error of the time steps.</param>
internal sealed record Evidence(double Cost, double StandardError, double Scale, double Residual, double StepError);

/// <summary>
/// Whether the evidence agrees that a policy is optimal: little is left to gain, fresh paths cost what those of the fit did, and
/// the time step is resolved. Each threshold is a part of what the control can change.
/// </summary>
/// <param name="evidence">From the search.</param>
/// <param name="fresh">The cost on fresh paths.</param>
/// <param name="settings">Those that the search used.</param>
/// <param name="problem">The problem, in whose terms the findings are told.</param>
internal sealed class Verdict(Evidence evidence, Estimate fresh, SolverOptions settings, Problem problem)
{
    /// <summary>A residual also holds the noise of the adjoint, so it overstates what is left to gain several times.</summary>
    private const double LargestGap = 0.1;

    /// <summary>For the costs themselves, which mean what they say.</summary>
    private const double LargestExcess = 0.02;

    /// <summary>The errors of single steps are added up without their signs, though many cancel.</summary>
    private const double LargestStepError = 0.05;

    /// <summary>
    /// The gap to report. An adjoint that is integrated along single paths is noisy, and where a control is almost free, H turns
    /// that noise into any gap at all. The same residual under the fitted adjoint is then the one that means something.
    /// </summary>
    public OptimalityGap? Tighter(OptimalityGap? pathwise) =>
        pathwise?.Value > Math.Max(LargestGap * evidence.Scale, evidence.Residual) ? new(evidence.Residual, 0, IsBound: false)
            : pathwise;

    public Finding? OnGap(OptimalityGap? gap) =>
        SurelyLeft(gap) is var left && left > LargestGap * evidence.Scale && left < double.MaxValue
            ? Decisive(
                Invariant($"the optimality gap is {gap?.Value ?? left:G3}, {Beyond(LargestGap)}, so a better policy may exist; ")
                + "try a guess for the control, another --seed, or a richer --basis",
                Remedy.MoreParticles)
            : null;

    public Finding? OnSteps() => evidence.StepError > LargestStepError * evidence.Scale
        ? Decisive(
            Invariant($"halving the time steps would change the {problem.Word} by up to {evidence.StepError:G3}, ")
            + Invariant($"{Beyond(LargestStepError)}; use more --steps than {settings.Steps}"),
            Remedy.MoreSteps)
        : null;

    /// <summary>A control that is held over each step shifts the cost by a part of order 1 / steps.</summary>
    public Finding? OnFit()
    {
        double allowed = LargestExcess + 1.0 / settings.Steps!.Value;
        // A few paths that blow up make the error as large as the excess, and are no excuse for it.
        double chance = 3 * double.Hypot(Math.Min(fresh.StandardError, allowed / 3 * evidence.Scale), evidence.StandardError);
        return fresh.Mean - evidence.Cost > chance + allowed * evidence.Scale
            ? Decisive(
                $"fresh paths {Verb} {Against("those of the fit", evidence.Cost, allowed)}, "
                + "so the policy has learnt its particles or its time grid; "
                + Invariant($"use more --particles than {settings.Particles}, ")
                + Invariant($"more --steps than {settings.Steps}, or a smaller --basis"),
                Remedy.MoreParticles | Remedy.MoreSteps)
            : null;
    }

    /// <summary>A continuous feedback should cost no more than the held one. If it does, shorter steps are worth a try.</summary>
    public Remedy Advice => fresh.Mean - evidence.Cost > 3 * double.Hypot(fresh.StandardError, evidence.StandardError)
        + LargestExcess / 10 * evidence.Scale
        ? Remedy.MoreSteps
        : Remedy.None;

    /// <summary>Against an optimum that is known, exactly or by an estimate.</summary>
    public Finding? OnOptimum(Estimate? optimum) =>
        Exceeds(optimum)
            ? Decisive(
                $"the policy {Verb}s {Against("the optimum", optimum!.Value.Mean, LargestExcess)}; "
                + Invariant($"use more --steps than {settings.Steps}, more --particles, or a richer --basis"),
                Remedy.MoreSteps)
            : null;

    public Finding? OnUncontrolled(Estimate? idle) => Exceeds(idle)
        ? Decisive(
            $"the policy {Verb}s {Against("no control at all", idle!.Value.Mean, LargestExcess)}; "
            + Invariant($"try a guess for the control, or more --steps than {settings.Steps}"),
            Remedy.MoreSteps)
        : null;

    private string Verb => problem.IsReward ? "earn" : "cost";

    /// <summary>A gap's wide error is no excuse for it where the search's own residual is as large.</summary>
    private double SurelyLeft(OptimalityGap? gap) => gap is var (value, error, _)
        ? Math.Clamp(evidence.Residual < double.MaxValue ? evidence.Residual : 0, value - 2 * error, value)
        : evidence.Residual;

    private bool Exceeds(Estimate? other) =>
        other is var (mean, error)
            && fresh.Mean - mean > 3 * double.Hypot(fresh.StandardError, error) + LargestExcess * evidence.Scale;

    private static Finding Decisive(string text, Remedy remedy) => new(text, remedy) { IsDecisive = true };

    private string Beyond(double part) =>
        Invariant($"above {part * evidence.Scale:G3} ({100 * part:F0}% of the {problem.Word} that the control can change)");

    private string Against(string other, double cost, double part) =>
        Invariant($"{problem.AsStated(fresh.Mean):G6} and {other} {problem.AsStated(cost):G6}, a difference {Beyond(part)}");
}
