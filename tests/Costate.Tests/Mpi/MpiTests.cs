using System.Diagnostics;
using System.Globalization;
using System.Text.Json;

namespace Costate.Tests.Mpi;

/// <summary>The tool under real launchers. All ranks run on this machine, and talk through shared memory and loopback.</summary>
public sealed class MpiTests : IDisposable
{
    private const string OpenMpi = "openmpi", Mpich = "mpich";

    private readonly TemporaryFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Theory]
    [InlineData(OpenMpi, 2, "double-well")]
    [InlineData(OpenMpi, 3, "mass-spring", "--method", "paper", "--iterations", "5")]
    [InlineData(Mpich, 2, "mass-spring", "--repeats", "2")]
    [InlineData(Mpich, 3, "double-well", "--reversal", "mixture", "--basis", "radial")]
    public void Ranks_give_the_gains_of_one_process(string family, int ranks, string example, params string[] flags)
    {
        var ending = Programs.Run(Launcher(family, [.. Count(ranks), .. Solve(example, "shared"), .. flags, "--mpi", "--json"]));
        using var summary = JsonDocument.Parse(ending.Succeeded());
        Assert.Equal(ranks, summary.RootElement.GetProperty("settings").GetProperty("ranks").GetInt32());

        string[] alone = [.. Solve(example, "alone"), .. flags, "--json"];
        using var expected = JsonDocument.Parse(Programs.Run(alone[0], alone[1..]).Succeeded());
        Assert.Equal(File.ReadAllText(folder["alone/gains.csv"]), File.ReadAllText(folder["shared/gains.csv"]));
        Assert.Equal(expected.RootElement.GetProperty("cost").ToString(), summary.RootElement.GetProperty("cost").ToString());
    }

    [Theory]
    [InlineData(OpenMpi)]
    [InlineData(Mpich)]
    public void A_file_that_one_rank_lacks_ends_all_with_one_message(string family)
    {
        var ending = Programs.Run(Launcher(family,
            [.. Count(2), .. Solve("mass-spring", "out"), "--mpi", ":", .. Count(1), .. Solve("absent", "out"), "--mpi"]));
        Assert.Equal(2, ending.ExitCode);
        Assert.Contains("on rank 2", Assert.Single(ending.Error.Split('\n'), line => line.Contains("absent.toml")));
        Assert.False(Directory.Exists(folder["out"]));
    }

    [Fact]
    public void A_folder_that_rank_0_cannot_write_releases_the_others()
    {
        folder.Write("out", "a file");
        var ending = Programs.Run(Launcher(Mpich, [.. Count(2), .. Solve("mass-spring", "out"), "--mpi"]));
        Assert.Equal(2, ending.ExitCode);
        Assert.Contains("cannot write results", ending.Error);
    }

    [Fact]
    public void After_a_killed_rank_the_checkpoint_continues()
    {
        string[] endless = [.. Solve("mass-spring", "out"), "--method", "paper", "--iterations", "1000000", "--mpi", "--quiet"];
        string[] recorded = ["sh", "-c", "echo $$ > \"$0\"; exec \"$@\"", folder["pid"]];
        using var job = Programs.Start(Launcher(Mpich, [.. Count(1), .. endless, ":", .. Count(1), .. recorded, .. endless]));
        for (int wait = 0; wait < 1200 && !File.Exists(folder["out/checkpoint.json"]) && !job.HasExited; wait++)
            Thread.Sleep(100);
        using (var rank = Process.GetProcessById(int.Parse(File.ReadAllText(folder["pid"]), CultureInfo.InvariantCulture)))
            rank.Kill();
        Assert.NotEqual(0, Programs.Finish(job).ExitCode);

        string[] again = [.. Solve("mass-spring", "out"), "--start-from", folder["out/checkpoint.json"], "--mpi"];
        Programs.Run(Launcher(Mpich, [.. Count(2), .. again])).Succeeded();
        Assert.Equal(20, Policy.Load(folder["out/policy.json"]).Steps);
    }

    [Fact]
    public void Copies_without_the_flag_warn_and_leave_one_whole_result()
    {
        var ending = Programs.Run(Launcher(OpenMpi, [.. Count(2), .. Solve("mass-spring", "out")]));
        ending.Succeeded();
        Assert.Equal(2, ending.Error.Split('\n')
            .Count(line => line.StartsWith("warning", StringComparison.Ordinal) && line.Contains("--mpi")));
        Assert.Equal(20, Policy.Load(folder["out/policy.json"]).Steps);
    }

    [Fact]
    public void A_library_of_another_launcher_is_refused()
    {
        var start = Launcher(OpenMpi, [.. Count(2), .. Solve("mass-spring", "out"), "--mpi"]);
        Programs.Require("mpirun.mpich");
        start.Environment["COSTATE_MPI_LIBRARY"] = "libmpich.so.12";
        var ending = Programs.Run(start);
        Assert.Equal(2, ending.ExitCode);
        Assert.Contains("sees only one", ending.Error);
    }

    [Theory]
    [InlineData(false, 0, "runs as one rank")]
    [InlineData(true, 2, "install Open MPI or MPICH")]
    public void MPI_is_needed_only_under_a_launcher(bool isLaunched, int code, string message)
    {
        var start = new ProcessStartInfo(Programs.Costate, [.. Solve("mass-spring", "out")[1..], "--mpi"]);
        start.Environment["COSTATE_MPI_LIBRARY"] = folder["absent.so"];
        start.Environment["PMI_SIZE"] = isLaunched ? "2" : null;
        var ending = Programs.Run(start);
        Assert.Equal(code, ending.ExitCode);
        Assert.Contains(message, ending.Error);
    }

    [Theory]
    [InlineData(OpenMpi, "hwthread", 1)]
    [InlineData(Mpich, "hwthread", 1)]
    [InlineData(OpenMpi, "none", 0)]
    public void A_rank_that_is_bound_to_one_processor_says_so(string family, string binding, int warnings)
    {
        Assert.SkipUnless(OperatingSystem.IsLinux() && Environment.ProcessorCount > 1, "Needs Linux and two processors.");
        var ending = Programs.Run(Launcher(family, [.. Count(1), .. Solve("mass-spring", "out"), "--mpi"], binding));
        ending.Succeeded();
        Assert.Equal(warnings, ending.Error.Split('\n').Count(line => line.Contains("--bind-to none")));
    }

    /// <summary>A library in front of MPICH lowers the level, and may deny that this is the main thread.</summary>
    [Theory]
    [InlineData(0, true, true, "provides only MPI_THREAD_SINGLE")]
    [InlineData(1, true, true, null)]
    [InlineData(1, false, false, "only the thread that started MPI")]
    [InlineData(2, false, true, null)]
    public void The_thread_level_that_MPI_provides_is_respected(int level, bool isMain, bool solves, string? message)
    {
        var start = Launcher(Mpich, [.. Count(2), .. Solve("mass-spring", "out"), "--mpi", "--quiet"]);
        string source = folder.Write("lower.c", $$"""
            int PMPI_Init_thread(int *, char ***, int, int *);
            int MPI_Init_thread(int *c, char ***v, int asked, int *given) { return PMPI_Init_thread(c, v, {{level}}, given); }
            int MPI_Is_thread_main(int *flag) { *flag = {{(isMain ? 1 : 0)}}; return 0; }
            """);
        Programs.Run(Programs.Require("cc", "gcc"), "-shared", "-fPIC", source, "-l:libmpich.so.12", "-o", folder["lower.so"])
            .Succeeded();
        start.Environment["COSTATE_MPI_LIBRARY"] = folder["lower.so"];
        var ending = Programs.Run(start);
        Assert.Equal(solves, ending.ExitCode == 0);
        Assert.Equal(message is not null, ending.Error.Contains(message ?? "MPI_THREAD"));
    }

    [Fact]
    public void Without_the_flag_the_tool_runs_without_the_MPI_assembly()
    {
        foreach (string file in Directory.GetFiles(AppContext.BaseDirectory))
            File.Copy(file, folder[Path.GetFileName(file)]);
        File.Delete(folder["Costate.Mpi.dll"]);
        Programs.Run(folder[Path.GetFileName(Programs.Costate)], Solve("mass-spring", "out")[1..]).Succeeded();
    }

    private static string[] Count(int ranks) => ["-n", ranks.ToString(CultureInfo.InvariantCulture)];

    private static ProcessStartInfo Launcher(string family, string[] arguments, string binding = "none")
    {
        string[] local = family == OpenMpi
            ? ["--host", "localhost:3", "--bind-to", binding, "--mca", "pml", "ob1", "--mca", "btl", "self,vader",
                "--mca", "oob_tcp_if_include", "lo"]
            : ["-launcher", "fork", "-hosts", "127.0.0.1", "-localhost", "127.0.0.1", "-bind-to", binding];
        var start = new ProcessStartInfo(Programs.Require("mpirun." + family), [.. local, .. arguments]);
        start.Environment["UCX_TLS"] = "self,sm";
        if (Environment.IsPrivilegedProcess)
            start.Environment["OMPI_ALLOW_RUN_AS_ROOT"] = start.Environment["OMPI_ALLOW_RUN_AS_ROOT_CONFIRM"] = "1";
        return start;
    }

    /// <summary>Five blocks, the last of them short.</summary>
    private string[] Solve(string example, string output) =>
    [
        Programs.Costate, "solve", Repository.Example(example), "--out", folder[output], "--no-report",
        "--particles", "1100", "--steps", "20", "--evaluation-paths", "1100",
    ];
}
