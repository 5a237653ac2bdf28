using Costate.Numerics;

namespace Costate.Solvers;

/// <summary>The matrices that the paper's algorithm needs at one time.</summary>
internal sealed class Instant
{
    private readonly Matrix freeControl;
    private readonly Matrix adjointGain;

    private Instant(LinearModel model, double t, double dt)
    {
        int n = model.Size - 1, m = model.Controls;
        (Drift, Running) = (model.Drift.At(t).Part(1, 0, n, model.Width), model.Running.At(t));
        Noise = Math.Sqrt(dt) * model.AdditiveNoise.At(t).Part(1, 0, n, model.Problem.NoiseCount);
        if (!Drift.IsFinite || !Running.IsFinite || !Noise.IsFinite)
            throw new SolveFailedException(model.ExplainNonFinite(t) ?? "a coefficient is too large for floating point");
        Diffusion = new Matrix(n, model.Size).Paste(0, 1, Noise * Noise.Transpose());
        var weight = new Cholesky(Running.Part(model.Size, model.Size, m, m));
        freeControl = -weight.SolveRows(Running.Part(0, model.Size, model.Size, m)).Transpose();
        adjointGain = -weight.SolveRows(Drift.Part(0, model.Size, n, m)).Transpose();
        HasDefiniteWeight = weight.IsDefinite;
    }

    /// <summary>The model's F without its first row.</summary>
    public Matrix Drift { get; }

    /// <summary>The model's H.</summary>
    public Matrix Running { get; }

    /// <summary>σ √dt.</summary>
    public Matrix Noise { get; }

    /// <summary>D dt, after a column of zeros.</summary>
    public Matrix Diffusion { get; }

    public bool HasDefiniteWeight { get; }

    /// <summary>The matrices at each of the times k T / steps. Where nothing depends on time, all are one object.</summary>
    public static Instant[] Grid(LinearModel model, int steps)
    {
        double horizon = model.Problem.Horizon;
        var grid = new Instant[steps + 1];
        for (int k = 0; k <= steps; k++)
            grid[k] = k > 0 && model.IsConstant ? grid[0] : new Instant(model, horizon * k / steps, horizon / steps);
        return grid;
    }

    /// <summary>The feedback that minimises the Hamiltonian, given the adjoint. Both act on the model's z.</summary>
    public Matrix Feedback(Matrix adjoint) => (adjointGain * adjoint).Add(1, freeControl);
}
