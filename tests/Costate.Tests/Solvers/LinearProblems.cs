namespace Costate.Tests.Solvers;

/// <summary>Small problems for the tests of the methods that take only linear-quadratic ones.</summary>
internal static class LinearProblems
{
    public static Problem Example(string name) => Problem.Load(Repository.Example(name));

    /// <summary>One state x, one control u and one noise W.</summary>
    public static Problem Scalar(
        string dx, string running, string terminal = "0", double horizon = 1, string start = "mean = 1", string control = "") =>
        Of($"x = {{ {start} }}", $"dx = \"{dx}\"", running, terminal, horizon, $"u = {{ {control} }}");

    public static Problem Of(
        string states, string dynamics, string running, string terminal = "0", double horizon = 1, string controls = "u = {}") =>
        Problem.Parse(FormattableString.Invariant($$"""
            horizon = {{horizon}}
            [states]
            {{states}}
            [controls]
            {{controls}}
            [noise]
            W = {}
            [dynamics]
            {{dynamics}}
            [cost]
            running = "{{running}}"
            terminal = "{{terminal}}"
            """));
}
