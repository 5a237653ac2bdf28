using Costate.Formulas;
using Costate.Numerics;
using Costate.Policies;
using Costate.Regression;

namespace Costate.Solvers;

/// <summary>
/// A linear-quadratic problem as matrices. They act on z = (1, x − E X₀) and w = (z, u), so that affine terms need no
/// equations of their own, and a start far from the origin cancels no digits:
/// dz = F w dt + Σ_j S_j w dW_j, ℓ = ½ wᵀH w, ℓ_f = ½ zᵀH_f z.
/// </summary>
internal sealed class LinearModel
{
    private readonly Basis basis;
    private readonly VaryingMatrix driftTransposed;
    private readonly Matrix? constantDiffusion;
    private readonly List<ScaledNoise> scaledNoises = [];

    /// <exception cref="InputException">
    /// The problem is not linear-quadratic; the message names the method and says why.
    /// </exception>
    public LinearModel(Problem problem, string user)
    {
        if (Objection(problem) is { } objection)
            throw new InputException($"{user} takes only linear-quadratic problems, but {objection}; use the default method");
        (Problem, Size, Controls) = (problem, problem.StateCount + 1, problem.ControlCount);
        basis = new Basis(problem.Start.Mean, new double[problem.StateCount]);
        MatrixEntry[] drift = [.. Expand(problem.Drift).SelectMany((form, i) => form.AsRow(1 + i))];
        Drift = new VaryingMatrix(Size, Width, drift);
        driftTransposed = new VaryingMatrix(
            Width, Size, drift.Select(entry => new MatrixEntry(entry.Column, entry.Row, entry.Value)));
        Running = Hessian(problem.Running);
        Terminal = Hessian(problem.Terminal).At(problem.Horizon).Part(0, 0, Size, Size).SymmetricPart();
        AdditiveNoise = SplitNoise();
        constantDiffusion = AdditiveNoise.IsConstant ? Diffusion(0) : null;
    }

    public Problem Problem { get; }

    /// <summary>The length of z.</summary>
    public int Size { get; }

    public int Controls { get; }

    /// <summary>The length of w.</summary>
    public int Width => Size + Controls;

    /// <summary>F, whose first row is zero.</summary>
    public VaryingMatrix Drift { get; }

    /// <summary>H.</summary>
    public VaryingMatrix Running { get; }

    /// <summary>H_f.</summary>
    public Matrix Terminal { get; }

    /// <summary>σ with a row for each entry of z, and a column of zeros for each noise that grows with x or u.</summary>
    public VaryingMatrix AdditiveNoise { get; }

    /// <summary>Whether F, H and σ are the same at all times.</summary>
    public bool IsConstant => Drift.IsConstant && Running.IsConstant && AdditiveNoise.IsConstant;

    /// <summary>Names a formula that is not finite at a time, if there is one.</summary>
    public string? ExplainNonFinite(double t, bool terminal = false) =>
        Problem.ExplainNonFinite(t, Problem.Start.Mean, new double[Controls], terminal);

    /// <summary>
    /// The matrix M for which M w is the gradient of the Hamiltonian in w when the adjoint is G z, plus (G F w, 0), the adjoint's
    /// own drift. If ½ zᵀG z is a cost to go, ½ wᵀM w is the running cost plus its expected change along the dynamics.
    /// </summary>
    public Matrix Generator(double t, Matrix g, bool isSymmetric)
    {
        var generator = Running.At(t).Copy();
        var transposed = driftTransposed.At(t);
        Matrix pulled = transposed * g, pushed = (isSymmetric ? pulled : transposed * g.Transpose()).Transpose();
        for (int i = 0; i < Width; i++)
            Matrix.AddScaled(generator.Row(i)[..Size], 1, pulled.Row(i));
        for (int i = 0; i < Size; i++)
            Matrix.AddScaled(generator.Row(i), 1, pushed.Row(i));
        generator[0, 0] += Matrix.Dot(Diffusion(t).Data, g.Data);
        foreach (var noise in scaledNoises)
            noise.AddTo(generator, t, g);
        return generator;
    }

