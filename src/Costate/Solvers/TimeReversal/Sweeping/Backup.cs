using System.Numerics;
using Costate.Numerics;

namespace Costate.Solvers;

/// <summary>Fills in a function of the state, for a block of particles.</summary>
internal delegate void StateFunction(Rows result, Rows x, Block block);

/// <summary>How the expectation over one step's noise is taken.</summary>
internal enum Expectation
{
    /// <summary>The particle's own next state stands in for it, as in least-squares Monte Carlo.</summary>
    Sampled,

    /// <summary>
    /// By two opposite points. They cancel the noise to first order, which is the whole advantage over sampling.
    /// </summary>
    Opposite,

    /// <summary>By points with Hadamard signs, which also cancel the products of different noises, if there are few.</summary>
    Orthogonal,
}

/// <summary>Where a <see cref="Backup"/> is taken.</summary>
/// <param name="Interval">The time step.</param>
/// <param name="NextAdjoint">φ at its end.</param>
/// <param name="State">The reversed particles at its start.</param>
/// <param name="Residual">The part of each particle's adjoint at its end that φ does not hold.</param>
/// <param name="Increment">From <see cref="Backup.DrawIncrement"/>.</param>
internal readonly record struct BackupPoint(TimeStep Interval, StateFunction NextAdjoint,
    Rows State, Rows Residual, Rows Increment)
{
    public Units Units { get; init; }
}

/// <summary>
/// Q(x, u) = E[cost of the step + cost to go from the next state], and its gradient given the adjoint φ one step later.
/// Q_x is the adjoint equation over the step and Q_u is H_u dt, both with their tr(Zᵀσ) terms.
/// </summary>
/// <param name="plant">The dynamics.</param>
/// <param name="expectation">The rule for E.</param>
/// <param name="random">The signs of the cubature points or, if the rule is to sample, the noise of the forward paths.</param>
internal sealed class Backup(Plant plant, Expectation expectation, RandomStream random)
{
    private readonly double[][] patterns = Patterns(plant, expectation);

    /// <summary>
    /// Whether the orthogonal rule is affordable. It takes two points for each noise, and is worth more of them where the control
    /// moves the noise: the products that it cancels are then as large as Q_u itself.
    /// </summary>
    public static bool IsExact(Problem problem) => problem.NoiseCount <= (problem.Structure.HasControlledNoise ? 32 : 4);

    /// <summary>
    /// Borrows the increment that the cubature points of this step are reflections of: ±√dt, with random signs.
    /// </summary>
    public Rows DrawIncrement(TimeStep interval, Block block) => expectation == Expectation.Sampled
        ? plant.DrawNoise(interval, random, block)
        : random.Signs(block.Borrow(plant.Problem.NoiseCount), block, interval.Index, Math.Sqrt(interval.Length));

    /// <summary>Borrows (Q_x, Q_u), stacked, at the control u.</summary>
    public Rows Gradient(in BackupPoint at, Rows u, Block block)
    {
        var mean = block.Borrow(plant.States + plant.Controls).Clear();
        foreach (var pattern in patterns)
        {
            using var scope = block.Scope();
            var w = Reflect(at.Increment, pattern, block);
            Rows y = block.Borrow(plant.Step.PulledHeight), gradient = block.Borrow(mean.Height);
            at.NextAdjoint(y, plant.Step.Advance(at.Interval, at.State, u, w, block).State, block);
            y[..plant.States].Add(1, at.Residual);
            mean.Add(1.0 / patterns.Length, plant.Step.Pullback(gradient, at.Interval, at.State, u, w, y, block));
        }
        return mean;
    }

    /// <summary>
    /// Borrows (Q_x, Q_u, Q), given the adjoint and the cost to go at the end of the step, stacked. If touch has a row, the
    /// chance of meeting a rough stop is added to it.
    /// </summary>
    public Rows GradientAndValue(in BackupPoint at, StateFunction next, Rows u, Block block, Rows touch = default)
    {
        var mean = block.Borrow(plant.States + plant.Controls + 1).Clear();
        foreach (var pattern in patterns)
        {
            using var scope = block.Scope();
            Rows w = Reflect(at.Increment, pattern, block), later = block.Borrow(plant.States + 1), q = block.Borrow(mean.Height);
            var step = plant.Step.Advance(at.Interval, at.State, u, w, block);
            next(later, step.State, block);
            later[..^1].Add(1, at.Residual);
            plant.Step.Pullback(q[..^1], at.Interval, at.State, u, w, later[..plant.Step.PulledHeight], block);
            later[plant.States..at.Residual.Height].Add(1, at.Residual[plant.States..]);
            if (touch.Height > 0)
                touch.Add(1.0 / patterns.Length, step.Touch);
            Elementwise.MultiplyAdd(q[^1..].CopyFrom(step.Cost), later[^1..], step.Weight);
            mean.Add(1.0 / patterns.Length, q);
        }
        return mean;
    }

    private static Rows Reflect(Rows increment, double[] signs, Block block)
    {
        var reflection = block.Borrow(signs.Length);
        Elementwise.Affine(reflection, increment, signs, default);
        return reflection;
    }

    /// <summary>Rows of a Hadamard matrix, each followed by its opposite.</summary>
    private static double[][] Patterns(Plant plant, Expectation expectation)
    {
        int noises = plant.Problem.NoiseCount;
        int count = expectation == Expectation.Sampled || noises == 0 ? 1
            : expectation == Expectation.Opposite || !IsExact(plant.Problem) ? 2
            : 2 * (int)BitOperations.RoundUpToPowerOf2((uint)noises);
        var signs = Matrix.From(count, noises, (p, j) => (BitOperations.PopCount((uint)(p / 2 & j)) + p) % 2 == 0 ? 1 : -1);
        return [.. Enumerable.Range(0, count).Select(p => signs.Row(p).ToArray())];
    }
}
