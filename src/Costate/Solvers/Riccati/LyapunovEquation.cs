using Costate.Numerics;

namespace Costate.Solvers;

/// <summary>
/// −Ṗ = (I, Lᵀ) M (I; L): the cost to go ½ zᵀP z of the feedback that is linear in time between the given laws.
/// </summary>
internal sealed class LyapunovEquation(LinearModel model, Matrix[] laws) : FeedbackEquation(model)
{
    public override Matrix Law(double t, Matrix p)
    {
        double position = t / Horizon * (laws.Length - 1);
        int index = Math.Min((int)position, laws.Length - 2);
        return ((index + 1 - position) * laws[index]).Add(position - index, laws[index + 1]);
    }

    public override Matrix Slope(double t, Matrix p)
    {
        var law = Law(t, p);
        var half = Close(Model.Generator(t, p, isSymmetric: true), law, Model.Width);
        return Close(half.Transpose(), law, Model.Size).SymmetricPart();
    }
}
