using Costate.Formulas;
using Costate.Problems;
using Costate.Simulation;

namespace Costate.Solvers;

/// <summary>
/// The Lagrangian's term for a constraint on a mean or a probability: −λ g, or λ for each path that breaks it. At the horizon
/// that step is smoothed, and λ is still set by the true probability.
/// </summary>
/// <param name="Constraint">The constraint.</param>
/// <param name="Value">λ.</param>
/// <param name="Unit">A change of λ that matters.</param>
internal sealed record Price(Constraint Constraint, double Value, double Unit) : Term(Constraint)
{
    /// <summary>The width of the smooth step; 0 if there is none.</summary>
    public double Width { get; init; }

    public override (Node Running, Node Terminal, Node Stop) Costs(Problem problem) => Constraint.Demand switch
    {
        Demand.InMean => (0, -Value * Constraint.Margin, 0),
        Demand.WithProbability => (0, Value / 2 * (1 - Node.Apply(Op.Tanh, Constraint.Margin / (2 * Width))), 0),
        _ => Width > 0 ? NearMisses(problem) : (0, 0, Value),
    };

    public override double Multiplier(Margins margins) => Value;

    public override double Breach(Margins margins) =>
        Constraint.IsChance ? Math.Max(margins.Probability.Mean - Constraint.Allowed, 0) : margins.MeanBreach;

    public override double Charge(Margins margins) => Math.Abs(Value) * Breach(margins);

    public override bool IsSettled(Margins margins) => IsWithin(1, margins) && (Value == 0 || NextWidth(margins) == Width);

    public override bool IsFarOff(Margins margins) => !IsWithin(6, margins);

    /// <summary>
    /// How far the constraint is from where it is aimed, positive if it is broken, and how far it may be. A probability is
    /// measured in log-odds, which are linear in λ if the noise enters as the control does. It need only come near its limit, as
    /// <see cref="Calibration"/> does the rest.
    /// </summary>
    public (double Value, double Allowed) Residual(Margins margins)
    {
        if (!Constraint.IsChance)
        {
            double error = Math.Max(margins.Mean.StandardError / 2, Tolerances.TunedBreach * margins.Scale);
            return (-margins.Mean.Mean + (Constraint.IsEquation ? 0 : 2 * error), error);
        }
        double noise = 1 / Math.Sqrt(margins.Paths * Constraint.Allowed);
        return (margins.LogOdds, Value == 0 ? 0 : Math.Max(Tolerances.PricedChance, 1.5 * noise));
    }

    /// <summary>
    /// A wide step draws paths from afar, and a narrow one is the constraint itself. So it narrows round by round.
    /// </summary>
    public double NextWidth(Margins margins)
    {
        double wanted = Constraint.Stop < 0
            ? Tolerances.StepWidth * Math.Max(margins.Spread, margins.Tolerance)
            : Tolerances.NearMiss * Math.Max(margins.Spread, margins.Scale / 4);
        return Width > 1.7 * wanted && margins.Probability.Mean < (1 + Constraint.Allowed) / 2
            ? Math.Max(wanted, Width / 3)
            : Width;
    }

    /// <summary>At no price, an inequality may have any room to spare.</summary>
    private bool IsWithin(double multiple, Margins margins) => Residual(margins) is var (residual, allowed)
        && (Value == 0 && !Constraint.IsEquation ? residual : Math.Abs(residual)) <= multiple * allowed;

    /// <summary>
    /// Where only the drift carries paths into a stop, no small change of a path alters whether it pays, and the adjoint would be
    /// zero. So a path that turns back at the margin g pays a part S(g) = exp(−g²/2w²) of the price, as S falls again behind it.
    /// </summary>
    private (Node Running, Node Terminal, Node Stop) NearMisses(Problem problem)
    {
        var z = Node.Max(Constraint.Margin, 0) / Width;
        var part = Value * Node.Apply(Op.Exp, -z * z / 2);
        var final = problem.IsStationary ? 0 : Tape.Substitute([part], [Node.Time], [problem.Horizon])[0];
        return (part * z / Width * Node.Max(Rates.Drift(Constraint.Margin, problem), 0), final, Value);
    }
}
