using Costate.Tests.Cli;

namespace Costate.Tests.Solvers;

public sealed class SolverSettingsTests
{
    [Fact]
    public void A_callers_options_win_and_the_file_fills_in_the_rest()
    {
        var problem = With("""
            Method = "LSMC"
            reversal = "mixture"
            step_size = "sigma/2"
            time_limit = 90
            evaluation_paths = 1e4
            features = ["x^3", "sin(t*x)"]
            save_paths = true
            """);

        var merged = new SolverOptions { Steps = 7, Reversal = ReversalKind.Replay }.MergedWith(problem);

        Assert.Equal(["x^3", "sin(t*x)"], merged.Features!);
        Assert.Equal(merged with { Features = null }, new SolverOptions
        {
            Method = Method.Lsmc,
            Reversal = ReversalKind.Replay,
            Steps = 7,
            Particles = 512,
            Threads = 1,
            StepSize = 0.25,
            TimeLimit = TimeSpan.FromSeconds(90),
            EvaluationPaths = 10_000,
        });
    }

    [Theory]
    [InlineData("iteratoins = 5", "'iterations'")]
    [InlineData("iterations = -1", "from 0")]
    [InlineData("iterations = [1, 2]", "one value")]
    [InlineData("basis = \"radail\"", "'radial'")]
    [InlineData("step_size = 0", "positive")]
    [InlineData("step_size = \"x\"", "one number")]
    [InlineData("features = [\"z^2\"]", "'z'")]
    [InlineData("set = \"q=2\"", "[parameters]")]
    public void A_bad_setting_is_reported_where_it_stands(string line, string cause)
    {
        var fault = Assert.Throws<InputException>(() => Solver.Solve(With(line)));

        Assert.Equal(28, fault.Location?.Line);
        Assert.Contains(cause, fault.Reason);
    }

    [Fact]
    public void A_callers_options_obey_the_same_rules()
    {
        SolverOptions[] bad =
        [
            new() { Particles = 1 }, new() { Threads = 0 }, new() { StepSize = double.NaN }, new() { Method = (Method)9 },
            new() { TimeLimit = TimeSpan.Zero }, new() { Features = ["u"] },
            new() { StartFrom = Policy.Uncontrolled(Problem.Load(Repository.Example("mass-spring"))) },
        ];

        Assert.All(bad, options => Assert.Throws<InputException>(() => Solver.Solve(With(""), options)));
    }

    [Fact]
    public void A_path_in_the_file_is_relative_to_the_file()
    {
        using var folder = new TemporaryFolder();
        string file = folder.Write("problem.toml", Tool.Scalar + "start_from = \"earlier.json\"");
        Policy.Uncontrolled(With("")).Save(folder["earlier.json"]);

        Assert.Equal("Scalar", new SolverOptions().MergedWith(Problem.Load(file)).StartFrom?.Problem.Name);
    }

    private static Problem With(string settings) => Problem.Parse(Tool.Scalar + settings);
}
