namespace Costate.Tests.Cli;

public sealed class UsageTests : IDisposable
{
    private readonly Tool tool = new();

    public void Dispose() => tool.Dispose();

    [Theory]
    [InlineData("slove", "'solve'")]
    [InlineData("solve", "'FILE' missing")]
    [InlineData("solve no-such-file.toml", "no-such-file.toml: ")]
    [InlineData("solve --partciles 5 a.toml", "'--particles'")]
    [InlineData("check a.toml b.toml", "'b.toml' was not expected")]
    [InlineData("simulate no-such-policy.json", "no such file")]
    [InlineData("export policy.json", "name the language")]
    [InlineData("export policy.json --to pyton", "'python'")]
    [InlineData("new pendulm", "'pendulum'")]
    public void A_wrong_command_line_names_the_cause(string line, string cause) =>
        Tool.AssertRefused(Tool.Run(line.Split(' ')), cause);

    [Theory]
    [InlineData("--method ricatti", "--method: there is no method 'ricatti'")]
    [InlineData("--particles 2000000000", "--particles: particles is 2000000000, but must be")]
    [InlineData("--steps 2.5", "whole number")]
    [InlineData("--steps -3", "--steps: steps is -3")]
    [InlineData("--step-size NaN", "finite")]
    [InlineData("--step-size 0,5", "such as 0.5")]
    [InlineData("--time-limit 0", "must be positive")]
    [InlineData("--seed", "--seed")]
    [InlineData("--set sigma", "name=value")]
    [InlineData("--set sigam=1", "'sigma'")]
    [InlineData("--feature u^2", "--feature")]
    [InlineData("--start-from no-such-policy.json", "no such file")]
    public void A_wrong_flag_is_refused_before_anything_is_written(string flags, string cause)
    {
        Tool.AssertRefused(tool.Solve(flags.Split(' ')), cause);
        Assert.False(Path.Exists(tool.Out));
    }

    [Theory]
    [InlineData("check")]
    [InlineData("solve")]
    public void A_fault_in_the_file_is_located(string command)
    {
        tool.Edit("threads = 1", "no_report = \"perhaps\"");
        Tool.AssertRefused(Tool.Run(command, tool.Problem), $"{tool.Problem}:27:1: no_report is 'perhaps'");

        tool.Edit("q*x^2", "q*z^2");
        Tool.AssertRefused(Tool.Run(command, tool.Problem), $"{tool.Problem}:21:14: ");
    }

    [Fact]
    public void Check_says_what_was_understood()
    {
        string text = Tool.Run("check", tool.Problem, "--set", "sigma=0.125").Succeeded();

        Assert.Contains("linear-quadratic", text, StringComparison.OrdinalIgnoreCase);
        Assert.Contains("0.125", text);
    }

    [Fact]
    public void Help_succeeds_only_when_it_was_asked_for()
    {
        Assert.Contains("--start-from", Tool.Run("help", "solve").Succeeded());
        Assert.Equal(Tool.Run("--help") with { ExitCode = 2 }, Tool.Run());
    }

    [Fact]
    public void Every_example_is_bundled_with_the_tables_that_it_needs()
    {
        string listing = Tool.Run("new").Succeeded();

        foreach (string file in Directory.GetFiles(Path.Combine(Repository.Root, "examples"), "*.toml"))
        {
            string name = Path.GetFileNameWithoutExtension(file), copy = Path.Combine(tool.Folder[name], name + ".toml");
            Tool.Run("new", name, "--out", copy).Succeeded();

            Assert.Equal(File.ReadAllBytes(file), File.ReadAllBytes(copy));
            Assert.Contains($"  {name} ", listing);
            Assert.Contains(Problem.Load(copy).Name, listing);
        }
    }

    [Fact]
    public void New_replaces_a_file_only_by_force()
    {
        Tool.AssertRefused(Tool.Run("new", "pendulum", "--out", tool.Problem), "is there already");
        Assert.Equal(Tool.Scalar, File.ReadAllText(tool.Problem));

        Tool.Run("new", "pendulum", "--out", tool.Problem, "--force").Succeeded();
        Assert.Equal(File.ReadAllText(Repository.Example("pendulum")), File.ReadAllText(tool.Problem));
    }

    [Theory]
    [InlineData("c", "policy.c", ExportLanguage.C)]
    [InlineData("csharp", "Policy.cs", ExportLanguage.CSharp)]
    [InlineData("python", "policy.py", ExportLanguage.Python)]
    public void Export_writes_the_source_and_replaces_only_an_earlier_export(string word, string name, ExportLanguage language)
    {
        tool.Solve().Succeeded();
        string source = Policy.Load(tool["policy.json"]).Export(language), file = tool.Folder.Write(name, "");

        Assert.Equal(source, Tool.Run("export", tool.Out, "--to", word).Succeeded());
        Tool.Run("export", tool["policy.json"], "--to", word, "--out", file).Succeeded();
        Tool.Run("export", tool["policy.json"], "--out", file).Succeeded();
        Assert.Equal(System.Text.Encoding.UTF8.GetBytes(source), File.ReadAllBytes(file));

        Tool.AssertRefused(Tool.Run("export", tool.Out, "--to", word, "--out", tool.Problem), "is there already");
        Assert.Equal(Tool.Scalar, File.ReadAllText(tool.Problem));
    }

    [Fact]
    public void A_truncated_policy_is_refused_by_every_command_that_reads_one()
    {
        tool.Solve().Succeeded();
        string cut = tool.Folder.Write("cut.json", File.ReadAllText(tool["policy.json"])[..500]);

        Tool.AssertRefused(Tool.Run("simulate", cut), cut);
        Tool.AssertRefused(Tool.Run("export", cut, "--to", "c"), cut);
        Tool.AssertRefused(tool.Solve("--start-from", cut), cut);
    }
}
