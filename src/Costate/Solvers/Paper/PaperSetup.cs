using Costate.Numerics;

namespace Costate.Solvers;

/// <summary>What the forward and the reversed particles of the paper's algorithm share.</summary>
/// <param name="Model">The problem.</param>
/// <param name="Grid">Its matrices at each time.</param>
/// <param name="Cloud">The particles.</param>
/// <param name="Seed">The seed of their starts and their noise.</param>
internal sealed record PaperSetup(LinearModel Model, Instant[] Grid, Cloud Cloud, long Seed)
{
    /// <summary>A direction in which the particles spread by less than this, in relative variance, counts as flat.</summary>
    public const double Flat = 1e-11;

    /// <summary>η.</summary>
    public double StepSize { get; init; }

    /// <summary>Whether to store the noise, or to draw it again in each iteration.</summary>
    public bool KeepsShocks { get; init; }

    /// <summary>The feedback that gives the first control paths; null for zero.</summary>
    public Policy? Start { get; init; }

    public PaperEquations Equations { get; } = new(Model.Problem, Grid.Length - 1);

    public int States { get; } = Model.Size - 1;

    public int Controls { get; } = Model.Controls;

    public int Steps { get; } = Grid.Length - 1;

    /// <summary>Makes a matrix that acts on (1, X − from) act on (1, X − to), in place.</summary>
    public static Matrix Recentre(Matrix map, double[] from, double[] to)
    {
        for (int i = 0; i < map.Height; i++)
        {
            for (int j = 0; j < from.Length; j++)
                map[i, 0] += map[i, 1 + j] * (to[j] - from[j]);
        }
        return map;
    }

    /// <summary>Σ (1, d) (1, d)ᵀ, from sums that begin with Σ d (1, d)ᵀ.</summary>
    public Matrix SecondMoments(ReadOnlySpan<double> sums)
    {
        var moments = new Matrix(States + 1, States + 1);
        sums[..(States * (States + 1))].CopyTo(moments.Data.AsSpan(States + 1));
        moments[0, 0] = Cloud.Particles;
        for (int i = 1; i <= States; i++)
            moments[0, i] = moments[i, 0];
        return moments;
    }

    /// <summary>Rows for each particle, the first of them ones.</summary>
    public ParticleArray AllocateParticles(int height)
    {
        var particles = Cloud.Allocate(height);
        Cloud.ForEach(block => Elementwise.Fill(particles[block][..1], 1));
        return particles;
    }

    /// <summary>Sets the controls at time k to the starting feedback.</summary>
    public void StartControls(Rows u, int k, double[] centre, Rows d, Block block)
    {
        using var scope = block.Scope();
        Start!.Evaluate(k * Equations.TimeStep, u, block.Borrow(0), block.Borrow(States).Fill(centre).Add(1, d), block);
    }
}
