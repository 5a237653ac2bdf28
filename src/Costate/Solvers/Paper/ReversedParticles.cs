using System.Runtime.CompilerServices;
using Costate.Numerics;
using Costate.Simulation;

namespace Costate.Solvers;

/// <summary>
/// Step 3 of the paper's algorithm, and the reversed half of step 4. After each step back in time, the regression of the new Y
/// on the new X gives the G₁ and G₂ of the next.
/// </summary>
internal sealed class ReversedParticles
{
    private const int StepsBetweenQuestions = 64;

    private readonly PaperSetup setup;
    private readonly RandomStream random;
    private readonly Shocks shocks;
    private readonly ParticleArray controls;
    private readonly ParticleArray particles;
    private readonly double[] shared;
    private readonly Matrix sums; // Σ (d, Y) (1, d)ᵀ
    private bool hasControls;

    public ReversedParticles(PaperSetup setup)
    {
        (this.setup, random) = (setup, new RandomStream(setup.Seed, Purpose.Reversal));
        shocks = new Shocks(setup.Cloud, setup.Grid, random, setup.KeepsShocks);
        controls = setup.Cloud.Allocate((setup.Steps + 1) * setup.Controls);
        particles = setup.AllocateParticles(1 + 2 * setup.States);
        shared = new double[setup.Equations.BackwardCount];
        sums = new Matrix(2 * setup.States, setup.Model.Size);
        hasControls = setup.Start is null;
    }

    /// <summary>The fewest directions that the particles spread in, over the later half of the last sweep.</summary>
    public int Directions { get; private set; }

    /// <summary>
    /// The adjoint at each time, as a map of (1, X − m); null if <paramref name="shouldStop"/> ended the sweep.
    /// </summary>
    /// <param name="law">The law of the forward particles.</param>
    /// <param name="shouldStop">Asked now and then, on all ranks together.</param>
    /// <param name="paths">Receives the paths of the first particles.</param>
    public Matrix[]? Sweep(ForwardLaw law, Func<bool> shouldStop, SamplePaths? paths = null)
    {
        var adjoints = new Matrix[setup.Steps + 1];
        int k = setup.Steps;
        var terminal = setup.Model.Terminal.Part(1, 0, setup.States, setup.Model.Size);
        (adjoints[k], Directions) = (PaperSetup.Recentre(terminal, setup.Model.Problem.Start.Mean, law.Means[k]), setup.States);
        var root = new Cholesky(law.FinalCovariance).Lower;
        setup.Cloud.ForEach(block => Start(root, terminal, block));
        BlockSum step = (block, share) => Step(k, law, adjoints[k], paths, share, block);
        for (; k > 0; k--)
        {
            if ((setup.Steps - k) % StepsBetweenQuestions == 0 && shouldStop())
                return null;
            setup.Equations.ShareBackward(shared, k, setup.StepSize, law, adjoints[k]);
            setup.Cloud.Sum(sums.Data, step);
            adjoints[k - 1] = Regress(k - 1, adjoints[k]);
        }
        if (paths is not null)
            setup.Cloud.ForEach(block => Controls(0, law, paths, block));
        hasControls = true;
        return adjoints;
    }

    /// <summary>
    /// G₁ = Cov(Y, X) Cov(X, X)⁻¹, with an intercept. A direction in which the particles do not spread keeps its later slope.
    /// </summary>
    private Matrix Regress(int k, Matrix later)
    {
        int n = setup.States;
        Matrix second = setup.SecondMoments(sums.Data), cross = sums.Part(n, 0, n, n + 1);
        var factor = new Cholesky(second, PaperSetup.Flat);
        if (factor.Rank > n)
            return factor.SolveRows(cross);
        Directions = 2 * k > setup.Steps ? Math.Min(Directions, factor.Rank - 1) : Directions;
        return factor.SolveRows(cross - later * second).Add(1, later);
    }

    /// <summary>
    /// X ~ N(m, Σ), from the same standard normals in every iteration, so that each control path keeps its particle.
    /// </summary>
    private void Start(Matrix root, Matrix terminal, Block block)
    {
        int n = setup.States;
        var rows = particles[block];
        Dense.Multiply(rows.Slice(1, n), root, random.Normals(block.Borrow(n), block, step: -1));
        Dense.Multiply(rows.Slice(1 + n, n), terminal, rows[..(1 + n)]);
    }

    [MethodImpl(Simd.Hot)]
    private void Step(int k, ForwardLaw law, Matrix adjoint, SamplePaths? paths, Span<double> share, Block block)
    {
        int n = setup.States;
        Rows rows = particles[block], u = Controls(k, law, paths, block);
        setup.Equations.Backward(shared, adjoint, law.Follmer[k], rows, u, shocks.At(k - 1, block), block);
        Dense.AddOuter(share, rows.Slice(1, 2 * n), rows.Slice(0, 1 + n));
    }

    /// <summary>The stored controls of time k. In the first sweep they may come from the starting feedback.</summary>
    [MethodImpl(Simd.Inline)]
    private Rows Controls(int k, ForwardLaw law, SamplePaths? paths, Block block)
    {
        var u = controls[block].Slice(k * setup.Controls, setup.Controls);
        if (!hasControls)
            setup.StartControls(u, k, law.Means[k], particles[block].Slice(1, setup.States), block);
        if (paths is not null)
            Record(paths, k, law.Means[k], u, block);
        return u;
    }

    private void Record(SamplePaths paths, int k, double[] mean, Rows u, Block block)
    {
        int n = setup.States;
        var rows = particles[block];
        paths.X.Store(k, block.Borrow(n).Fill(mean).Add(1, rows.Slice(1, n)), block);
        paths.U.Store(k, u, block);
        paths.Y.Store(k, rows.Slice(1 + n, n), block);
    }
}
