using System.Text.Json;
using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using Costate.Cli;

namespace Costate.Tests.Cli;

public sealed class SolveTests : IDisposable
{
    private readonly Tool tool = new();

    public void Dispose() => tool.Dispose();

    [Fact]
    public void The_files_hold_the_closed_form()
    {
        tool.Solve().Succeeded();

        var summary = tool.Summary;
        Assert.Equal(("converged", "time-reversal"), ((string?)summary["status"], (string?)summary["method"]));
        Assert.Equal(Tool.Optimum, (double)summary["cost"]!["mean"]!, tolerance: 0.01);
        Assert.Equal(2.375, (double)summary["uncontrolled_cost"]!["mean"]!, tolerance: 0.1);
        Assert.Equal(Tool.Optimum, (double)summary["exact"]!["cost"]!, tolerance: 1e-8);
        Assert.True((bool)summary["gap"]!["is_bound"]!);

        var gains = Tool.Columns(tool["gains.csv"]);
        Assert.Equal(["t", "G_1_1", "g_1", "K_1_1", "k_1"], gains.Keys);
        Assert.Equal(Enumerable.Range(0, 21).Select(k => k / 20.0), gains["t"]);
        Assert.All(gains["G_1_1"], gain => Assert.Equal(2, gain, tolerance: 0.01));
        Assert.All(gains["K_1_1"], gain => Assert.Equal(1, gain, tolerance: 0.01));

        var history = Tool.Columns(tool["history.csv"]);
        Assert.Equal(["iteration", "cost", "seconds"], history.Keys.Take(3));
        Assert.Equal(Enumerable.Range(0, (int)summary["iterations"]! + 1), history["iteration"].Select(number => (int)number));
    }

    [Fact]
    public void Gains_keep_every_bit_and_are_listed_by_rows()
    {
        string file = Repository.Example("tracking");
        Tool.Run("solve", file, "--out", tool.Out, "--no-report", "--method", "riccati", "--steps", "10").Succeeded();

        var expected = Solver.Solve(Problem.Load(file), new() { Method = Method.Riccati, Steps = 10 }).Gains;
        var gains = Tool.Columns(tool["gains.csv"]);
        Assert.Equal(expected.Select(at => at.AdjointGain[0, 1]), gains["G_1_2"]);
        Assert.Equal(expected.Select(at => at.AdjointOffset[1]), gains["g_2"]);
        Assert.Equal(expected.Select(at => at.Feedback[0, 1]), gains["K_1_2"]);
        Assert.Equal(expected.Select(at => at.Feedforward[0]), gains["k_1"]);
    }

    [Fact]
    public void The_summary_keeps_every_key_of_its_format()
    {
        tool.Solve("--set", "q=1").Succeeded();

        string fixture = Path.Combine(Repository.Root, "tests", "Costate.Tests", "Cli", "Fixtures", "summary-format-1.json");
        Assert.Equal(1, (int)tool.Summary["format"]!);
        Assert.Empty(Keys(JsonNode.Parse(File.ReadAllText(fixture))).Except(Keys(tool.Summary)));

        // A key that is null in the fixture may have any kind of value.
        static IEnumerable<string> Keys(JsonNode? node) => node is JsonObject members
            ? members.SelectMany(member => Keys(member.Value).Prepend("").Select(rest => $"{member.Key}/{rest}"))
            : node is null ? [] : [node.GetValueKind().ToString()];
    }

    [Fact]
    public void The_closing_summary_gives_the_verdict_and_progress_goes_to_standard_error()
    {
        var ending = tool.Solve();

        Assert.StartsWith("Scalar: converged", ending.Succeeded());
        Assert.Matches(@"Cost +1\.2\d+ ± ", ending.Output);
        Assert.Matches("Optimality gap .* a bound", ending.Output);
        Assert.Matches(@"Exact optimum +1\.25000", ending.Output);
        Assert.StartsWith("iteration 0  cost ", ending.Error);
        Assert.DoesNotContain('\r', ending.Error);
    }

