using Costate.Numerics;
using Costate.Regression;
using Costate.Simulation;

namespace Costate.Solvers;

/// <summary>The default numbers of steps and particles. They follow from the problem alone, never from the clock.</summary>
internal static class Sizing
{
    public const int MostSteps = 20_000;

    /// <summary>Random starts find little among more states than this.</summary>
    public const int MostStatesForMultiStart = 24;

    /// <summary>
    /// The <see cref="Work"/> after which a search ends that the user has set no limit to: a few minutes of one core.
    /// </summary>
    public const double MostWork = 2e11;

    /// <summary>A search that has taken more <see cref="Work"/> than this is not repeated with more particles or steps.</summary>
    public const double MostWorkToResume = 3e9;

    /// <summary>No run of a network's training is begun that would take its <see cref="Work"/> beyond this.</summary>
    public const double MostNetworkWork = 2.5e10;

    /// <summary>
    /// The control jumps at a barrier or a dear stop. What more steps than these seem to mend there is the error of the fit.
    /// </summary>
    private const int MostStepsAtBorder = 300;

    /// <summary>So many routes guide the estimate of the global optimum, beside the policy.</summary>
    public const int MostGuides = 4;

    private const int LeastSteps = 100;

    /// <summary>Paths above this size are not stored unless replay is asked for.</summary>
    private const double ReplayBytes = 1 << 30;

    /// <summary>
    /// Three steps for each time constant of a mode, or as many as can be afforded, but at least one. The control is fastest at
    /// the border of a stop, where the errors of the steps are not measured, so stops start with more.
    /// </summary>
    public static int Steps(Problem problem, double rate)
    {
        double constants = rate * problem.Horizon, affordable = HasCheapSteps(problem) ? 3000 : 400;
        double wanted = Math.Max(Math.Min(3 * constants, affordable), constants);
        return (int)Math.Clamp(
            10 * Math.Ceiling(wanted / 10 - 1e-3), LeastSteps * (problem.Structure.HasStops ? 2 : 1), MostSteps);
    }

    /// <summary>Whether a few sweeps on a few particles solve the problem.</summary>
    public static bool HasCheapSteps(Problem problem) => problem.Structure.IsLinearQuadratic || !problem.IsRandom;

    /// <summary>Affine targets need only a full rank; others, many particles a feature, as far as the steps leave room.</summary>
    public static int Particles(Problem problem, BasisPlan plan, int steps)
    {
        double features = plan.CountFor(problem.StateCount);
        if (problem.Structure.IsLinearQuadratic && plan.IsAffine
            && (problem.Structure.HasAdditiveNoise || Backup.IsExact(problem)))
            return Rows.Granule * (int)Math.Ceiling(Math.Max(64, 4 * (features + problem.ControlCount)) / Rows.Granule);
        double wanted = Math.Clamp(80 * features, 1024, 4096);
        return WholeBlocks(Math.Max(16 * features, wanted * Math.Min(1, 200.0 / steps)));
    }

    /// <summary>The <see cref="Work"/> of one sweep and its validation, roughly.</summary>
    public static double SweepWork(Problem problem, BasisPlan plan, int steps, int particles) =>
        steps * (3e4 + particles * (10 * Integrator.Of(problem).StepWork + 15 * plan.CountFor(problem.StateCount)));

    /// <summary>The most steps that refining may lead to, for the sake of time and of the policy's size.</summary>
    public static int MostRefinedSteps(Problem problem, BasisPlan plan) => (int)Math.Clamp(
        (HasCheapSteps(problem) ? 400_000 : 40_000) / (problem.StateCount * plan.CountFor(problem.StateCount)),
        0,
        HasBorder(problem) ? MostStepsAtBorder : MostSteps);

    private static bool HasBorder(Problem problem) =>
        Array.Exists(problem.Barriers, barrier => barrier.Order > 0) || Array.Exists(problem.Chances, chance => chance.Stop >= 0);

    /// <summary>
    /// The units in each layer of a network. More than 64 gain less than longer training does in the same time.
    /// </summary>
    public static int NetworkWidth(Problem problem) => 16 * Math.Clamp(problem.StateCount, 2, 4);

    /// <summary>A convex problem has one basin, and needs no random starts.</summary>
    public static int MostStarts(Problem problem, int steps) =>
        problem.Structure.IsConvex ? 0 : Math.Min(15_000 / (steps * Math.Max(4, problem.StateCount)) * 4, 72);

    public static int ValidationPaths(Problem problem, int steps, int? particles) => !problem.IsRandom ? 1
        : problem.Structure.IsLinearQuadratic ? Block.Size
        : WholeBlocks(Math.Clamp(4096 * Math.Min(1, 200.0 / steps), Math.Min(particles / 4 ?? 512, 65_536), 65_536));

    /// <summary>Replay is the most accurate and the fastest, for as long as the paths fit in memory.</summary>
    public static ReversalKind Reversal(Problem problem, int particles, int steps) =>
        PathBytes(problem, particles, steps) <= ReplayBytes ? ReversalKind.Replay
        : problem.Structure.IsLinearQuadratic || problem.StateCount > 20 ? ReversalKind.Gaussian
        : ReversalKind.Mixture;

    /// <summary>Refuses at once what would run out of memory later.</summary>
    public static void CheckMemory(Problem problem, int particles, int steps, ReversalKind reversal, int ranks)
    {
        double n = problem.StateCount, m = problem.ControlCount;
        double paths = reversal == ReversalKind.Replay ? PathBytes(problem, particles, steps) : 0;
        double needed = 1.05 * (8.0 * particles * (3 * n + m) + paths) / ranks + 2 * steps * (8 * (n + m) * (n + 1) + 400);
        double available = GC.GetGCMemoryInfo().TotalAvailableMemoryBytes;
        if (needed <= 0.9 * available)
            return;
        string advice = reversal == ReversalKind.Replay ? ", or --reversal gaussian or mixture, which store no paths" : "";
        throw new InputException(FormattableString.Invariant(
            $"{particles} particles over {steps} steps need {needed / 1e9:F1} GB of memory, ")
            + FormattableString.Invariant($"and {available / 1e9:F1} GB is available; ")
            + $"use fewer particles or steps{advice}");
    }

    private static double PathBytes(Problem problem, int particles, int steps) =>
        8.0 * particles * (steps + 1.0) * problem.StateCount;

    private static int WholeBlocks(double particles) => 512 * (int)Math.Ceiling(particles / 512);
}
