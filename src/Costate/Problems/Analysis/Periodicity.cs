using Costate.Formulas;

namespace Costate.Problems;

/// <summary>Tests at scattered points whether the formulas of a problem repeat when an angle turns by its period.</summary>
internal sealed class Periodicity
{
    private const double Tolerance = 1e-9;

    private readonly Problem problem;
    private readonly Interpreter formulas;
    private readonly int trials;
    private ulong seed;

    public Periodicity(Problem problem)
    {
        this.problem = problem;
        Node[] outputs =
        [
            .. problem.Drift, .. problem.Noise, problem.Running, problem.Terminal,
            .. problem.Stops.SelectMany(stop => new[] { stop.Clearance, stop.Cost }),
        ];
        formulas = new Interpreter(outputs);
        double work = new Tape(outputs).Nodes.Sum(node => node.Matrix?.Data.Length ?? 10.0);
        trials = (int)Math.Min(32, Slopes.MostWork / (work * Array.FindAll(problem.Periods, period => period > 0).Length));
    }

    /// <summary>Why the state cannot count as an angle, or null if it can.</summary>
    public string? FindObjection(int state)
    {
        bool isTested = false;
        for (int trial = 0; trial < trials; trial++)
        {
            double[] x = DrawState(isPositive: trial % 2 == 0), u = DrawControl();
            double[] noise = Draw(problem.NoiseCount, _ => Uniform());
            double time = problem.TimeSpan * Uniform(), period = problem.Periods[state];
            double angle = problem.Start.Mean[state] + period * (3 * Uniform() - 2);
            double[] here = At(angle), turned = At(angle + period), aside = At(angle + period / 3);
            isTested |= Array.TrueForAll(here, double.IsFinite);
            for (int k = 0; k < here.Length; k++)
            {
                double size = Math.Abs(here[k]) + (double.IsFinite(aside[k]) ? Math.Abs(aside[k]) : 0);
                if (double.IsFinite(here[k]) != double.IsFinite(turned[k]) || Math.Abs(here[k] - turned[k]) > Tolerance * size)
                    return $"{Title(k)} changes when it turns by that much";
            }

            double[] At(double value)
            {
                x[state] = value;
                return formulas.Evaluate(new Point(time, x, u) { Noise = noise });
            }
        }
        return isTested ? null : "the formulas could not be tested for it";
    }

    private static double[] Draw(int count, Func<int, double> entry)
    {
        var values = new double[count];
        for (int i = 0; i < count; i++)
            values[i] = entry(i);
        return values;
    }

    private string Title(int output) => (output - 2 * problem.StateCount) switch
    {
        0 => "the running cost",
        1 => "the terminal cost",
        > 1 and var k => $"the stop {problem.Stops[k / 2 - 1].Name}",
        _ => $"the equation of {problem.StateNames[output % problem.StateCount]}",
    };

    /// <summary>Points near the start and far from it. Half have no entry below its mean, to suit roots and logarithms.</summary>
    private double[] DrawState(bool isPositive)
    {
        double reach = Math.Pow(10, 3 * Uniform() - 2);
        return Draw(problem.StateCount, i =>
        {
            double mean = problem.Start.Mean[i], scale = Math.Abs(mean) + Math.Sqrt(problem.Start.Covariance[i, i]);
            return mean + reach * (scale > 0 ? scale : 1) * (isPositive ? Uniform() : 2 * Uniform() - 1);
        });
    }

    private double[] DrawControl() => Draw(problem.ControlCount, i =>
    {
        double low = problem.Lower[i], high = problem.Upper[i];
        low = double.IsFinite(low) ? low : Math.Min(high, 1) - 2;
        return low + Uniform() * (double.IsFinite(high) ? high - low : Math.Max(low, -1) - low + 2);
    });

    /// <summary>Knuth's linear congruential generator: the points need only be fixed and without pattern.</summary>
    private double Uniform() => ((seed = seed * 6364136223846793005 + 1442695040888963407) >> 11) / (double)(1L << 53);
}