    [Fact]
    public void A_terminal_gets_a_bar_that_fits_and_is_wiped_at_the_end()
    {
        var ending = Tool.Run(tool.SolveLine(), new StringWriter(), columns: 40);

        string[] frames = ending.Error.Split('\r', StringSplitOptions.RemoveEmptyEntries);
        Assert.Contains('░', frames[0]);
        Assert.All(frames, frame => Assert.InRange(frame.Length, 1, 39));
        Assert.Equal("", frames[^1].Trim(' '));
    }

    [Fact]
    public void Json_prints_the_summary_and_quiet_prints_nothing()
    {
        Assert.Equal(tool.Solve("--json").Succeeded().ReplaceLineEndings("\n"), File.ReadAllText(tool["summary.json"]));
        Assert.Equal(new Ending(0, "", ""), tool.Solve("--quiet"));
    }

    [Fact]
    public void Warnings_reach_standard_error_once_and_the_summary()
    {
        tool.Edit("u = {}", "u = {}\nspare = { min = 0, max = 1 }");

        var ending = tool.Solve("--quiet");

        Assert.Single(Regex.Matches(ending.Error, "^warning: .*spare", RegexOptions.Multiline));
        Assert.Contains("spare", tool.Summary["warnings"]!.ToJsonString());
    }

    [Fact]
    public void Flags_win_over_the_file_and_are_recorded()
    {
        tool.Edit("threads = 1", "threads = 1\nseed = 7\nout = \"unused\"");

        tool.Solve("--steps", "horizon/0.1", "--set", "sigma=1", "--feature", "x^3").Succeeded();

        var settings = tool.Summary["settings"]!;
        Assert.Equal((10, 512, 7, 1), (Whole("steps"), Whole("particles"), Whole("seed"), Whole("ranks")));
        Assert.Equal(("1", "x^3"), ((string?)settings["set"]!["sigma"], (string?)settings["features"]![0]));
        Assert.Equal(2, (double)tool.Summary["exact"]!["cost"]!, tolerance: 1e-8);
        Assert.False(Path.Exists(tool.Folder["unused"]));

        int Whole(string key) => (int)settings[key]!;
    }

    [Fact]
    public void A_flag_that_the_method_does_not_use_draws_a_note()
    {
        Assert.Equal("note: --basis has no effect on the method riccati\n",
            tool.Solve("--method", "riccati", "--basis", "radial", "--steps", "5", "--quiet").Error);
        Assert.DoesNotContain("no effect", tool.Solve("--basis", "affine", "--iterations", "9", "--step-size", "1").Error);
    }

    [Fact]
    public void A_solve_continues_from_a_policy_with_changed_parameters()
    {
        tool.Solve().Succeeded();
        double cold = Tool.Columns(tool["history.csv"])["cost"][0];

        tool.Solve("--start-from", tool.Out, "--set", "q=1.1").Succeeded();

        Assert.True(Tool.Columns(tool["history.csv"])["cost"][0] < 0.7 * cold);
        Assert.Equal((double)tool.Summary["exact"]!["cost"]!, (double)tool.Summary["cost"]!["mean"]!, tolerance: 0.01);
    }

    [Fact]
    public void A_time_limit_leaves_a_usable_policy()
    {
        tool.Solve("--method", "paper", "--iterations", "10000000", "--time-limit", "0.05").Succeeded();

        Assert.Equal("time_limit", (string?)tool.Summary["status"]);
        Assert.Equal(20, Policy.Load(tool["policy.json"]).Steps);
    }

    [Fact]
    public void An_interruption_saves_the_best_policy_so_far()
    {
        var user = new ImpatientUser();

        var ending = Tool.Run(tool.SolveLine(), user, columns: null, terminal => user.Terminal = terminal);

        Assert.Equal((130, "interrupted"), (ending.ExitCode, (string?)tool.Summary["status"]));
        Assert.Equal("Scalar", Policy.Load(tool["policy.json"]).Problem.Name);
    }

