using Costate.Formulas;

namespace Costate.Problems;

/// <summary>What a constraint asks of its margin g.</summary>
internal enum Demand
{
    /// <summary>g ≥ 0 along every path.</summary>
    Always,

    /// <summary>g ≥ 0, or g = 0, at the end of every path.</summary>
    Finally,

    /// <summary>E g ≥ 0, or E g = 0, at the horizon.</summary>
    InMean,

    /// <summary>g ≥ 0 at the horizon, with some probability.</summary>
    WithProbability,

    /// <summary>g, the clearance of a stop, stays positive with some probability.</summary>
    RarelyStops,
}

/// <summary>One scalar constraint. A condition on a vector, or several joined by &amp;, give one each.</summary>
/// <param name="Name">Its name in reports.</param>
/// <param name="Demand">What it asks.</param>
/// <param name="Margin">g(t, x, u): positive where an inequality holds, and left − right for an equation.</param>
/// <param name="Text">The condition in the user's words.</param>
internal sealed record Constraint(string Name, Demand Demand, Node Margin, string Text)
{
    public bool IsEquation { get; init; }

    /// <summary>The least share of the paths that must keep it.</summary>
    public double Probability { get; init; } = 1;

    /// <summary>The place of its stop in the problem's list, if it limits one.</summary>
    public int Stop { get; init; } = -1;

    /// <summary>The share of the paths that may break it.</summary>
    public double Allowed => Math.Round(1 - Probability, 15);

    /// <summary>Whether it limits a probability.</summary>
    public bool IsChance => Demand is Demand.WithProbability or Demand.RarelyStops;

    /// <summary>Whether it is asked of each path, and not of their distribution.</summary>
    public bool IsPathwise => Demand is Demand.Always or Demand.Finally;

    /// <summary>The state and the level, if the constraint compares one state with a number.</summary>
    public (int State, double Level)? Bound =>
        Dependence.Variables(Margin) is [{ Uses: Role.State } x] && !Margin.DependsOn(Role.Time)
        && Derivatives.Gradient(Margin, [x]) is [{ IsConstant: true } slope]
            ? (x.Index, -Tape.Substitute([Margin], [x], [Node.Zero])[0].Value / slope.Value)
            : null;
}
