using Costate.Numerics;

namespace Costate.Solvers;

/// <summary>
/// The paper's equations for G₁ and G₂ as one: −Ġ = M_zz + M_zu L, where the adjoint is G z without its first entry and L is
/// the given law with that adjoint put in. G is not symmetric unless the law is optimal.
/// </summary>
internal sealed class AdjointEquation(LinearModel model, Func<double, AffineLaw> lawAt) : FeedbackEquation(model)
{
    private int States => Model.Size - 1;

    public override Matrix Law(double t, Matrix p)
    {
        var law = lawAt(t);
        var stateGain = Read(law.StateGain, States, nameof(law.StateGain));
        var offset = Matrix.Column(stateGain * Model.Problem.Start.Mean);
        if (law.Offset is { } given)
            offset.Add(1, given.Length == Model.Controls ? Matrix.Column(given) : throw Misfit(nameof(law.Offset), 1));
        if (law.DiffusionGain is not null)
        {
            if (!Model.Problem.Structure.HasAdditiveNoise)
                throw new InputException("a law may use Z only where the noise depends on neither the states nor the controls");
            var z = p.Part(1, 0, States, Model.Size) * Model.AdditiveNoise.At(t);
            offset.Add(1, Matrix.Column(Read(law.DiffusionGain, z.Data.Length, nameof(law.DiffusionGain)) * z.Data));
        }
        return new Matrix(Model.Controls, Model.Size).Paste(0, 0, offset).Paste(0, 1, stateGain).Add(1, AdjointGain(law) * p);
    }

    public override Matrix Slope(double t, Matrix p) => Close(Model.Generator(t, p, isSymmetric: false), Law(t, p), Model.Size);

    public override (Matrix Left, Matrix Right) Linearise(double t, Matrix p)
    {
        var drift = Model.Drift.At(t);
        var left = p * drift.Part(0, Model.Size, Model.Size, Model.Controls) * AdjointGain(lawAt(t));
        return (left.Add(1, drift.Part(0, 0, Model.Size, Model.Size).Transpose()), Close(drift, Law(t, p), Model.Size));
    }

    protected override SolveFailedException Failure(BackwardIntegrator stuck) =>
        new(FormattableString.Invariant($"under this law the adjoint is not finite before t = {stuck.Time:G6}"));

    private Matrix AdjointGain(AffineLaw law) =>
        new Matrix(Model.Controls, Model.Size).Paste(0, 1, Read(law.AdjointGain, States, nameof(law.AdjointGain)));

    private Matrix Read(double[,]? gain, int width, string name) =>
        gain is null ? new Matrix(Model.Controls, width)
        : gain.GetLength(0) != Model.Controls || gain.GetLength(1) != width ? throw Misfit(name, width)
        : Matrix.From(Model.Controls, width, (i, j) => gain[i, j]);

    private InputException Misfit(string name, int width) => new($"the law's {name} must have the size {Model.Controls}×{width}");
}
