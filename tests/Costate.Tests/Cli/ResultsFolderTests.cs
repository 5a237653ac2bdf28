using System.Text;
using Costate.Cli;

namespace Costate.Tests.Cli;

public sealed class ResultsFolderTests : IDisposable
{
    private static readonly string[] OldNames = ["summary.json", "policy.json", "paths.npz"];
    private static readonly string[] NewNames = ["summary.json", "policy.json", "gains.csv"];

    private readonly Tool tool = new();

    public void Dispose() => tool.Dispose();

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void A_switch_that_is_cut_at_any_step_leaves_the_old_set_or_the_new(bool useLinks)
    {
        string old = Set("old", OldNames), fresh = Set("new", NewNames);
        List<string> outcomes = [];
        for (bool finished = false; !finished;)
        {
            using var folder = new TemporaryFolder();
            int left = outcomes.Count;
            var switchover = new Switchover(folder.Root, () => ArgumentOutOfRangeException.ThrowIfNegative(--left));
            Array.ForEach(OldNames, name => folder.Write(name, "old"));
            Array.ForEach(NewNames, name => folder.Write(Path.Combine(switchover.Staging, name), "new"));

            finished = Record.Exception(() => switchover.Run(OldNames, NewNames, useLinks)) is null;

            // Without links a set may lack files for an instant, but then it lacks its summary too.
            string seen = Tool.Contents(folder.Root);
            if (seen.Contains("summary.json") || (useLinks && !OperatingSystem.IsWindows()))
                Assert.Contains(seen, new[] { old, fresh });
            new Switchover(folder.Root).Settle();
            outcomes.Add(Tool.Contents(folder.Root));
            Assert.Empty(Directory.GetFileSystemEntries(folder[Switchover.WorkName]));
            Assert.All(Directory.GetFiles(folder.Root), path => Assert.Null(new FileInfo(path).LinkTarget));
        }
        Assert.Equal([old, fresh], outcomes.Distinct());

        static string Set(string content, string[] names) =>
            string.Join('\n', names.Order().Select(name => $"{name}: {content}"));
    }

    [Fact]
    public void A_write_that_fails_midway_leaves_the_earlier_results()
    {
        tool.Solve().Succeeded();
        string earlier = Tool.Contents(tool.Out);

        using (var folder = ResultsFolder.Open(tool.Out, NewNames))
        {
            folder.Stage("policy.json", stream => stream.Write("new"u8));
            var fault = Assert.Throws<IOException>(() => folder.Stage("gains.csv", _ => throw new IOException("No space left")));
            Assert.Equal($"cannot write '{tool["gains.csv"]}': No space left", fault.Message);
        }

        Assert.Equal(earlier, Tool.Contents(tool.Out));
        Assert.Empty(Directory.GetDirectories(tool.Out));
    }

    [Fact]
    public void A_new_solve_removes_our_stale_files_and_no_others()
    {
        tool.Solve("--save-paths").Succeeded();
        string[] others = [tool.Folder.Write("out/notes.txt", "mine"), tool.Folder.Write("out/report.html", "mine")];

        tool.Solve().Succeeded();

        Assert.False(File.Exists(tool["paths.npz"]));
        Assert.All(others, path => Assert.Equal("mine", File.ReadAllText(path)));
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void A_file_of_the_users_with_one_of_our_names_stops_the_solve_before_it_starts(bool wasOurs)
    {
        if (wasOurs)
            tool.Solve().Succeeded();
        tool.Folder.Write("out/gains.csv", "tuned by hand");
        string before = Tool.Contents(tool.Out);

        var ending = tool.Solve();

        Tool.AssertRefused(ending, "gains.csv");
        Assert.DoesNotContain("iteration", ending.Error);
        Assert.Equal(before, Tool.Contents(tool.Out));
    }

    [Theory]
    [InlineData("scalar.toml")]
    [InlineData("scalar.toml/below")]
    [InlineData("nul\0")]
    public void A_folder_that_cannot_be_made_is_found_before_the_work(string name)
    {
        var ending = Tool.Run("solve", tool.Problem, "--out", tool.Folder[name]);

        Tool.AssertRefused(ending, "--out: cannot write results");
        Assert.DoesNotContain("iteration", ending.Error);
        Assert.Equal(Tool.Scalar, File.ReadAllText(tool.Problem, Encoding.UTF8));
    }

    [Fact]
    public void Two_solves_cannot_share_a_folder()
    {
        using (ResultsFolder.Open(tool.Out, NewNames))
            Tool.AssertRefused(tool.Solve(), "another solve is writing there");

        tool.Solve().Succeeded();
    }
}
