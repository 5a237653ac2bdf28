using Costate.Problems;
using static System.FormattableString;

namespace Costate.Simulation;

/// <summary>
/// What a sample of paths shows of a constraint's margin g. A path's breach is how far g lies below, or off, zero.
/// </summary>
/// <param name="Constraint">The constraint.</param>
/// <param name="Paths">The size of the sample; 1 if all paths are alike.</param>
/// <param name="Scale">How far g ranges, against which a breach is judged.</param>
internal sealed record Margins(Constraint Constraint, int Paths, double Scale)
{
    /// <summary>The share of the paths that break the constraint; if it is pathwise, by more than the tolerance.</summary>
    public Estimate Probability { get; init; }

    /// <summary>The mean of g at the horizon, or of its least value along a path.</summary>
    public Estimate Mean { get; init; }

    /// <summary>The mean breach over all paths.</summary>
    public double Depth { get; init; }

    /// <summary>The mean breach, with each path weighted by its own: that of a typical path among those that break it.</summary>
    public double TypicalBreach { get; init; }

    public double Worst { get; init; }

    /// <summary>The least g of any path.</summary>
    public double Least { get; init; }

    /// <summary>
    /// How far g lies below the level that the sampler was given, summed over time if the constraint holds always.
    /// </summary>
    public double Shortfall { get; init; }

    /// <summary>Without a horizon, the share of the paths that met the stop in the second half of the time simulated.</summary>
    public double Late { get; init; }

    /// <summary>Whether paths still stop at such a rate that the probability has no visible limit.</summary>
    public bool IsGrowing => Late > Acceptance.LateChance * Constraint.Allowed;

    /// <summary>Whether noise moves g at its border, so that a path which comes near it cannot be held back.</summary>
    public bool HasDirectNoise { get; init; }

    /// <summary>The standard deviation of g.</summary>
    public double Spread { get; init; }

    public double Tolerance => Acceptance.Breach * Scale;

    /// <summary>How far the mean is on the wrong side.</summary>
    public double MeanBreach => Constraint.IsEquation ? Math.Abs(Mean.Mean) : Math.Max(-Mean.Mean, 0);

    /// <summary>
    /// The logarithm of the odds of a breach over the odds that are allowed. No breach at all counts as half of one.
    /// </summary>
    public double LogOdds => Math.Clamp(Probability.Mean, 0.5 / Paths, 1 - 0.5 / Paths) is var p
        ? Math.Log(p / (1 - p) * Constraint.Probability / Constraint.Allowed)
        : 0;

    /// <summary>Whether there are enough paths for a probability as small as the allowed one to show.</summary>
    public bool IsResolved => !Constraint.IsChance || Paths == 1 || Paths * Constraint.Allowed >= Acceptance.FewestEvents;

    public bool IsMet => Constraint.Demand switch
    {
        Demand.InMean => MeanBreach <= Math.Max(Tolerance, 3 * Mean.StandardError),
        Demand.Always or Demand.Finally => Depth <= Tolerance && Worst <= Acceptance.RareBreach * Scale
            && !(HasDirectNoise && Probability.Mean > Acceptance.Breach),
        _ => IsResolved && !IsGrowing && Probability.Mean <= Constraint.Allowed + 2 * Probability.StandardError,
    };

    public string Description => Constraint.Demand switch
    {
        Demand.InMean when MeanBreach == 0 =>
            Invariant($"holds in the mean with {Mean.Mean:G3} ± {Mean.StandardError:G2} to spare"),
        Demand.InMean => Invariant($"the mean is off by {MeanBreach:G3} ± {Mean.StandardError:G2}"),
        Demand.Always or Demand.Finally when Worst == 0 && Probability.Mean == 0 => "no path breaks it",
        Demand.Always or Demand.Finally when Probability.Mean == 0 => Invariant($"holds to within {Worst:G2}"),
        Demand.Always or Demand.Finally when Paths == 1 => Invariant($"broken by {Worst:G3}"),
        Demand.Always or Demand.Finally => Invariant($"{Percent(Probability.Mean)} of paths break it, by up to {Worst:G3}"),
        _ => $"{Percent(Probability.Mean)} ± {Percent(Probability.StandardError, 2)} of paths "
            + $"{(Constraint.Stop < 0 ? "break it" : "end there")}, and {Percent(Constraint.Allowed)} may"
            + (IsGrowing ? "; the share was still growing when the simulation ended" : "")
            + (IsResolved ? "" : Invariant($"; {Paths} paths are too few to show so small a chance")),
    };

    public ConstraintStatistics Statistics(double? multiplier = null) =>
        new(Constraint.Name, IsMet, Probability, Constraint.Demand == Demand.InMean ? MeanBreach : Worst)
        {
            Description = Description,
            MaxProbability = Constraint.IsChance ? Constraint.Allowed : null,
            Multiplier = multiplier,
        };

    private static string Percent(double share, int digits = 3) => share >= 0.9995 ? "100%"
        : (100 * share).ToString($"G{digits}", System.Globalization.CultureInfo.InvariantCulture) + "%";
}
