using System.Numerics;
using Costate.Numerics;
using Costate.Policies;

namespace Costate.Solvers;

/// <summary>
/// The gradient of Q(x, u) = E[cost of the step + cost to go from the next state], given the adjoint φ one step later.
/// Q_x is the adjoint equation over the step and Q_u is H_u dt, both with their tr(Zᵀσ) terms.
/// </summary>
/// <param name="plant">The dynamics.</param>
/// <param name="random">The signs of the cubature points, or with isSampled the noise of the forward paths.</param>
/// <param name="isSampled">Whether the particle's own next state stands in for the expectation, as in least-squares Monte Carlo.</param>
internal sealed class Backup(Plant plant, RandomStream random, bool isSampled)
{
    private const int MostExactNoises = 4;

    private readonly double[][] patterns = isSampled ? [Filled(plant.Problem.NoiseCount, 1)] : Patterns(plant.Problem);
    private readonly double[] steep = Filled(plant.Problem.NoiseCount, 1e100);
    private readonly double[] halfSteep = Filled(plant.Problem.NoiseCount, -0.5e100);
    private readonly double[] minusOnes = Filled(plant.Problem.NoiseCount, -1);
    private readonly double[] ones = Filled(plant.Problem.NoiseCount, 1);

    /// <summary>Borrows the increment that the cubature points of this step are reflections of: ±√dt, with random signs.</summary>
    public Rows DrawIncrement(Interval interval, Block block)
    {
        if (isSampled)
            return plant.DrawNoise(interval, random, block);
        var signs = random.Uniforms(block.Borrow(ones.Length), block, interval.Index);
        Elementwise.Affine(signs, signs, steep, halfSteep);
        Elementwise.Clamp(signs, signs, minusOnes, ones);
        Elementwise.Combine(signs, plant.NoiseLevel * Math.Sqrt(interval.Length), signs, 0, signs);
        return signs;
    }

    /// <summary>Borrows (Q_x, Q_u), stacked, at the control u.</summary>
    public Rows Gradient(in BackupPoint at, Rows u, Block block)
    {
        var mean = block.Borrow(plant.States + plant.Controls).Clear();
        foreach (var pattern in patterns)
        {
            using var scope = block.Scope();
            var w = block.Borrow(pattern.Length);
            Elementwise.Affine(w, at.Increment, pattern, default);
            var y = Adjoint(at.Next, plant.Step.Advance(at.Interval, at.State, u, w, block).State, block).Add(1, at.Residual);
            mean.Add(1.0 / patterns.Length, plant.Step.Pullback(block.Borrow(mean.Height), at.Interval, at.State, u, w, y, block));
        }
        return mean;
    }

    private static double[] Filled(int count, double value) => [.. Enumerable.Repeat(value, count)];

    /// <summary>
    /// Opposite points cancel the noise exactly to first order, which is the whole advantage over sampling it. What is left,
    /// the products of two different noises, has mean 0; where σ varies it matters more, and Hadamard signs remove it too.
    /// </summary>
    private static double[][] Patterns(Problem problem)
    {
        int noises = problem.NoiseCount;
        if (noises == 0)
            return [[]];
        bool isExact = !problem.Structure.HasAdditiveNoise && noises <= MostExactNoises;
        var patterns = new double[isExact ? 2 * BitOperations.RoundUpToPowerOf2((uint)noises) : 2][];
        for (int p = 0; p < patterns.Length; p++)
        {
            patterns[p] = new double[noises];
            for (int j = 0; j < noises; j++)
                patterns[p][j] = (BitOperations.PopCount((uint)(p / 2 & j)) + p) % 2 == 0 ? 1 : -1;
        }
        return patterns;
    }

    private Rows Adjoint(Slice? next, Rows x, Block block)
    {
        if (next is null)
            return plant.Step.Terminal(x, block)[1..];
        var y = block.Borrow(x.Height);
        next.Evaluate(default, y, x, block);
        return y;
    }
}

/// <summary>Where a <see cref="Backup"/> is taken.</summary>
/// <param name="Interval">The time step.</param>
/// <param name="Next">The slice at its end, or null for the terminal cost.</param>
/// <param name="State">The reversed particles at its start.</param>
/// <param name="Residual">The part of each particle's adjoint at its end that the slice does not hold.</param>
/// <param name="Increment">From <see cref="Backup.DrawIncrement"/>.</param>
internal readonly record struct BackupPoint(Interval Interval, Slice? Next, Rows State, Rows Residual, Rows Increment);
