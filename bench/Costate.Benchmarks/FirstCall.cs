using static System.FormattableString;

namespace Costate.Benchmarks;

/// <summary>The library in a host with default settings: not compiled ahead of time, and with tiered compilation.</summary>
internal static class FirstCall
{
    /// <summary>Prints the seconds of each of ten solves in a row.</summary>
    public static void Measure(string path)
    {
        var problem = Problem.Load(path);
        for (int call = 0; call < 10; call++)
            Console.WriteLine(Invariant($"{Solver.Solve(problem).TotalSeconds}"));
    }
}
