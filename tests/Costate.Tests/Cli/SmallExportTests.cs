using System.Globalization;
using System.Text.RegularExpressions;
using Costate.Numerics;
using Costate.Policies;
using Costate.Regression;
using Costate.Simulation;
using Costate.Tests.Policies;
using Costate.Tests.Problems;

namespace Costate.Tests.Cli;

/// <summary>
/// The flags for small controllers, on dx = u dt + dW with the cost x² + u², where u = −tanh(T − t) x is optimal.
/// </summary>
public sealed class SmallExportTests : IDisposable
{
    private readonly TemporaryFolder folder = new();

    public SmallExportTests() => Regulator(centre: 0).Save(Saved);

    private string Saved => folder["policy.json"];

    public void Dispose() => folder.Dispose();

    [Fact]
    public void A_plain_export_prints_what_it_takes_and_measures_nothing()
    {
        string printed = Export("--header", folder["policy.h"], "--prefix", "cruise", "--max-size", "1MB").Succeeded();

        Assert.Matches(@"Size .* kB .*\n +Stack .* bytes .*\n +One call +\d+ operations", printed);
        Assert.DoesNotContain("Cost", printed);
        Assert.Contains("void cruise_adjoint(double t", File.ReadAllText(folder["policy.h"]));
        Assert.Equal(Policy.Load(Saved).ExportC(new() { Prefix = "cruise" }), File.ReadAllText(folder["policy.c"]));
    }

    [Fact]
    public void A_budget_keeps_the_slices_that_matter_and_the_cost_is_measured_again()
    {
        var ending = Export("--precision", "single", "--no-adjoint", "--max-size", "1.3kB");

        Assert.InRange(Number(ending.Succeeded(), @"Size +(\S+) kB"), 1.2, 1.3);
        Assert.InRange(Number(ending.Output, @"Shrunk to +(\d+) time slices +from 201"), 3, 30);
        Assert.Equal(2 * Math.Tanh(2) + Math.Log(Math.Cosh(2)), Number(ending.Output, @"Cost +(\S+) ±"), 0.02);
        Assert.InRange(Number(ending.Output, @"Change +(\S+) ±"), -0.002, 0.002);
        Assert.Equal("", ending.Error);
    }

    [Fact]
    public void A_state_that_floats_cannot_resolve_shows_in_the_cost_and_gets_a_warning()
    {
        Regulator(centre: 1e8).Save(Saved);

        var ending = Export("--precision", "single");

        Assert.InRange(Number(ending.Succeeded(), @"Change +(\S+) ±"), 0.5, 100);
        Assert.Contains("more than the saved one; export with --precision double", ending.Error);
    }

    [Fact]
    public void A_network_learns_to_copy_a_policy_and_shrinks_first_in_time_and_then_in_width()
    {
        var policy = Regulator(centre: 0);
        var visited = new VisitedStates(policy, seed: 1);
        var formulas = DirectFormulas.Of(policy.Problem, visited, hasAdjoint: true, out int inputs);
        var student = new ValueNetwork(formulas, Perceptron.Initial(inputs, 8, 2, 2, new(1, Purpose.Network)));

        new Distillation(student, policy.Problem, visited, hasAdjoint: true).Train(steps: 600);

        var copy = new Policy(policy.Problem, [new NetworkSlice(student, 0), new NetworkSlice(student, 2)]);
        foreach (double[] point in (double[][])[[0.1, 1.5], [0.8, -0.7], [1.6, 1]])
        {
            double u = -Math.Tanh(2 - point[0]) * point[1];
            SamplePolicies.AssertClose([u, -2 * u], copy.At(point), tolerance: 0.06);
        }

        var sliced = new Policy(policy.Problem, [.. policy.Grid.Times.Select(t => new NetworkSlice(student, t))]);
        long size = Exporter.ForC(copy, new()).Footprint.Size;
        Assert.Same(student, ((NetworkSlice)new Shrinker(sliced, new(), size).Fit().Slices[1]).Network);
        var narrower = new Shrinker(sliced, new(), size - 400).Fit();
        Assert.InRange(Exporter.ForC(narrower, new()).Footprint.Size, 1, size - 400);
        Assert.InRange(Simulator.Compare(narrower, policy, new() { Paths = 512 }).Difference.Mean, -0.01, 0.01);
    }

    [Theory]
    [InlineData("--precision half", "use single or double")]
    [InlineData("--prefix 2fast", "cannot start a name in C")]
    [InlineData("--max-size small", "is not a size")]
    [InlineData("--max-size 100", "as the smallest takes")]
    [InlineData("--to python --precision single", "--precision: this is only for C")]
    [InlineData("--to csharp --max-size 1MB", "--max-size: this is only for C")]
    [InlineData("--header policy.c", "a name of its own")]
    [InlineData("--header policy.json", "choose another name with --header")]
    public void Bad_flags_are_refused_before_anything_is_written(string flags, string cause)
    {
        string before = Tool.Contents(folder.Root);
        Tool.AssertRefused(Export([.. flags.Split(' ').Select(word => word.StartsWith("policy.", StringComparison.Ordinal)
            ? folder[word]
            : word)]), cause);
        Assert.Equal(before, Tool.Contents(folder.Root));
    }

    private static Policy Regulator(double centre)
    {
        var problem = Problem.Parse(Sample.Text(
            states: FormattableString.Invariant($"x = {{ mean = {centre + 1}, std = 1 }}"),
            cost: FormattableString.Invariant($"running = \"(x - {centre})^2 + u^2\"")));
        return new Policy(problem, [.. Enumerable.Range(0, 201).Select(k => Math.Tanh(2 - k / 100.0)).Select(gain =>
            new FittedSlice(new([centre], [0]), new Matrix(1, 2, [0, -gain]), new Matrix(1, 2, [0, 2 * gain])))]);
    }

    private static double Number(string text, string pattern)
    {
        Assert.Matches(pattern, text);
        return double.Parse(Regex.Match(text, pattern).Groups[1].Value, CultureInfo.InvariantCulture);
    }

    private Ending Export(params string[] flags) => Tool.Run(["export", Saved, "--out", folder["policy.c"], .. flags]);
}
