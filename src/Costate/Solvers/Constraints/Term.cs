using Costate.Formulas;
using Costate.Problems;
using Costate.Simulation;

namespace Costate.Solvers;

/// <summary>What stands for a constraint in the cost of a relaxed problem.</summary>
internal abstract record Term(Constraint Constraint)
{
    /// <summary>The level of the <see cref="Margins.Shortfall"/> that the term needs.</summary>
    public virtual double Level => 0;

    /// <summary>What is added to the running cost, to the terminal cost, and to the cost of the constraint's stop.</summary>
    public abstract (Node Running, Node Terminal, Node Stop) Costs(Problem problem);

    /// <summary>What loosening the constraint by one unit would save, as far as this term keeps it.</summary>
    public abstract double Multiplier(Margins margins);

    /// <summary>How far the constraint is broken, in a measure that a heavier term should lower.</summary>
    public abstract double Breach(Margins margins);

    /// <summary>What the term charges for that breach.</summary>
    public abstract double Charge(Margins margins);

    /// <summary>Whether the constraint holds, and is kept no further off than it need be.</summary>
    public abstract bool IsSettled(Margins margins);

    /// <summary>Whether it is unsettled by more than the sampling error could explain.</summary>
    public virtual bool IsFarOff(Margins margins) => !IsSettled(margins);
}
