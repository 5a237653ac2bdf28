using Costate.Formulas;
using Costate.Regression;

namespace Costate.Solvers;

/// <summary>The default numbers of steps and particles. They follow from the problem alone, never from the clock.</summary>
internal static class Sizing
{
    public const int MostSteps = 20_000;

    private const int LeastSteps = 100;

    /// <summary>Paths above this size are not stored unless replay is asked for.</summary>
    private const double ReplayBytes = 1 << 30;

    /// <summary>Enough steps to follow the plant's fastest mode.</summary>
    public static int Steps(Problem problem, double fastestRate)
    {
        double rates = fastestRate * problem.Horizon;
        return (int)Math.Clamp(10 * Math.Ceiling(Math.Max(Math.Min(3 * rates, 400), rates) / 10 - 1e-3), LeastSteps, MostSteps);
    }

    /// <summary>The least number of steps at which the fastest mode does not blow up in the integrator.</summary>
    public static double StableSteps(Problem problem, double fastestRate) => Math.Ceiling(fastestRate * problem.Horizon / 3);

    /// <summary>Affine targets need only a full rank; others, many particles a feature, as far as the steps leave room.</summary>
    public static int Particles(Problem problem, BasisPlan plan, int steps)
    {
        double features = plan.CountFor(problem.StateCount);
        if (problem.Structure.IsLinearQuadratic && plan.IsAffine
            && (problem.Structure.HasAdditiveNoise || problem.NoiseCount <= 4))
            return WholeBlocks(Math.Max(512, 4 * features));
        double wanted = Math.Clamp(80 * features, 1024, 4096);
        return WholeBlocks(Math.Max(16 * features, wanted * Math.Min(1, 200.0 / steps)));
    }

    /// <summary>The most steps that halving may lead to, for the sake of time and of the policy's size.</summary>
    public static int MostRefinedSteps(Problem problem) => Math.Clamp(
        (problem.Structure.IsLinearQuadratic ? 400_000 : 4000) / (problem.StateCount * Math.Max(1, problem.StateCount / 4)),
        problem.StateCount <= 24 ? 2 * LeastSteps : 0,
        MostSteps);

    /// <summary>For the short trial runs that come before the solve proper.</summary>
    public static int PilotParticles(Problem problem) => problem.Structure.IsLinearQuadratic
        ? 32 * (1 + problem.StateCount / 8)
        : WholeBlocks(Math.Max(512, 8 * problem.StateCount));

    /// <summary>
    /// A convex problem has one basin, random starts find little among dozens of states, and a control that moves the noise is
    /// held back by a risk that a descent without noise does not see.
    /// </summary>
    public static bool IsWorthExploring(Problem problem) =>
        problem is { Structure: { IsConvex: false, IsLinearQuadratic: false }, StateCount: <= 24 }
        && !ControlMovesNoise(problem);

    public static bool HasAngle(Problem problem) => Array.Exists(problem.Periods, period => period > 0);

    /// <summary>A cost such as |u| makes the best control jump, which smooth features follow badly.</summary>
    public static bool HasControlKink(Problem problem) =>
        new Tape([problem.Running]).Nodes.Any(node => node.Op is Op.Abs or Op.Max or Op.Min && node.DependsOn(Role.Control));

    public static bool ControlMovesNoise(Problem problem) => problem.Noise.Any(term => term.DependsOn(Role.Control));

    public static int MostStarts(Problem problem, int steps) =>
        Math.Clamp(60_000 / (steps * Math.Max(4, problem.StateCount)), 4, 72);

    public static int HeldBack(Problem problem, int steps, int? particles) => problem.Structure.IsLinearQuadratic
        ? 512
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
