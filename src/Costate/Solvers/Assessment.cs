namespace Costate.Solvers;

/// <summary>Turns what a method found into a solution, by running the policy on fresh paths.</summary>
internal static class Assessment
{
    public static Solution Of(Outcome outcome, SolveContext context) => throw new NotImplementedException();
}
