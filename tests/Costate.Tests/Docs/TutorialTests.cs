using System.Diagnostics;
using System.Globalization;
using System.Text.RegularExpressions;
using Costate.Tests.Cli;

namespace Costate.Tests.Docs;

public partial class TutorialTests
{
    /// <summary>The shell blocks are one script, and the others are the files that their first lines name.</summary>
    [Fact]
    public void The_tutorial_runs_as_printed()
    {
        using var folder = new TemporaryFolder();
        var blocks = Block().Matches(Page("tutorial.md"))
            .ToLookup(block => block.Groups[1].Value, block => block.Groups[2].Value);
        foreach (string text in blocks.Where(language => language.Key is not ("sh" or "text")).SelectMany(texts => texts))
            folder.Write(text.Split(' ', '\n')[1], text);
        string script = """
            set -e
            costate() { "$COSTATE" "$@"; }
            cc() { "$COMPILER" "$@"; }
            python3() { "$PYTHON" "$@"; }

            """ + string.Concat(blocks["sh"]);
        var start = new ProcessStartInfo(Programs.Require("bash"), ["-c", script]) { WorkingDirectory = folder.Root };
        start.Environment["COSTATE"] = Programs.Costate;
        start.Environment["COMPILER"] = Programs.Require("cc", "gcc");
        start.Environment["PYTHON"] = Programs.RequireNumPy();

        var ending = Programs.Run(start);

        string output = ending.Succeeded();
        double cost = Number(output, @"Cost +(\S+) ±");
        Assert.Contains("Cruise control: converged", output);
        Assert.Equal(Number(blocks["text"].Single(), @"Cost +(\S+) ±"), cost, tolerance: 0.01 * cost);
        Assert.Contains("leave the region of the fit", ending.Error);
        Assert.InRange(Number(output, @"First - second +(\S+) ±"), -0.01 * cost, 0);
        Assert.Equal(430, Number(output, @"\n(\d+) N\n"), tolerance: 30);
        Assert.Equal(250, Number(output, @"\[ *1500\. +(\d+)\. +-2000\.\]"), tolerance: 30);
    }

    [Theory]
    [InlineData("solve")]
    [InlineData("check")]
    [InlineData("simulate")]
    [InlineData("export")]
    [InlineData("new")]
    public void The_reference_has_every_flag(string command)
    {
        var flags = Flag().Matches(Tool.Run(command, "--help").Succeeded()).Select(flag => flag.Value).ToList();

        Assert.Equal(["--help"], flags.Except(Flag().Matches(Page("commands.md")).Select(flag => flag.Value)));
    }

    private static string Page(string name) => File.ReadAllText(Path.Combine(Repository.Root, "docs", name));

    private static double Number(string text, string pattern)
    {
        Assert.Matches(pattern, text);
        return double.Parse(Regex.Match(text, pattern).Groups[1].Value, CultureInfo.InvariantCulture);
    }

    [GeneratedRegex(@"```(\w+)\n(.*?)```", RegexOptions.Singleline)]
    private static partial Regex Block();

    [GeneratedRegex("--[a-z][a-z-]*")]
    private static partial Regex Flag();
}
