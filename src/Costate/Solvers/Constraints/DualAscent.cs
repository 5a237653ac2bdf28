using Costate.Numerics;
using Costate.Simulation;

namespace Costate.Solvers;

/// <summary>
/// Finds the <see cref="Price"/>s at which the residuals vanish, by Broyden's method: for one price, the secant method. Prices
/// count in their own units, and none but that of an equation falls below zero.
/// </summary>
internal sealed class DualAscent
{
    /// <summary>A price grows by at most this factor in a round, so that the last policy stays a good start.</summary>
    private const double LargestGrowth = 6;

    /// <summary>It falls by at most this factor, as under too low a price a policy may stop trying altogether.</summary>
    private const double LargestFall = 3.5;

    /// <summary>
    /// A step that should move the residuals by less than this many times their noise says nothing of the slope.
    /// </summary>
    private const double Telling = 2;

    /// <summary>−∂ residual / ∂ price, with each residual in the units of <see cref="units"/>.</summary>
    private Matrix slopes = new(0, 0);
    private double[] units = [];
    private (double[] Prices, double[] Residuals)? last;

    public Price[] Next(Price[] prices, Margins[] margins)
    {
        if (prices.Length == 0)
            return prices;
        if (last is null)
        {
            slopes = Matrix.Identity(prices.Length);
            units = [.. prices.Zip(margins, (price, margin) => price.Constraint.IsChance ? 1 : margin.Scale)];
        }
        double[] values = [.. prices.Select(price => price.Value / price.Unit)];
        double[] residuals = [.. prices.Select((price, i) => price.Residual(margins[i]).Value / units[i])];
        Learn(values, residuals, [.. prices.Select((price, i) => price.Residual(margins[i]).Allowed / units[i])]);
        double[] step = NewtonStep(residuals, i => prices[i].Constraint.IsEquation || values[i] > 0 || residuals[i] > 0);
        double length =
            step.Select((move, i) => (LargestGrowth - 1) * Math.Max(Math.Abs(values[i]), 1) / Math.Abs(move)).Append(1).Min();
        Price[] next = [.. prices.Select((price, i) => price with
        {
            Value = price.Unit * Floored(price, values[i], values[i] + length * step[i]),
            Width = price.NextWidth(margins[i]),
        })];
        return next;
    }

    /// <summary>Without its price a problem may have no minimum, so zero is approached in a few steps.</summary>
    private static double Floored(Price price, double from, double to) =>
        price.Constraint.IsEquation || to >= from / LargestFall ? to : to <= 0 && from < (price.Constraint.IsChance ? 0.5 : 0.1)
            ? 0
            : from / LargestFall;

    private void Learn(double[] values, double[] residuals, double[] noise)
    {
        if (last is var (oldValues, oldResiduals))
        {
            double[] step = [.. values.Zip(oldValues, (a, b) => a - b)], fall = [.. oldResiduals.Zip(residuals, (a, b) => a - b)];
            double[] expected = slopes * step;
            double length = Matrix.Dot(step, step);
            for (int i = 0; i < step.Length && length > 0; i++)
            {
                double before = slopes[i, i];
                if (Math.Max(Math.Abs(expected[i]), Math.Abs(fall[i])) > Telling * noise[i]
                    || Math.Abs(residuals[i]) > 2 * Telling * noise[i])
                    Matrix.AddScaled(slopes.Row(i), (fall[i] - expected[i]) / length, step);
                // The dual function is concave, so a price never raises its own residual.
                slopes[i, i] = slopes[i, i] > 0 ? slopes[i, i] : before / LargestGrowth;
            }
        }
        last = (values, residuals);
    }

    /// <summary>A step that would lower the dual function gives way to one for each price by itself.</summary>
    private double[] NewtonStep(double[] residuals, Predicate<int> isFree)
    {
        int count = residuals.Length;
        double[] wanted = [.. residuals.Select((residual, i) => isFree(i) ? residual : 0)];
        double[] step =
            Matrix.From(count, count, (i, j) => i == j || (isFree(i) && isFree(j)) ? slopes[i, j] : 0).Inverse() * wanted;
        return Matrix.Dot(step, wanted) is > 0 and < double.MaxValue
            ? step
            : [.. wanted.Select((residual, i) => residual / slopes[i, i])];
    }
}
