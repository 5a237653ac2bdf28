namespace Costate.Solvers;

// The tolerances of constraints. Those on a margin are parts of the range that it covers along the paths.
internal static partial class Tolerances
{
    /// <summary>
    /// The breach that a penalty is tuned to, so that fresh paths stay well within <see cref="Simulation.Acceptance.Breach"/>.
    /// </summary>
    public const double TunedBreach = 2e-4;

    /// <summary>The same without noise, where a round is cheap.</summary>
    public const double NoiseFreeBreach = 3e-5;

    /// <summary>How far inside a constraint its penalty may begin. A path presses most of the way through it.</summary>
    public const double Standoff = 5e-3;

    /// <summary>The same with noise, whose fits cannot follow a wall so steep.</summary>
    public const double NoisyStandoff = 0.02;

    /// <summary>
    /// How near its limit a price must bring the log-odds of a breach. One fit differs from the next by about as much.
    /// </summary>
    public const double PricedChance = 0.3;

    /// <summary>The largest back-off. Beyond it a policy would be far from the one that was optimised.</summary>
    public const double LargestBackoff = 0.4;

    /// <summary>
    /// The width of the smooth step that stands for a probability at the horizon, in standard deviations of the margin.
    /// </summary>
    public const double StepWidth = 0.04;

    /// <summary>
    /// The same for the distance within which a path that just misses a stop is charged, if only the drift leads there.
    /// </summary>
    public const double NearMiss = 0.15;

    /// <summary>A breach that stays although it is charged this many times the whole cost is taken to be unavoidable.</summary>
    public const double Hopeless = 30;

    /// <summary>The same with noise, where a round is dear and a fit gives out long before.</summary>
    public const double NoisyHopeless = 10;

    /// <summary>
    /// The shift of a barrier over which its multiplier is measured: above the noise of the fit, and still linear.
    /// </summary>
    public const double BarrierShift = 0.01;
}
