using Costate.Numerics;
using Costate.Policies;

namespace Costate.Solvers;

/// <summary>The range of each state over the points that it has been shown.</summary>
internal sealed class Box(int states)
{
    public double[] Lower { get; } = [.. Enumerable.Repeat(double.PositiveInfinity, states)];

    public double[] Upper { get; } = [.. Enumerable.Repeat(double.NegativeInfinity, states)];

    /// <summary>The box, grown about its centre by a factor.</summary>
    public Region Widened(double factor) =>
        new([.. Lower.Zip(Upper, (a, b) => (a + b) / 2)], [.. Lower.Zip(Upper, (a, b) => factor * (b - a) / 2)]);

    public void Include(Rows x)
    {
        for (int i = 0; i < states; i++)
            Include(i, x[i]);
    }

    public void Include(int state, ReadOnlySpan<double> values)
    {
        foreach (double value in values)
        {
            if (value < Lower[state])
                Lower[state] = value;
            if (value > Upper[state])
                Upper[state] = value;
        }
    }
}
