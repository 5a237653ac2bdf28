using Costate.Numerics;
using Costate.Policies;
using Costate.Regression;

namespace Costate.Solvers;

/// <summary>The affine policies about a route.</summary>
internal static class RoutePolicy
{
    /// <summary>An affine law is trusted within this part of the distance that each state travels.</summary>
    private const double Reach = 0.1;

    /// <summary>The policy that follows the route if its control is held over each step.</summary>
    public static Policy Held(Plant plant, Route route, LocalLaw[] laws) => Of(plant, route, laws, k =>
        Math.Min(k, route.Grid.Steps - 1) is var step ? Weights(route.Controls[step], laws[step].Feedback) : null!);

    /// <summary>
    /// The continuous feedback. A held control is the best one for the middle of its step, where a deviation δx has become
    /// ½ (I + transition) δx. The laws at the times of the grid lie on the lines through those at the middles.
    /// </summary>
    public static Policy Continuous(Plant plant, Route route, LocalLaw[] laws)
    {
        var grid = route.Grid;
        Matrix[] middles = [.. route.Controls.Select((u, k) =>
            Weights(u, 2 * laws[k].Feedback * (laws[k].Transition + Matrix.Identity(plant.States)).Inverse()))];
        return Of(plant, route, laws, k =>
        {
            int after = Math.Min(Math.Max(k, 1), grid.Steps - 1), before = Math.Max(after - 1, 0);
            double from = grid[before].Part(0, 0.5).End, to = grid[after].Part(0, 0.5).End;
            double weight = after == before ? 0 : (grid.Times[k] - from) / (to - from);
            return (1 - weight) * middles[before] + weight * middles[after];
        });
    }

    private static Matrix Weights(double[] value, Matrix slope) =>
        new Matrix(slope.Height, 1 + slope.Width).Paste(0, 0, Matrix.Column(value)).Paste(0, 1, slope);

    private static Policy Of(Plant plant, Route route, LocalLaw[] laws, Func<int, Matrix> control)
    {
        double[] reach = [.. plant.StateScale.Select((scale, i) => Reach * Math.Max(scale, route.Excursion(i)))];
        return new Policy(plant.Problem, route.Grid, [.. route.States.Select((x, k) =>
            new FittedSlice(new Basis(x, plant.Problem.Periods), control(k), Weights(laws[k].Adjoint, laws[k].Curvature))
            {
                Region = new Region(x, reach),
            })]);
    }
}
