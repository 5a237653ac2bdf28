using Costate.Numerics;

namespace Costate.Simulation;

/// <summary>The steps of a simulation: the intervals between a policy's slices, each cut into parts.</summary>
/// <param name="Slices">The times of the policy.</param>
/// <param name="Fine">The times of the steps, which include those.</param>
internal sealed record StepGrid(TimeGrid Slices, TimeGrid Fine)
{
    private const int MostStationarySteps = 1 << 17, MostImplicitStates = 12;

    public StepGrid(double horizon, int intervals, int substeps = 1)
        : this(TimeGrid.Uniform(horizon, intervals), TimeGrid.Uniform(horizon, intervals).Subdivided(_ => substeps))
    {
    }

    /// <summary>Whether the steps are longer than the closed loop's fastest mode, and so must be implicit.</summary>
    public bool IsImplicit { get; init; }

    public double Horizon => Slices.Horizon;

    public int Intervals => Slices.Steps;

    public int Steps => Fine.Steps;

    /// <summary>
    /// The policy's grid as far as the plant's horizon, cut into at least so many steps, which its filter can follow. A
    /// stationary policy has only the length of a step, which counts unless the steps are to be exact.
    /// </summary>
    public static StepGrid Of(ClosedLoop loop, int steps = 1, bool isExact = false)
    {
        double horizon = loop.Window.Duration, longest = loop.Policy.LongestHold;
        if (loop.Policy.Problem.IsStationary)
        {
            double wanted =
                Math.Clamp(horizon / Math.Min(loop.Policy.Grid.Horizon, longest), steps, Math.Max(steps, MostStationarySteps));
            int intervals = (int)Math.Min(Policy.MostIntervals, 4 * Math.Ceiling((isExact ? steps : wanted) / 4 - 1e-9));
            return new StepGrid(horizon, intervals, (int)Math.Ceiling((isExact ? steps : wanted) / intervals - 1e-9))
            {
                // Over a long window, explicit steps would pump up a lightly damped mode. The trapezoid rule does not.
                IsImplicit = loop.Problem is { Structure.IsLinearQuadratic: true, StateCount: <= MostImplicitStates },
            };
        }
        var slices = new TimeGrid([.. loop.Policy.Grid.Times.Where(t => t < horizon * (1 - 1e-13)), horizon]);
        int Parts(int k) =>
            Math.Max((steps - 1) / slices.Steps + 1, isExact ? 1 : (int)Math.Ceiling(slices[k].Length / longest - 1e-6));
        return new StepGrid(slices, slices.Subdivided(Parts));
    }

    /// <summary>The grid on which another policy can run too. If both have been halved, so has the result.</summary>
    public StepGrid Covering(StepGrid other)
    {
        double[] times = [.. Fine.Times.Where((_, k) => k % 2 == 0).Union(other.Fine.Times.Where((_, k) => k % 2 == 0))
            .Append(Horizon).Order()];
        times = [.. times.Where((t, k) => k == times.Length - 1 || times[k + 1] - t > 1e-14 * Horizon)];
        return new StepGrid(Slices, new TimeGrid(times)) { IsImplicit = IsImplicit || other.IsImplicit }.Halved();
    }

    public StepGrid Halved() => this with { Fine = Fine.Subdivided(_ => 2) };

    /// <summary>Undoes <see cref="Halved"/>.</summary>
    public StepGrid Doubled() => this with { Fine = new([.. Fine.Times.Where((_, step) => step % 2 == 0)]) };

    /// <summary>The step at which an interval begins; beyond the last, the number of steps.</summary>
    public int FirstStep(int interval) => interval < Intervals ? Fine.Nearest(Slices.Times[interval]) : Steps;

    public double Time(int step) => Fine.Times[step];

    public double Length(int step) => Fine[step].Length;
}
