using System.Runtime.CompilerServices;
using Costate.Numerics;
using Costate.Simulation;

namespace Costate.Solvers;

/// <summary>The Gaussian law of the forward particles.</summary>
/// <param name="Cost">Their mean cost.</param>
/// <param name="Means">m at each time.</param>
/// <param name="Follmer">b dt = D Σ⁻¹ (X − m) dt for the step back from each time but the first, as a map of (1, X − m).</param>
/// <param name="FinalCovariance">Σ at the horizon.</param>
internal sealed record ForwardLaw(double Cost, double[][] Means, Matrix[] Follmer, Matrix FinalCovariance);

/// <summary>
/// Steps 1 and 2 of the paper's algorithm, and the forward half of step 4. Each particle has a control path of its own. No
/// state path is stored: the gradient step simulates the last iteration's again, beside the new one.
/// </summary>
internal sealed class ForwardParticles
{
    /// <summary>The sums that one pass over the particles may gather. A small problem takes all its steps in one.</summary>
    private const int SumsPerPass = 1 << 14;

    private readonly PaperSetup setup;
    private readonly RandomStream random;
    private readonly StartSampler starts;
    private readonly Shocks shocks;
    private readonly ParticleArray controls;
    private readonly ParticleArray particles;
    private readonly Matrix shared; // for each step of a pass
    private readonly Matrix sums; // for each step of a pass, Σ (d, ℓ) (1, d)ᵀ
    private double[][] centres;

    public ForwardParticles(PaperSetup setup)
    {
        (this.setup, random) = (setup, new RandomStream(setup.Seed, Purpose.Fitting));
        starts = new StartSampler(setup.Model.Problem.Start);
        shocks = new Shocks(setup.Cloud, setup.Grid, random, setup.KeepsShocks);
        controls = setup.Cloud.Allocate(setup.Steps * setup.Controls);
        particles = setup.AllocateParticles(2 + 2 * setup.States);
        int count = setup.Model.Size * setup.Model.Size;
        sums = new Matrix(Math.Clamp(SumsPerPass / count, 1, setup.Steps), count);
        shared = new Matrix(sums.Height, setup.Equations.ForwardCount);
        centres = NoiselessPath();
    }

    /// <summary>
    /// Takes a gradient step on the controls if the adjoints are given, then simulates and measures the particles.
    /// </summary>
    /// <param name="adjoints">Maps of (1, X − m), with the means of the last call.</param>
    public ForwardLaw Simulate(Matrix[]? adjoints)
    {
        var (means, follmer) = (new double[setup.Steps + 1][], new Matrix[setup.Steps + 1]);
        means[0] = centres[0];
        double running = 0;
        Matrix? second = null;
        for (int k = 0; k < setup.Steps; k++)
        {
            if (k % sums.Height == 0)
                Advance(k, Math.Min(k + sums.Height, setup.Steps), adjoints);
            var own = sums.Row(k % sums.Height);
            running += own[^setup.Model.Size];
            second = setup.SecondMoments(own);
            means[k + 1] = [.. centres[k + 1]];
            Matrix.AddScaled(means[k + 1], 1.0 / setup.Cloud.Particles, second.Row(0)[1..]);
            follmer[k + 1] = FollmerDrift(second, setup.Grid[k].Diffusion);
        }
        var final = Moments.FromSums(second!.Data, centres[^1]);
        centres = means;
        double cost = running * setup.Equations.TimeStep / setup.Cloud.Particles + TerminalCost(final);
        return new ForwardLaw(cost, means, follmer, final.Covariance);
    }

    /// <summary>Σ⁻¹ is the inverse of the second moments of (1, d), without its first row and column.</summary>
    private Matrix FollmerDrift(Matrix second, Matrix diffusion)
    {
        var drift = new Cholesky(second, PaperSetup.Flat).SolveRows(diffusion);
        for (int i = 0; i < drift.Height; i++)
        {
            for (int j = 0; j < drift.Width; j++)
                drift[i, j] *= j == 0 ? 0 : setup.Cloud.Particles;
        }
        return drift;
    }

    private double TerminalCost(Moments final)
    {
        var terminal = setup.Model.Terminal;
        double[] z = [1, .. final.Mean.Zip(setup.Model.Problem.Start.Mean, (mean, start) => mean - start)];
        return (Matrix.Dot(z, terminal * z)
            + Matrix.Dot(terminal.Part(1, 1, setup.States, setup.States).Data, final.Covariance.Data)) / 2;
    }

    /// <summary>The centres are the last iteration's means, and at first this path.</summary>
    private double[][] NoiselessPath()
    {
        var path = new double[setup.Steps + 1][];
        double[] start = path[0] = setup.Model.Problem.Start.Mean, w = [1, .. new double[setup.Model.Width - 1]];
        for (int k = 0; k < setup.Steps; k++)
        {
            Matrix.AddScaled(w.AsSpan(1, setup.States), setup.Equations.TimeStep, setup.Grid[k].Drift * w);
            Matrix.AddScaled(path[k + 1] = [.. start], 1, w.AsSpan(1));
        }
        return path;
    }

    private void Advance(int first, int end, Matrix[]? adjoints)
    {
        var none = new Matrix(setup.States, setup.Model.Size);
        double stepSize = adjoints is null ? 0 : setup.StepSize;
        for (int k = first; k < end; k++)
            setup.Equations.ShareForward(shared.Row(k - first), k, stepSize, centres, adjoints?[k] ?? none);
        setup.Cloud.Sum(sums.Data, (block, share) =>
        {
            if (first == 0)
                Start(block);
            for (int k = first; k < end; k++)
                Step(k, k - first, adjoints?[k] ?? none, adjoints is null, share, block);
        });
    }

    private void Start(Block block)
    {
        var d = starts.Draw(particles[block].Slice(1, setup.States), random, block);
        Elementwise.Deviation(d, d, centres[0]);
        particles[block].Slice(2 + setup.States, setup.States).CopyFrom(d);
    }

    [MethodImpl(Simd.Hot)]
    private void Step(int k, int placeInPass, Matrix adjoint, bool isFirstPass, Span<double> share, Block block)
    {
        using var scope = block.Scope();
        int n = setup.States, m = setup.Controls;
        Rows rows = particles[block], u = controls[block].Slice(k * m, m);
        if (isFirstPass && setup.Start is not null)
            setup.StartControls(u, k, centres[k], rows.Slice(1, n), block);
        setup.Equations.Forward(shared.Row(placeInPass), adjoint, rows, u, shocks.At(k, block), block);
        Dense.AddOuter(share[(placeInPass * sums.Width)..], rows.Slice(1, n + 1), rows.Slice(0, n + 1));
    }
}