    /// <summary>E ½ zᵀP z at the start.</summary>
    public double ExpectedAtStart(Matrix p) =>
        (p[0, 0] + Matrix.Dot(p.Part(1, 1, Size - 1, Size - 1).Data, Problem.Start.Covariance.Data)) / 2;

    /// <summary>The slice u = law · z and y = adjoint · z. An adjoint with a row for each entry of z loses the first.</summary>
    public FittedSlice Slice(Matrix law, Matrix adjoint) =>
        new(basis, law, adjoint.Height == Size ? adjoint.Part(1, 0, Size - 1, Size) : adjoint);

    private static string? Objection(Problem problem) => problem.Structure switch
    {
        { HasAffineDrift: false } => "the drift is not affine in the states and controls",
        { HasAffineNoise: false } => "the noise is not affine in the states and controls",
        { HasQuadraticCost: false } => "the cost is not quadratic in the states and controls",
        { HasConstraints: true } => "it has constraints",
        { HasStops: true } => "paths can stop",
        { HasBounds: true } => "a control has bounds",
        _ => null,
    };

    /// <summary>D = σσᵀ of the additive noises.</summary>
    private Matrix Diffusion(double t)
    {
        if (constantDiffusion is not null)
            return constantDiffusion;
        var sigma = AdditiveNoise.At(t);
        return sigma * sigma.Transpose();
    }

    private AffineForm[] Expand(Node[] formulas) =>
        AffineForm.Of(formulas, [.. Problem.X, .. Problem.U], [.. Problem.Start.Mean, .. new double[Controls]]);

    private VaryingMatrix Hessian(Node cost)
    {
        var gradient = Expand(Derivatives.Gradient(cost, [.. Problem.X, .. Problem.U]));
        var firstRow = gradient.Select((form, j) => new MatrixEntry(0, 1 + j, form.Offset))
            .Append(new MatrixEntry(0, 0, 2 * Expand([cost])[0].Offset));
        return new VaryingMatrix(Width, Width, gradient.SelectMany((form, i) => form.AsRow(1 + i)).Concat(firstRow));
    }

    private VaryingMatrix SplitNoise()
    {
        var sigma = AffineForm.Of(Problem.Noise, Problem.W, new double[Problem.NoiseCount])
            .SelectMany((form, i) => form.Slopes.Select(slope => new MatrixEntry(1 + i, slope.Key, slope.Value))).ToArray();
        var forms = Expand(Array.ConvertAll(sigma, entry => entry.Value));
        var additive = new List<MatrixEntry>();
        foreach (var noise in Enumerable.Range(0, sigma.Length).GroupBy(i => sigma[i].Column))
        {
            if (noise.Any(i => forms[i].Slopes.Count > 0))
                scaledNoises.Add(new ScaledNoise([.. noise.SelectMany(i => forms[i].AsRow(sigma[i].Row))]));
            else
                additive.AddRange(noise.Select(i => sigma[i] with { Value = forms[i].Offset }));
        }
        return new VaryingMatrix(Size, Problem.NoiseCount, additive);
    }

    /// <summary>The matrix S_j of one noise that grows with x or u, without its rows and columns of zeros.</summary>
    private sealed class ScaledNoise
    {
        private readonly int[] rows;
        private readonly int[] columns;
        private readonly VaryingMatrix scale;

        public ScaledNoise(MatrixEntry[] entries)
        {
            rows = [.. entries.Select(entry => entry.Row).Distinct()];
            columns = [.. entries.Select(entry => entry.Column).Distinct()];
            scale = new VaryingMatrix(rows.Length, columns.Length, entries.Select(
                entry => new MatrixEntry(Array.IndexOf(rows, entry.Row), Array.IndexOf(columns, entry.Column), entry.Value)));
        }

        /// <summary>generator += S_jᵀ G S_j.</summary>
        public void AddTo(Matrix generator, double t, Matrix g)
        {
            var s = scale.At(t);
            var term = s.Transpose() * (Matrix.From(rows.Length, rows.Length, (i, j) => g[rows[i], rows[j]]) * s);
            for (int i = 0; i < columns.Length; i++)
            {
                for (int j = 0; j < columns.Length; j++)
                    generator[columns[i], columns[j]] += term[i, j];
            }
        }
    }
}
