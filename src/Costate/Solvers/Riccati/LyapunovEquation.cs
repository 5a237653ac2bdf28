using Costate.Numerics;

namespace Costate.Solvers;

/// <summary>
/// −Ṗ = (I, Lᵀ) M (I; L): the cost to go ½ zᵀP z of the feedback that is linear in time between the given laws.
/// </summary>
internal sealed class LyapunovEquation(LinearModel model, TimeGrid grid, Matrix[] laws) : FeedbackEquation(model)
{
    public override Matrix Law(double t, Matrix p)
    {
        var (k, fraction) = grid.Locate(t);
        return ((1 - fraction) * laws[k]).Add(fraction, laws[k + 1]);
    }

    public override Matrix Slope(double t, Matrix p)
    {
        var law = Law(t, p);
        var half = Close(Model.Generator(t, p, isSymmetric: true), law, Model.Width);
        return Close(half.Transpose(), law, Model.Size).SymmetricPart();
    }
}
