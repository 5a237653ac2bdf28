using Costate.Numerics;

namespace Costate.Solvers;

/// <summary>A path from the mean start without noise.</summary>
/// <param name="Grid">Its times.</param>
/// <param name="States">One for each time.</param>
/// <param name="Controls">One for each step, within the bounds.</param>
/// <param name="Cost">Its cost; +∞ if that is not finite.</param>
internal sealed record Route(TimeGrid Grid, double[][] States, double[][] Controls, double Cost)
{
    /// <summary>Routes are different ways if a state differs by this part of the distance that it travels.</summary>
    private const double Apart = 0.3;

    /// <summary>∫ |ℓ| dt + |ℓ_f|.</summary>
    public required double Magnitude { get; init; }

    /// <summary>Whether a step may end elsewhere than the next begins, as in multiple shooting.</summary>
    public bool HasGaps { get; init; }

    /// <summary>Whether two routes go different ways, as those on the two sides of an obstacle do at equal cost.</summary>
    public bool Differs(Route other, double[] stateScale) => stateScale.Index().Any(scale =>
        RootMeanSquare(k =>
            States[k][scale.Index] - other.States[k][scale.Index]) > Apart * Math.Max(Excursion(scale.Index), scale.Item));

    /// <summary>The root mean square of a state's distance from its start.</summary>
    public double Excursion(int state) => RootMeanSquare(k => States[k][state] - States[0][state]);

    private double RootMeanSquare(Func<int, double> value) =>
        Math.Sqrt(Enumerable.Range(0, Grid.Steps).Sum(k => Grid[k].Length * Math.Pow(value(k + 1), 2)) / Grid.Horizon);
}
