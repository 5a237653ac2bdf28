using Costate.Numerics;

namespace Costate.Solvers;

/// <summary>The path of a policy from the mean start without noise.</summary>
/// <param name="Trial">The policy, and the cost of the path.</param>
/// <param name="States">A row for each of the steps + 1 times.</param>
/// <param name="Controls">The same for the controls, within their bounds.</param>
internal sealed record Route(Trial Trial, Matrix States, Matrix Controls)
{
    /// <summary>Routes are different ways if a state differs by this part of the distance that it travels.</summary>
    private const double Apart = 0.3;

    /// <summary>Whether two routes go different ways, as those on the two sides of an obstacle do at equal cost.</summary>
    public bool Differs(Route other, double[] stateScale)
    {
        var squares = new double[States.Width];
        for (int k = 0; k < States.Height; k++)
        {
            for (int i = 0; i < States.Width; i++)
                squares[i] += Math.Pow(States[k, i] - other.States[k, i], 2) / States.Height;
        }
        return squares.Where((square, i) => Math.Sqrt(square) > Apart * Math.Max(Trial.Excursion[i], stateScale[i])).Any();
    }
}
