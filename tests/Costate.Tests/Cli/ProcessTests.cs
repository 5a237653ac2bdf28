using System.Diagnostics;
using System.Runtime.InteropServices;

namespace Costate.Tests.Cli;

/// <summary>What only a real process shows: signals, limits and the locale.</summary>
public sealed class ProcessTests : IDisposable
{
    private static readonly string[] Endless = ["--method", "paper", "--iterations", "10000000", "--time-limit", "120"];

    private readonly Tool tool = new();

    public void Dispose() => tool.Dispose();

    [Theory]
    [InlineData("INT")]
    [InlineData("TERM")]
    public void A_signal_saves_the_best_policy_so_far(string signal)
    {
        RequireLinux();
        // A test runner in the background ignores SIGINT, and would hand that down.
        using var process = Programs.Start(new("env", ["--default-signal", Programs.Costate, .. tool.SolveLine(Endless)]));
        Assert.StartsWith("iteration", process.StandardError.ReadLine());

        Programs.Run("sh", "-c", $"kill -{signal} {process.Id}").Succeeded();

        Assert.Equal((130, "interrupted"), (Programs.Finish(process).ExitCode, (string?)tool.Summary["status"]));
        Assert.Equal(20, Policy.Load(tool["policy.json"]).Steps);
    }

    [Fact]
    public void A_killed_solve_leaves_the_earlier_results_and_a_checkpoint_to_continue_from()
    {
        tool.Solve("--set", "q=100").Succeeded();
        string earlier = Tool.Contents(tool.Out);
        using var process = Programs.Start(new(Programs.Costate, tool.SolveLine(Endless)));
        while (!File.Exists(tool["checkpoint.json"]) && process.StandardError.ReadLine() is not null)
        {
        }

        process.Kill();
        process.WaitForExit();

        Assert.EndsWith(earlier, Tool.Contents(tool.Out));
        tool.Solve("--start-from", tool.Out).Succeeded();
        Assert.Equal(Tool.Optimum, Tool.Columns(tool["history.csv"])["cost"][0], tolerance: 0.25);
        Assert.Equal(tool["checkpoint.json"], (string?)tool.Summary["settings"]!["start_from"]);
        Assert.False(File.Exists(tool["checkpoint.json"]));
    }

    [Fact]
    public void A_full_disk_leaves_the_earlier_results()
    {
        RequireLinux();
        tool.Solve().Succeeded();
        string earlier = Tool.Contents(tool.Out);
        string[] line = tool.SolveLine("--save-paths", "--seed", "2");
        var start = new ProcessStartInfo("sh", ["-c", "ulimit -f 100; exec \"$0\" \"$@\"", Programs.Costate, .. line]);
        start.Environment["DOTNET_EnableWriteXorExecute"] = "0"; // The runtime would keep its code in a file, under that limit.

        Tool.AssertRefused(Programs.Run(start), $"cannot write '{tool["paths.npz"]}'", code: 1);
        Assert.Equal(earlier, Tool.Contents(tool.Out));
    }

    [Theory]
    [InlineData("time-reversal")]
    [InlineData("paper")]
    public void Too_many_particles_are_refused_under_a_small_heap(string method)
    {
        var start = new ProcessStartInfo(Programs.Costate, tool.SolveLine("--method", method, "--particles", "900000000"));
        start.Environment["DOTNET_GCHeapHardLimit"] = "0x80000000";

        Tool.AssertRefused(Programs.Run(start), "particles");
        Assert.False(Path.Exists(tool.Out));
    }

    [Fact]
    public void A_German_locale_changes_nothing_and_results_go_under_the_files_name()
    {
        tool.Solve().Succeeded();
        var start = new ProcessStartInfo(Programs.Costate, ["solve", "scalar.toml", "--no-report", "--set", "sigma=0.5"]);
        start.WorkingDirectory = tool.Folder.Root;
        start.Environment["LC_ALL"] = "de_DE.ISO-8859-1";

        Assert.Matches(@"Cost +1\.2\d+ ± 0\.", Programs.Run(start).Succeeded());
        Assert.Equal(File.ReadAllText(tool["gains.csv"]), File.ReadAllText(tool.Folder["results/scalar/gains.csv"]));
    }

    private static void RequireLinux() => Assert.SkipUnless(RuntimeInformation.IsOSPlatform(OSPlatform.Linux), "It needs Linux.");
}
