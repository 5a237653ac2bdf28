namespace Costate.Solvers;

/// <summary>
/// The tolerances of the search, each with its reason. Those on the cost are parts of <see cref="Candidate.Scale"/>, which is
/// what the control can change.
/// </summary>
internal static partial class Tolerances
{
    /// <summary>A gain that is not worth another sweep on particles.</summary>
    public const double Descent = 1e-4;

    /// <summary>The same on a rich basis, whose sweeps are dearer.</summary>
    public const double RichDescent = 5e-4;

    /// <summary>The same without noise, where a sweep is cheap and the cost exact.</summary>
    public const double NoiseFreeDescent = 1e-6;

    /// <summary>
    /// A step that gains this much is far from the optimum: features must move with it, and the curvature be convex.
    /// </summary>
    public const double FarMove = 0.02;

    /// <summary>The standard errors by which one measured cost must lie below another to count as the lower.</summary>
    public const double Confidence = 2;

    /// <summary>The standard errors by which costs may differ by chance, where they do not share their noise.</summary>
    public const double Chance = 3;

    /// <summary>
    /// A change of the cost below this part of its standard error is too small for the validation paths to tell, though they
    /// are paired, and too small to show in the result.
    /// </summary>
    public const double Resolution = 0.5;

    /// <summary>Once Gauss–Newton steps gain less than this, the exact curvature is worth trying.</summary>
    public const double NearOptimum = 3e-3;

    /// <summary>Costs that differ by less than this belong to one optimum.</summary>
    public const double SameOptimum = 0.01;

    /// <summary>
    /// The error of the time steps that a grid is refined to. It overstates what the continuous feedback loses.
    /// </summary>
    public const double Grid = 3e-3;

    /// <summary>The same where steps are cheap: without noise, or on a linear-quadratic problem.</summary>
    public const double FineGrid = 5e-4;

    /// <summary>
    /// What longer steps may change the cost by, where they only serve to train a network that is measured on short ones.
    /// </summary>
    public const double CoarseGrid = 0.05;

    /// <summary>
    /// The gain of a network's run that is not worth another, which takes twice as long and gains about an eighth of it.
    /// </summary>
    public const double Network = 0.03;

    /// <summary>
    /// A network whose value at the start misses its measured cost by this much is still far from its fixed point.
    /// </summary>
    public const double UnsettledNetwork = 0.1;

    /// <summary>The least gain to hope for from a network, whose own errors cost about as much.</summary>
    public const double NetworkGain = 5e-3;

    /// <summary>What a network's second run is taken to gain, if only the existence of other routes speaks for it.</summary>
    public const double SecondRun = 0.08;

    /// <summary>What a basis must leave unfitted for a new family of features to be tried.</summary>
    public const double NewFamily = 5e-4;

    /// <summary>The same once a family has been added, and for the network.</summary>
    public const double FurtherFamily = 2e-3;

    /// <summary>What a basis must have gained, and must leave unfitted, for the next size of its family to be tried.</summary>
    public const double LargerBasis = 5e-3;

    /// <summary>New features that leave less than this part of what was unfitted show that bases suit the problem.</summary>
    public const double ProvenBasis = 0.5;

    /// <summary>
    /// What a richer basis must gain to be kept. It is less tame in the tails, which few validation paths reach.
    /// </summary>
    public const double RicherBasis = 2e-4;

    /// <summary>
    /// The scale is never below this part of the cost, as differences below it are rounding errors of the sums.
    /// </summary>
    public const double Rounding = 1e-10;

    /// <summary>
    /// Paths whose cost grows by this factor in the second half of their time are running away. No polynomial growth of the state
    /// up to t⁴ does that.
    /// </summary>
    public const double Runaway = 1e3;

    /// <summary>A pivot below this part of its diagonal entry is rounding error, and its feature depends on the others.</summary>
    public const double Dependence = 1e-11;

    /// <summary>A cost that falls by this many times its first size has no floor.</summary>
    public const double Bottomless = 1e9;

    /// <summary>
    /// A correction of a regulator's G, relative to its diagonal, that leaves more digits than any plant is known to.
    /// </summary>
    public const double Regulator = 1e-11;

    /// <summary>
    /// The same where the corrections have ceased to shrink, as they are then the rounding errors of the residual.
    /// </summary>
    public const double IllConditionedRegulator = 1e-6;

    /// <summary>A mode that is slower than this part of the fastest stands still, as far as rounding lets one tell.</summary>
    public const double StillMode = 1e-13;

    /// <summary>The factor on the range of its samples within which a network or a stationary fit counts as holding.</summary>
    public const double BeyondSamples = 1.5;

    /// <summary>A gain of one run of a stationary iteration that is not worth another of twice the length.</summary>
    public const double StationaryRun = 4e-3;

    /// <summary>
    /// The part of the adjoint's mean square that a stationary fit may leave unexplained without a network being tried. The cost
    /// that is lost is about the same part of what the control is worth.
    /// </summary>
    public const double StationaryMisfit = 1e-3;

    /// <summary>A misfit so small that another run has nothing to gain.</summary>
    public const double ExactStationaryFit = 1e-4;

    /// <summary>A misfit that more rounds on the same basis will not bring below that.</summary>
    public const double PoorStationaryFit = 1e-2;

    /// <summary>
    /// A reward to go that grows by this factor in the second half of a run, many discount times long, has no limit.
    /// </summary>
    public const double EndlessGain = 10;

    /// <summary>A standard error above this part of the cost, on hundreds of paths, is the doing of a few of them.</summary>
    public const double RarePaths = 0.2;

    /// <summary>The most that the fitting particles are spread, as a part of the distance that each state travels.</summary>
    public const double Jitter = 0.02;

    /// <summary>Nor are they spread by more than this part of the spread that the paths have by themselves.</summary>
    public const double JitterOfSpread = 0.2;

    /// <summary>The least: the step of a central difference, near the cube root of the rounding error.</summary>
    public const double Difference = 1e-5;
}
