using Costate.Regression;

namespace Costate.Solvers;

/// <summary>Is told of each sweep: the best policy so far, and the step size, 0 if the step was rejected. Returns whether to go on.</summary>
internal delegate bool SweepObserver(Trial best, double stepSize);

/// <summary>Where a descent ended.</summary>
/// <param name="Best">The best policy found.</param>
/// <param name="Promise">The further gain that the last sweep predicted, relative to the scale of the cost.</param>
internal sealed record DescentResult(Trial Best, double Promise);

/// <summary>Sweeps on one basis for as long as the cost on held-back particles falls.</summary>
internal sealed record Descent(Plant Plant, Sweep Sweep, HeldBackPaths HeldBack)
{
    /// <summary>The gain, relative to the scale of the cost, that is not worth another sweep.</summary>
    public double Tolerance { get; init; } = 1e-4;

    public int MostSweeps { get; init; } = 60;

    /// <summary>How many steps in a row may be rejected.</summary>
    public int Patience { get; init; } = 5;

    public double LargestStep { get; init; } = 1;

    /// <summary>See <see cref="SweepSettings.Memory"/>.</summary>
    public double Memory { get; init; } = Tuning.Get("mem", 0.1);

    /// <summary>The spread of the fitting particles, relative to the distance that each state travels.</summary>
    public double Jitter { get; init; } = Tuning.Get("jit", 0.02);

    public DescentResult Run(Trial start, BasisPlan plan, SweepObserver? observe = null)
    {
        var best = start;
        double stepSize = LargestStep, promise = double.PositiveInfinity, lastGain = double.PositiveInfinity;
        for (int sweeps = 0, rejections = 0; sweeps < MostSweeps && rejections < Patience; sweeps++)
        {
            if (rejections == 0)
                Sweep.Paths.SimulateForward(best.Policy, JitterFor(best));
            // Moving the features costs a fresh fit of the policy, which only a cloud that has moved far can repay.
            bool movesBasis = plan.IsAffine || best.Plan != plan || (rejections == 0 && lastGain > Tuning.Get("move", 0.02));
            var result = Sweep.Run(best.Policy, new SweepSettings(plan, stepSize, movesBasis, Memory));
            var trial = result is null ? null : Judge(result, plan);
            bool isAccepted = trial is { IsFinite: true } && trial.Cost <= best.Cost;
            if (isAccepted)
                (lastGain, best) = (Relative(best.Cost - trial!.Cost, trial), trial);
            promise = result is null ? promise : Relative(result.Promise, best);
            Tuning.Log($"  [{plan} N={Sweep.Paths.Cloud.Particles} K={best.Policy.Steps} noise {Plant.NoiseLevel}] a={stepSize:G2} mv={movesBasis} cost {trial?.Cost:G6} best {best.Cost:G6} promise {promise:G2} left {Relative(result?.Leftover ?? 0, best):G2} scale {best.Scale:G3} unexpl {best.Unexplained:G3}");
            bool isSettled = promise < Tolerance || (isAccepted && lastGain < Tolerance * Math.Sqrt(stepSize / LargestStep));
            if (observe?.Invoke(best, isAccepted ? stepSize : 0) == false || (isSettled && best.Plan is not null))
                break;
            stepSize = isAccepted ? Math.Min(LargestStep, stepSize * (rejections == 0 ? 2 : 1)) : stepSize / 3;
            rejections = isAccepted ? 0 : rejections + 1;
        }
        return new DescentResult(best, promise);
    }

    /// <summary>
    /// A sweep on particles that stay at the start: a regulator for the plant as it is there. It is a way in when
    /// the paths of the starting policy run so far away that nothing can be learnt on them.
    /// </summary>
    public Trial? Stabilise(Trial start)
    {
        Sweep.Paths.SimulateForward(start.Policy, Array.ConvertAll(Plant.StateScale, scale => Jitter * scale), isFrozen: true);
        return Sweep.Run(start.Policy, new SweepSettings(BasisPlan.Affine, 1, MovesBasis: true, Memory: 0)) is { } result
            ? Judge(result, BasisPlan.Affine)
            : null;
    }

    /// <summary>The policy on a basis, with its own adjoint and no step taken.</summary>
    public Trial? Adopt(Trial start, BasisPlan plan)
    {
        Sweep.Paths.SimulateForward(start.Policy, JitterFor(start));
        return Sweep.Run(start.Policy, new SweepSettings(plan, 0, MovesBasis: true, Memory)) is { } result ? Judge(result, plan) : null;
    }

    public Policy? Collocate(Trial held)
    {
        Sweep.Paths.SimulateForward(held.Policy, JitterFor(held));
        return Sweep.Collocate(held.Policy);
    }

    private static double Relative(double change, Trial trial) => change == 0 ? 0 : change / trial.Scale;

    private Trial Judge(SweepResult result, BasisPlan plan) =>
        HeldBack.Measure(result.Policy) with { Effort = result.Effort, Leftover = result.Leftover, Plan = plan };

    private double[] JitterFor(Trial trial)
    {
        var jitter = new double[Plant.States];
        for (int i = 0; i < jitter.Length; i++)
            jitter[i] = Jitter * (trial.Excursion[i] is > 0 and < double.MaxValue ? trial.Excursion[i] : Plant.StateScale[i]);
        return jitter;
    }
}
