using Costate.Formulas;

namespace Costate.Problems;

/// <summary>The formulas of a problem as written, before roots are truncated and T is put for t, and where each stands.</summary>
/// <param name="Drift">a.</param>
/// <param name="Noise">σ dW.</param>
/// <param name="Running">ℓ.</param>
/// <param name="Terminal">ℓ_f.</param>
/// <param name="Equations">The equation of each entry of x.</param>
/// <param name="RunningCost">The running cost, if there is one.</param>
/// <param name="TerminalCost">The terminal cost, if there is one.</param>
internal sealed record Model(
    Node[] Drift, Node[] Noise, Node Running, Node Terminal, Field[] Equations, Field? RunningCost, Field? TerminalCost)
{
    /// <summary>dx = a dt + σ dW gives a at dt = 1 and dW = 0, and σ dW at dt = 0.</summary>
    public static (Node[] Drift, Node[] Noise) Split(Node[] differentials, int noiseCount) => (
        Tape.Substitute(Quiet(differentials, noiseCount), [Node.TimeStep], [Node.One]),
        Tape.Substitute(differentials, [Node.TimeStep], [Node.Zero]));

    /// <summary>The formulas at dW = 0.</summary>
    public static Node[] Quiet(Node[] formulas, int noiseCount) =>
        Tape.Substitute(formulas, Node.Variables(Role.Noise, noiseCount), [.. Enumerable.Repeat(Node.Zero, noiseCount)]);
}
