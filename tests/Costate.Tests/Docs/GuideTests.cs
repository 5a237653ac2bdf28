using System.Text.RegularExpressions;

namespace Costate.Tests.Docs;

/// <summary>The problem in each guide has the answer that the guide gives.</summary>
public partial class GuideTests
{
    [Fact]
    public void The_regulator_has_the_gain_of_lqr()
    {
        var gain = Solve("from-lqr").Gains[0].Feedback;
        Assert.Equal(1, gain[0, 0], 1e-5);
        Assert.Equal(Math.Sqrt(3), gain[0, 1], 1e-5);
    }

    [Fact]
    public void A_limited_rate_starts_at_its_bound_and_costs_more_than_a_free_force()
    {
        var solution = Solve("rate-limit");
        double[] rate = new double[1];
        solution.Policy.Control(0, [1, 0], rate);
        Assert.Equal(-2, rate[0], 1e-9);
        double free = Math.Tanh(4) + 0.04 * Math.Log(Math.Cosh(4));
        Assert.InRange(solution.Cost.Mean, 1.1 * free, 1.6 * free);
    }

    [Fact]
    public void The_Pade_model_costs_what_a_true_delay_does()
    {
        const double Delay = 0.3, Horizon = 5;
        double exact = Math.Log(Math.Cosh(Horizon - Delay)) + Delay * Horizon - Delay * Delay / 2;
        Assert.Equal(exact, Solve("delay").Cost.Mean, 0.01 * exact);
    }

    [Fact]
    public void The_filtered_problem_has_the_cost_of_the_separation_principle()
    {
        // P solves −P′ = 1 − 2P − P² from P(T) = 0, so P = √2 tanh(√2 (T − t) + c) − 1 with tanh c = 1/√2.
        double root = Math.Sqrt(2), c = Math.Atanh(1 / root), variance = 0.25 * (Math.Sqrt(5) - 1);
        double integral = Math.Log(Math.Cosh(10 * root + c) / Math.Cosh(c)) - 10;
        double exact = root * Math.Tanh(10 * root + c) - 1 + 10 * variance + Math.Pow(variance / 0.5, 2) * integral;
        Assert.Equal(exact, Solve("noisy-measurements").Cost.Mean, 0.005 * exact);
    }

    private static Solution Solve(string guide)
    {
        string page = File.ReadAllText(Path.Combine(Repository.Root, "docs", "guides", guide + ".md")).ReplaceLineEndings("\n");
        var solution = Solver.Solve(Problem.Parse(Toml().Match(page).Groups[1].Value));
        Assert.Equal(SolveStatus.Converged, solution.Status);
        return solution;
    }

    [GeneratedRegex("```toml\n(.*?)```", RegexOptions.Singleline)]
    private static partial Regex Toml();
}
