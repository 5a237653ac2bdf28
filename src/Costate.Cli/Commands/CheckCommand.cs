using System.CommandLine;

namespace Costate.Cli;

internal sealed class CheckCommand : Command
{
    public CheckCommand(Terminal terminal) : base("check", "Validates a problem file, and says what was understood.")
    {
        var file = Flags.File("FILE", "The problem file.");
        var set = Flags.Set();
        Add(file);
        Add(set);
        SetAction(line =>
        {
            var problem = Problem.Load(line.GetRequiredValue(file), line.Parameters(set));
            SolveRequest.Read(problem, line.GetRequiredValue(file), flags: []);
            terminal.Print(problem.Describe().TrimEnd());
        });
    }
}
