using System.CommandLine;
using Costate.Numerics;
using Costate.Problems;

namespace Costate.Cli;

internal sealed class SolveCommand : Command
{
    private readonly Argument<string> file = Flags.File("FILE", "The problem file.");
    private readonly Option<string[]> set = Flags.Set();

    private readonly Option[] settings =
    [
        Flags.Value("--out", "DIR", "The results folder; results/<file stem> by default."),
        Flags.Value("--method", "NAME", "time-reversal (the default), paper, lsmc or riccati."),
        Flags.Value("--reversal", "NAME", "gaussian, mixture or replay."),
        Flags.Value("--basis", "NAME", "auto (the default), affine, polynomial, radial, additive or network."),
        Flags.Repeated("--feature", "FORMULA", "Adds a function of t and the states to the basis."),
        Flags.Value("--particles", "N", "The number of particles that the policy is fitted to."),
        Flags.Value("--steps", "N", "The number of time steps."),
        Flags.Value("--iterations", "N", "The most iterations; the paper's method runs exactly N, by default 75."),
        Flags.Value("--step-size", "X", "The paper's gradient step (0.02); else the largest fraction of a Newton step."),
        Flags.Value("--seed", "N", "The seed of all random numbers; 1 by default."),
        Flags.Value("--threads", "N", "All cores by default. The result does not depend on it."),
        Flags.Value("--time-limit", "SECONDS", "Stops the search then, and saves the best policy so far."),
        Flags.Value("--start-from", "POLICY", "Continues from a policy file, or from the newest one in a results folder."),
        Flags.Value("--evaluation-paths", "N", "The number of fresh paths for the cost estimate."),
        Flags.Value("--repeats", "N", "Solves with N seeds, keeps the first policy, and averages G in the figures."),
        Flags.Switch("--save-paths", "Writes samples of X, U, Y and Z to paths.npz."),
        Flags.Value("--saved-paths", "N", "How many samples to write; by default the particles, as far as 256 MB."),
        Flags.Switch("--no-report", "Writes no report.html and no figures."),
        Flags.Switch("--json", "Prints summary.json in place of the closing summary."),
        Flags.Switch("--quiet", "Prints no progress and no closing summary."),
        Flags.Switch("--mpi", "Shares the particles among the processes that mpirun started."),
    ];

    public SolveCommand(Terminal terminal) : base("solve", "Finds the policy and writes the results folder.")
    {
        Add(file);
        Add(set);
        foreach (var flag in settings)
            Add(flag);
        SetAction(line => Run(line, terminal));
    }

    private int Run(ParseResult line, Terminal terminal)
    {
        var cancellation = terminal.Listen();
        // With the flag, the ranks meet before they read, so that a fault in the input is told once.
        var request = line.GetValue<bool>("--mpi") ? null : Read(line);
        if (request is not { Mpi: false })
            return ClusterRun.Run(() => request ?? Read(line), terminal, cancellation);
        if (Launch.Detect() is { Size: not 1 })
            return ClusterRun.RunCopy(request, terminal, cancellation);
        using var folder = ResultsFolder.Open(request.Folder, ResultFiles.Names(request));
        return new SolveRun(request, folder, terminal).Run(cancellation);
    }

    private SolveRequest Read(ParseResult line)
    {
        string path = line.GetRequiredValue(file);
        var problem = Problem.Load(path, line.Parameters(set));
        return SolveRequest.Read(problem, path, [.. settings.Select(line.AsSetting).OfType<Setting>()]);
    }
}
