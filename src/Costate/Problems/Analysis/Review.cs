using System.Text.RegularExpressions;
using Costate.Formulas;

namespace Costate.Problems;

/// <summary>Looks for what is doubtful, though not wrong, in a problem.</summary>
internal static class Review
{
    /// <summary>Returns the warnings, and withdraws each period that the formulas do not bear out.</summary>
    public static List<string> Run(Problem problem)
    {
        var warnings = new List<string>();
        if (SourceText.IsGarbled(problem.Name))
            warnings.Add("the name looks garbled, as the file is not in UTF-8, UTF-16 or Windows-1252; save it as UTF-8");
        FindIdleVariables(problem, warnings);
        if (problem.Scope.Algebra.HasStretchedNoise)
        {
            warnings.Add("a scalar noise is added to a vector, so every entry gets the same noise; for independent ones "
                + "give the noise a size, as in W = { size = 2 }, and if one is meant write [1; 1]*dW");
        }
        CheckPeriods(problem, warnings);
        return warnings;
    }

    private static void FindIdleVariables(Problem problem, List<string> warnings)
    {
        List<Node> moving = Dependence.Variables([.. problem.Drift, .. problem.Noise]);
        List<Node> costing = Dependence.Variables(problem.Running);
        var idle = Absent(problem.ControlNames, Role.Control, moving);
        var unused = Absent(problem.ControlNames, Role.Control, [.. moving, .. costing]);
        Warn(unused, "the control", "appears nowhere in the dynamics or the cost; use it or remove it");
        Warn([.. idle.Except(unused)], "the control", "has a cost but appears nowhere in the dynamics, so it moves no state");
        // A vector of noises that stands whole, as in S*dW, may well meet columns of zeros.
        var silent = Absent(problem.NoiseNames, Role.Noise, moving).FindAll(name => !StandsWhole(name.Split('[')[0], problem));
        Warn(silent, "the noise", "appears nowhere in the dynamics; use it or remove it");

        void Warn(List<string> names, string kind, string finding)
        {
            if (names.Count > 0)
                warnings.Add($"{kind} {names[0]}{(names.Count > 1 ? $" (and {Description.List(names[1..])})" : "")} {finding}");
        }
    }

    private static bool StandsWhole(string vector, Problem problem) => problem.NoiseNames.Contains($"{vector}[2]")
        && Regex.IsMatch(problem.Text, $@"\b{Regex.Escape(vector)}\b(?!\s*[\[(])");

    private static List<string> Absent(IReadOnlyList<string> names, Role role, List<Node> variables)
    {
        var isPresent = new bool[names.Count];
        foreach (var variable in variables.FindAll(variable => variable.Uses == role))
            isPresent[variable.Index] = true;
        return [.. names.Where((_, i) => !isPresent[i])];
    }

    private static void CheckPeriods(Problem problem, List<string> warnings)
    {
        Periodicity? periodicity = null;
        for (int i = 0; i < problem.StateCount; i++)
        {
            if (problem.Periods[i] == 0 || (periodicity ??= new Periodicity(problem)).FindObjection(i) is not { } objection)
                continue;
            double period = problem.Periods[i];
            bool isRounded = Math.Abs(period - Math.Tau) is > 1e-12 and < 0.05;
            warnings.Add($"{problem.StateNames[i]} has the period {Printer.Number(period)}, but {objection}, "
                + "so it is not treated as an angle; "
                + (isRounded ? "write period = \"2*pi\"" : "use it only through periodic functions, such as 1 - cos(...)"));
            problem.Periods[i] = 0;
        }
    }
}