    [Fact]
    public void Repeats_keep_the_first_policy_and_list_each_seed()
    {
        tool.Solve("--seed", "4").Succeeded();
        string alone = File.ReadAllText(tool["gains.csv"]);

        Assert.Contains("Over 3 seeds", tool.Solve("--seed", "4", "--repeats", "3").Succeeded());

        Assert.Equal([4, 5, 6], tool.Summary["repeats"]!.AsArray().Select(repeat => (int)repeat!["seed"]!));
        Assert.Equal(alone, File.ReadAllText(tool["gains.csv"]));
        Assert.False(File.Exists(tool["checkpoint.json"]));
    }

    [Fact]
    public void A_failure_is_recorded_in_an_empty_folder_and_leaves_earlier_results_whole()
    {
        string[] diverging = ["--method", "paper", "--step-size", "1000"];
        Tool.AssertRefused(tool.Solve(diverging), "step", code: 1);
        Assert.Equal(("failed", null), ((string?)tool.Summary["status"], tool.Summary["cost"]));
        Assert.False(File.Exists(tool["policy.json"]));

        tool.Solve().Succeeded();
        string earlier = Tool.Contents(tool.Out);
        var ending = tool.Solve([.. diverging, "--json"]);

        Assert.Equal((1, "failed"), (ending.ExitCode, (string?)JsonNode.Parse(ending.Output)!["status"]));
        Assert.Contains("still holds the results of an earlier solve", ending.Error);
        Assert.Equal(earlier, Tool.Contents(tool.Out));
    }

    [Fact]
    public void NumPy_reads_the_saved_paths()
    {
        string python = Programs.RequireNumPy();
        tool.Solve("--save-paths").Succeeded();

        Programs.Run(python, "-c", """
            import sys, numpy as np
            p = np.load(sys.argv[1])
            assert p["costate_format"] == 1 and np.allclose(p["t"], np.linspace(0, 1, 21))
            assert p["Z"].shape == (512, 21, 1, 1) and np.allclose(p["Z"], 2 * 0.5, atol=0.01)
            variance = 0.125 + 0.875 * np.exp(-2 * p["t"])
            for suffix in "", "_reversed":
                x, u, y = (p[name + suffix] for name in "XUY")
                assert x.shape == u.shape == y.shape == (512, 21, 1)
                assert np.allclose(u, -x, atol=0.05) and np.allclose(y, 2 * x, atol=0.05)
                assert np.allclose(x[..., 0].var(axis=0), variance, rtol=0.25)
            """, tool["paths.npz"]).Succeeded();
    }

    [Theory]
    [InlineData(double.NaN)]
    [InlineData(double.NegativeInfinity)]
    public void No_writer_lets_a_number_pass_that_is_not_finite(double value)
    {
        Assert.Throws<SolveFailedException>(() => new CsvWriter(Stream.Null).Headings("cost").Number(value));
        Assert.Throws<SolveFailedException>(() => JsonText.Object(json => json.WriteFinite("cost", value)));
    }

    [Fact]
    public void A_name_stays_text_in_the_summary_and_on_the_terminal()
    {
        tool.Edit("\"Scalar\"", """ "\u001b[2J\"</b>θ" """);

        Assert.DoesNotContain('\u001b', tool.Solve().Succeeded());
        Assert.EndsWith("[2J\"</b>θ", tool.Summary["problem"]!.Deserialize<string>());
    }

    [Theory]
    [InlineData("=1+1", "'=1+1")]
    [InlineData(" @sum(A1)", "' @sum(A1)")]
    [InlineData("-x,\"y\"", "\"'-x,\"\"y\"\"\"")]
    [InlineData("θ[2]", "θ[2]")]
    public void A_name_stays_text_in_a_spreadsheet(string name, string cell)
    {
        var stream = new MemoryStream();

        new CsvWriter(stream).Headings(name);

        Assert.Equal(cell + "\n", System.Text.Encoding.UTF8.GetString(stream.ToArray()));
    }

    /// <summary>Presses Ctrl-C at the first sign of progress.</summary>
    private sealed class ImpatientUser : StringWriter
    {
        public Terminal? Terminal { get; set; }

        public override void Write(string? value)
        {
            base.Write(value);
            Terminal?.TryInterrupt();
        }
    }
}
