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

    [Theory]
    [InlineData("\n", true)]
    [InlineData("\r\n", true)]
    [InlineData("\r\n", false)]
    public void A_copy_of_the_visible_files_takes_a_new_solve(string lineEnd, bool withList)
    {
        tool.Solve().Succeeded();
        foreach (string path in Directory.GetFiles(tool.Out).Where(path => withList || Path.GetExtension(path) != ".txt"))
            tool.Folder.Write($"copy/{Path.GetFileName(path)}", File.ReadAllText(path).ReplaceLineEndings(lineEnd));
        Assert.Empty(Directory.GetFiles(tool.Out, ".*"));
        string before = Tool.Contents(tool.Folder["copy"]);

        var ending = Tool.Run("solve", tool.Problem, "--out", tool.Folder["copy"], "--no-report", "--set", "sigma=1");

        ending.Succeeded();
        Assert.Equal("1", Policy.Load(tool.Folder["copy/policy.json"]).Problem.Source.Overrides["sigma"]);
        Assert.Equal(!withList, ending.Error.Contains($"a copy of them is kept in {tool.Folder["copy/earlier"]}"));
        if (!withList)
            Assert.Equal(before, Tool.Contents(tool.Folder["copy/earlier"]));
    }

    [Fact]
    public void The_hidden_list_of_version_0_1_still_counts()
    {
        const string Heading = "# costate files 1: the length, checksum and name of each file that a later solve may replace";
        tool.Folder.Write("out/gains.csv", "t,G_1_1\r\n0,2\r\n");
        tool.Folder.Write("out/.costate-files", $"{Heading}\n14 63ad7a91 gains.csv\n");

        tool.Solve().Succeeded();

        Assert.Equal(21, Tool.Columns(tool["gains.csv"])["t"].Length);
        Assert.False(File.Exists(tool[".costate-files"]));
    }

    [Fact]
    public void A_file_that_is_saved_during_a_solve_costs_neither_it_nor_the_result()
    {
        tool.Solve().Succeeded();
        var progress = new Listener(() => tool.Folder.Write("out/gains.csv", "tuned by hand"));

        var ending = Tool.Run(tool.SolveLine("--set", "sigma=1"), progress, columns: null);

        Assert.Contains($"The policy is {tool["new/policy.json"]}", ending.Succeeded());
        Assert.Contains($"The results of this solve are in {tool["new"]}", ending.Error);
        Assert.Equal("tuned by hand", File.ReadAllText(tool["gains.csv"]));
        Assert.Equal("1", Policy.Load(tool["new/policy.json"]).Problem.Source.Overrides["sigma"]);
        Assert.Equal(21, Tool.Columns(tool["new/gains.csv"])["t"].Length);
    }

    [Fact]
    public void Two_solves_cannot_share_a_folder()
    {
        using (ResultsFolder.Open(tool.Out, NewNames))
            Tool.AssertRefused(tool.Solve(), "another solve is writing there");

        tool.Solve().Succeeded();
    }

    /// <summary>Acts whenever the tool reports progress.</summary>
    private sealed class Listener(Action act) : StringWriter
    {
        public override void Write(string? value)
        {
            act();
            base.Write(value);
        }
    }
}
