using static Costate.Tests.Solvers.LinearProblems;

namespace Costate.Tests.Solvers;

/// <summary>The bundled examples, solved with defaults.</summary>
public class ExampleTests
{
    /// <summary>By Riccati's equation, a closed form, the Cole–Hopf transform, or dynamic programming on a grid.</summary>
    private static readonly Dictionary<string, double> Optima = new()
    {
        ["mass-spring"] = 7.648257,
        ["damped-mass-spring"] = 8.181984,
        ["spring-chain-20"] = 60.098797,
        ["tracking"] = 2.790392,
        ["multiplicative-noise"] = 3.260582,
        ["double-well"] = 0.239639,
        ["bounded-mass-spring"] = 11.461,
        ["obstacle"] = 3.99285,
        ["merton"] = 0.835270,
        ["warped-4"] = 4.337936,
        ["double-well-10"] = 2.087427,
        ["hjb-100"] = 4.492929,
        ["consumption"] = 83.358928,
        ["fishery"] = -5.244648,
        ["sphere"] = 0.738523,
        ["curved-spring"] = 1.648472,
        ["square-root"] = 0.625494,
        ["phase-lock"] = 3.909499,
        ["pendulum"] = 3.311,
        ["pendulum-weak"] = 4.752,
        ["car-on-hill"] = 6.51,
        ["obstacle-8"] = 4.816809,
        ["drone-posts"] = 15.36,
        ["robots-4"] = 14.662,
        ["robot-arm"] = 1.9095, // Iterated LQR from the mean start, plus tr(P Σ) for its spread.
        ["balanced-pole"] = 0.316315,
        ["servo"] = 0.0101025,
        ["long-wait"] = 1.671642,
        ["lane-change"] = 0.002717,
        ["empty-tank"] = 0.4761,
        ["lifetime-saving"] = -30.94499,
        ["hedge"] = 1.022821,
        ["borrowing-limit"] = 16.77,
        ["peak-shaving"] = -18125,
        ["speed-limit"] = 7.68,
        ["liquidation"] = 0.207463,
        ["minimum-variance"] = 0.101209,
        ["overheating"] = 0.133245,
        ["levitation"] = 0.028706,
        ["endowment"] = 437.4386,
        ["corridor"] = 1.300082,
    };

    /// <summary>Where the control changes so little of the cost that 1% of it would prove nothing.</summary>
    private static readonly Dictionary<string, double> Tolerances = new()
    {
        ["hedge"] = 1e-4,
        ["lifetime-saving"] = 0.02,
        ["borrowing-limit"] = 0.05,
        ["peak-shaving"] = 85,
        ["overheating"] = 0.01, // The probability is aimed below its limit, and no variate removes the noise of this cost.
    };

    /// <summary>Where no optimum is known: what the noise-free optimum costs under its linear feedback.</summary>
    private static readonly Dictionary<string, double> Baselines = new()
    {
        ["cart-pole"] = 9.524,
        ["unicycle"] = 3.084,
        ["planar-quadrotor"] = 7.263,
        ["quadrotor"] = 10.984,
    };

    /// <summary>Too slow for the suite. The benchmarks solve them.</summary>
    private static readonly string[] Slow =
        ["acrobot", "cart-pole-gusty", "robots-4", "obstacle-8", "double-well-10", "robot-arm"];

    public static TheoryData<string> Names => [.. Directory.GetFiles(Path.Combine(Repository.Root, "examples"), "*.toml")
        .Select(file => Path.GetFileName(file)[..^5]).Except(Slow)];

    [Theory, MemberData(nameof(Names))]
    public void An_example_reaches_its_optimum_or_beats_its_baseline(string name)
    {
        var solution = Solver.Solve(Example(name));
        Assert.Equal(SolveStatus.Converged, solution.Status);
        Assert.All(solution.Warnings, warning => Assert.Contains("different optima", warning));
        if (Optima.TryGetValue(name, out double optimum))
            Assert.Equal(optimum, solution.Cost.Mean, Tolerances.GetValueOrDefault(name, 0.01 * Math.Abs(optimum)));
        else
            Assert.InRange(solution.Cost.Mean, 0.98 * Baselines[name], Baselines[name]);
    }
}
