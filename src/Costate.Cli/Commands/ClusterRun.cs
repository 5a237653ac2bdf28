using Costate.Numerics;

namespace Costate.Cli;

/// <summary>
/// <c>solve</c> under an MPI launcher. Rank 0 runs it as usual, and alone prints, writes and sets the exit code. The others lend
/// their particles to each solve that it calls, and it hears of any fault of theirs.
/// </summary>
internal static class ClusterRun
{
    /// <summary>Joins the job, and runs the request that each rank reads for itself. Only this loads Costate.Mpi.</summary>
    public static int Run(Func<SolveRequest> read, Terminal terminal, CancellationToken cancellation)
    {
        using var cluster = MpiCluster.Join();
        if (Launch.Detect() is null)
            terminal.Tell("note: no MPI launcher started this process, so it runs as one rank; try mpirun -n 2 costate ...");
        terminal.IsSilent = cluster.Rank > 0;
        terminal.Warn(cluster.Warnings);
        if (cluster.Rank == 0)
            return Lead(Read(), cluster, terminal, cancellation);
        Attempt(() => Follow(Read(), cluster, cancellation));
        return ExitCode.Success;

        SolveRequest Read()
        {
            var request = cluster.Together(read);
            return request with { Options = request.Options with { Cluster = cluster } };
        }
    }

    /// <summary>
    /// Runs one of several processes that a launcher started without <c>--mpi</c>. They may be a sweep with a folder each;
    /// where they share a folder, the first takes it and the others step aside.
    /// </summary>
    public static int RunCopy(SolveRequest request, Terminal terminal, CancellationToken cancellation)
    {
        const string Advice = "add --mpi to share one solve among them";
        using var folder = ResultsFolder.OpenUnlessBusy(request.Folder, ResultFiles.Names(request));
        terminal.Warn([folder is null
            ? $"a launcher started several copies, and another is writing to {request.Folder}, so this one stops; {Advice}"
            : $"a launcher started several copies, and this one solves alone; {Advice}"]);
        return folder is null ? ExitCode.Success : new SolveRun(request, folder, terminal).Run(cancellation);
    }

    private static int Lead(SolveRequest request, Cluster cluster, Terminal terminal, CancellationToken cancellation)
    {
        try
        {
            using var folder = ResultsFolder.Open(request.Folder, ResultFiles.Names(request));
            return new SolveRun(request, folder, terminal) { BeforeSolve = () => cluster.Max(1) }.Run(cancellation);
        }
        finally
        {
            cluster.Max(0);
        }
    }

    private static void Follow(SolveRequest request, Cluster cluster, CancellationToken cancellation)
    {
        for (int repeat = 0; cluster.Max(0) == 1; repeat++)
            Attempt(() => Solver.Solve(request.Problem, request.OptionsOf(repeat), progress: null, cancellation));
    }

    private static void Attempt(Action shared)
    {
        try
        {
            shared();
        }
        catch (Exception)
        {
            // Shared work fails on all ranks together, and rank 0 reports it.
        }
    }
}
