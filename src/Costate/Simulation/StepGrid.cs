namespace Costate.Simulation;

/// <summary>
/// Equal intervals, as a rule those between a policy's slices, each cut into steps. The last may have more of them,
/// since a heavy terminal cost makes the closed loop far stiffer there than anywhere else.
/// </summary>
internal sealed record StepGrid(double Horizon, int Intervals, int Substeps, int LastSubsteps)
{
    public StepGrid(double horizon, int intervals, int substeps = 1) : this(horizon, intervals, substeps, substeps)
    {
    }

    public int Steps => (Intervals - 1) * Substeps + LastSubsteps;

    /// <summary>The grid on the given intervals with at least so many steps.</summary>
    public static StepGrid WithSteps(double horizon, int intervals, int steps) =>
        new(horizon, intervals, (steps - 1) / intervals + 1);

    public StepGrid Halved() => new(Horizon, Intervals, 2 * Substeps, 2 * LastSubsteps);

    /// <summary>Undoes <see cref="Halved"/>.</summary>
    public StepGrid Doubled() => new(Horizon, Intervals, Substeps / 2, LastSubsteps / 2);

    /// <summary>The step at which an interval begins; for the one after the last, the number of steps.</summary>
    public int FirstStep(int interval) => interval < Intervals ? interval * Substeps : Steps;

    public double Time(int step)
    {
        int last = FirstStep(Intervals - 1);
        double position = step <= last ? (double)step / Substeps : Intervals - 1 + (double)(step - last) / LastSubsteps;
        return Horizon * (position / Intervals);
    }

    /// <summary>The length of a step; 0 outside the grid.</summary>
    public double Length(int step) =>
        step < 0 || step >= Steps ? 0 : Horizon / Intervals / (step < FirstStep(Intervals - 1) ? Substeps : LastSubsteps);

    /// <summary>The trapezoid rule's weight of the time at which a step begins.</summary>
    public double Weight(int step) => (Length(step - 1) + Length(step)) / 2;
}
