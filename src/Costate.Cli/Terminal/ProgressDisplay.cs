namespace Costate.Cli;

/// <summary>A bar on a terminal. Elsewhere plain lines, which thin out so that a long run leaves a short log.</summary>
internal sealed class ProgressDisplay(Terminal terminal, string prefix)
{
    private const int Cells = 20;

    private double due;

    public void Show(Iteration iteration, Problem problem)
    {
        if (iteration.Seconds < due)
            return;
        due = iteration.Seconds + (terminal.IsInteractive ? 0.05 : Math.Clamp(iteration.Seconds / 4, 0.5, 30));
        string state =
            $"{prefix}iteration {iteration.Number}  {problem.Word} {Wording.Number(problem.AsStated(iteration.Cost), 6)}  "
            + $"{Wording.Seconds(iteration.Seconds)}  {iteration.Stage}".TrimEnd();
        int filled = Math.Clamp((int)(Cells * iteration.Fraction), 0, Cells);
        if (terminal.IsInteractive)
            terminal.DrawBar($"{new string('█', filled)}{new string('░', Cells - filled)} {state}");
        else
            terminal.Tell(state);
    }
}
