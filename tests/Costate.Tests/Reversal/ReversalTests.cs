using Costate.Numerics;
using Costate.Simulation;
using Costate.Solvers;
using static Costate.Tests.Solvers.LinearProblems;

namespace Costate.Tests.Reversal;

/// <summary>Reversed particles have the law of the forward ones, at each time and jointly between times.</summary>
public class ReversalTests
{
    private const int Paths = 8192, Steps = 50;

    private static readonly Dictionary<string, Problem> Problems = new()
    {
        ["singular"] = Of("p = { mean = 1 }\nv = { std = 0.5 }", "dp = \"v*dt\"\ndv = \"(u - p)*dt + dW\"", "u^2", horizon: 2),
        ["bimodal"] = Scalar("(u - 4*x*(x^2 - 1))*dt + 0.6*dW", "u^2", start: "mean = 0"),
        ["multiplicative"] = Scalar("(u + 0.1*x)*dt + 0.5*x*dW", "u^2"),
    };

    public static TheoryData<string, ReversalKind> All =>
        [.. Problems.Keys.SelectMany(name => Enum.GetValues<ReversalKind>().Select(kind => (name, kind)))];

    [Theory, MemberData(nameof(All))]
    public void Means_and_covariances_agree_within_and_between_times(string name, ReversalKind kind)
    {
        var (forward, reversed) = Draw(name, kind);
        for (int i = 0; i < forward.Width; i++)
        {
            foreach (int k in (int[])[5, 20, 35, Steps])
            {
                AssertSameMean(path => forward[path, k, i], path => reversed[path, k, i]);
                AssertSameMean(path => forward[path, k, i] * forward[path, k, 0],
                    path => reversed[path, k, i] * reversed[path, k, 0]);
            }
            AssertSameMean(
                path => Math.Pow(forward[path, 21, i] - forward[path, 20, i], 2),
                path => Math.Pow(reversed[path, 21, i] - reversed[path, 20, i], 2));
        }
    }

    [Theory]
    [InlineData("singular", ReversalKind.Gaussian, true)]
    [InlineData("bimodal", ReversalKind.Gaussian, false)]
    [InlineData("bimodal", ReversalKind.Mixture, true)]
    [InlineData("bimodal", ReversalKind.Replay, true)]
    [InlineData("multiplicative", ReversalKind.Gaussian, false)]
    [InlineData("multiplicative", ReversalKind.Mixture, true)]
    [InlineData("multiplicative", ReversalKind.Replay, true)]
    public void Whole_distributions_agree_where_the_model_can_hold_them(string name, ReversalKind kind, bool agree)
    {
        var (forward, reversed) = Draw(name, kind);
        double distance = ((int[])[10, 30, Steps]).Max(k => KolmogorovDistance(Column(forward, k), Column(reversed, k)));
        // Two samples of one law are further apart than 0.03 once in a thousand.
        Assert.True(agree == distance < 0.035, $"The distance is {distance}.");
    }

    /// <summary>The forward paths have other noise than the reversal learnt from.</summary>
    private static (PathArray Forward, PathArray Reversed) Draw(string name, ReversalKind kind)
    {
        var problem = Problems[name];
        var policy = StartingPolicies.Guess(problem, TimeGrid.Uniform(problem.Horizon, Steps));
        using var engine = new Engine(1);
        var plant = new Plant(new HeldStep(new MidpointRule(problem)));
        var factory = new DescentFactory(new SolveContext(problem, new SolverOptions(), engine), engine, plant);
        var grid = new StepGrid(problem.Horizon, Steps);
        var recorder = new PathRecorder(new ClosedLoop(policy, problem), grid, new RandomStream(7, Purpose.Evaluation), 1);
        return (recorder.Record(Paths, false).X, factory.Paths(Paths, Steps, kind).SampleReversed(policy, Paths).X);
    }

    private static void AssertSameMean(Func<int, double> first, Func<int, double> second)
    {
        double[] a = [.. Enumerable.Range(0, Paths).Select(first)], b = [.. Enumerable.Range(0, Paths).Select(second)];
        double mean = a.Average(), variance = a.Average(value => (value - mean) * (value - mean));
        Assert.Equal(mean, b.Average(), 4 * Math.Sqrt(3 * variance / Paths));
    }

    private static double[] Column(PathArray paths, int k) => [.. Enumerable.Range(0, Paths).Select(path => paths[path, k, 0])];

    private static double KolmogorovDistance(double[] a, double[] b)
    {
        var steps = a.Select(value => (value, step: 1)).Concat(b.Select(value => (value, step: -1))).Order();
        int lead = 0;
        return steps.Max(point => Math.Abs(lead += point.step)) / (double)Paths;
    }
}
