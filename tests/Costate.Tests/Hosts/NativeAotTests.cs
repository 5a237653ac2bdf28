using System.Globalization;
using Costate.Tests.Cli;
using Costate.Tests.Policies;

namespace Costate.Tests.Hosts;

/// <summary>
/// The library in a host that cannot generate code, against this one. COSTATE_AOT_HOST names a natively compiled copy of that
/// host; otherwise it runs on the ordinary runtime, with code generation switched off.
/// </summary>
public sealed class NativeAotTests : IDisposable
{
    private static readonly string Host = Environment.GetEnvironmentVariable("COSTATE_AOT_HOST")
        ?? Programs.Costate.Replace("Costate.Cli", "Costate.NativeAot", StringComparison.Ordinal);

    private readonly TemporaryFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Fact]
    public void Every_kind_of_policy_loads_and_evaluates()
    {
        var policy = SamplePolicies.Mixed();
        policy.Save(folder["policy.json"]);
        for (int step = 0; step < policy.Steps; step++)
        {
            double[] point = [policy.Grid.Times[step..(step + 2)].Average(), 0.3, -0.4, 0.5];
            string[] words = Array.ConvertAll(point, number => number.ToString(CultureInfo.InvariantCulture));
            SamplePolicies.AssertClose(policy.At(point), Run(["evaluate", folder["policy.json"], .. words]));
        }
    }

    [Theory]
    [InlineData("u*dt", "")]
    [InlineData("u*dt", "method = 'paper'")]
    [InlineData("u*dt", "method = 'riccati'")]
    [InlineData("(u + sin(x))*dt", "features = ['tanh(x)']")]
    public void Solving_and_simulating_give_the_costs_of_compiled_kernels(string drift, string setting)
    {
        string file = folder.Write("problem.toml", $"{Tool.Scalar.Replace("u*dt", drift)}evaluation_paths = 2048\n{setting}");
        double expected = Solver.Solve(Problem.Load(file)).Cost.Mean;
        Assert.Equal(expected, Run("solve", file, folder["policy.json"]).Single(), tolerance: 1e-4 * expected);

        expected = Simulator.Run(Policy.Load(folder["policy.json"]), new() { Paths = 512 }).Cost.Mean;
        Assert.Equal(expected, Run("simulate", folder["policy.json"]).Single(), tolerance: 1e-9 * expected);
    }

    private static double[] Run(params string[] arguments) =>
        Array.ConvertAll(
            Programs.Run(Host, arguments).Succeeded().Split(' '), word => double.Parse(word, CultureInfo.InvariantCulture));
}
