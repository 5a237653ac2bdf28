using Costate.Formulas;
using Costate.Simulation;

namespace Costate.Solvers;

/// <summary>One solve of a relaxed problem, and what validation paths show of the constraints under its policy.</summary>
internal sealed record Round(Relaxation Relaxation, Outcome Outcome, Window Window, StepGrid Grid, ConstraintSample Sample)
{
    public bool IsSettled { get; } = Relaxation.IsSettled(Sample);

    /// <summary>What <see cref="Calibration"/> has added to the policy.</summary>
    public FeatureFormulas? Backoff { get; init; }

    /// <summary>A probability is first measured only roughly, and steps of twice the length do for that.</summary>
    public static StepGrid PilotGrid(Problem problem, StepGrid grid) =>
        Array.Exists(problem.Constraints, constraint => constraint.IsChance) ? grid.Doubled() : grid;

    /// <summary>
    /// If set, the round to take multipliers from. Heavier weights would magnify the errors of the time steps in them.
    /// </summary>
    public Round? Gentlest { get; init; }

    /// <summary>Gives the back-off that another sample asks for; null if there has been no calibration.</summary>
    public Func<ConstraintSample, FeatureFormulas?>? Correct { get; init; }
}
