using Costate.Numerics;
using Costate.Solvers;
using Costate.Tests.Simulation;

namespace Costate.Tests.Solvers;

public class AssessmentTests
{
    [Fact]
    public void An_optimal_policy_gets_its_costs_its_gains_and_no_warning()
    {
        var solution = Assess(Scalar.Policy(Scalar.Problem(), 1, 1, steps: 100), fitted: 1);
        Scalar.AssertNear(1, solution.Cost);
        Scalar.AssertNear(1.75, solution.UncontrolledCost);
        Assert.Equal(101, solution.Gains.Count);
        Assert.All(solution.Gains, gains => Assert.Equal((1, 1), (gains.Feedback[0, 0], gains.AdjointGain[0, 0])));
        Assert.Empty(solution.Warnings);
    }

    [Theory]
    [InlineData(0.01, false)]
    [InlineData(double.PositiveInfinity, false)]
    [InlineData(2.5, true)]
    public void A_large_gap_with_a_wide_error_stands_if_the_search_saw_as_much_left(double residual, bool objects)
    {
        var evidence = new Evidence(Cost: 5, StandardError: 0.02, Scale: 5, residual, StepError: 0);
        var verdict = new Verdict(evidence, new Estimate(5, 0.02), new SolverOptions(), Scalar.Problem());
        Assert.Equal(objects, verdict.OnGap(new OptimalityGap(0.9, 0.3, IsBound: false)) is { IsDecisive: true });
    }

    /// <summary>For standard normal x, the best slope of clamp(x, −1, 1) is P(|x| &lt; 1), by Stein's lemma.</summary>
    [Fact]
    public void The_gains_of_a_bounded_policy_are_its_best_affine_fit()
    {
        var start = Assess(Scalar.Policy(Scalar.Problem(control: "min = -1, max = 1"), 1, 2)).Gains[0];
        Assert.Equal(0.6827, start.Feedback[0, 0], 0.04);
        Assert.Equal(2, start.AdjointGain[0, 0], 1e-9);
    }

    [Fact]
    public void Without_noise_the_error_is_that_of_the_step_and_the_gains_are_the_slopes()
    {
        var solution = Assess(Scalar.Policy(Scalar.Problem("u*dt", start: "mean = 1", control: "min = -9"), 1, 1));
        Assert.InRange(solution.Cost.StandardError, Math.Abs(solution.Cost.Mean - 0.5), 1e-5);
        Assert.All(solution.Gains, gains => Assert.Equal(1, gains.Feedback[0, 0], 1e-5));
    }

    [Fact]
    public void A_plant_that_explodes_by_itself_has_no_uncontrolled_cost() =>
        Assert.Null(Assess(Scalar.Policy(Scalar.Problem("(x^2 + u)*dt", start: "mean = 2"), 5, 0)).UncontrolledCost);

    [Fact]
    public void An_adjoint_that_is_not_finite_reaches_no_solution() => Assert.Contains(
        "not finite", Assert.Throws<SolveFailedException>(() => Assess(Scalar.Policy(Scalar.Problem(), 1, double.NaN))).Message);

    [Fact]
    public void Fresh_paths_that_cost_more_than_the_fitted_ones_rule_out_convergence() =>
        AssertStalled(Assess(Scalar.Policy(Scalar.Problem(), 1, 1, steps: 100), fitted: 0.7), "fresh paths cost", "--particles");

    [Fact]
    public void A_policy_that_is_dearer_than_a_known_optimum_is_not_converged() =>
        AssertStalled(Assess(Scalar.Policy(Scalar.Problem(), 0.3, 1, steps: 100)), "and the optimum 1", "above");

    [Fact]
    public void A_large_gap_rules_out_convergence() =>
        AssertStalled(Assess(Scalar.Policy(Scalar.Problem(control: "min = -9"), 0.1, 1, steps: 100)), "optimality gap", "10%");

    [Fact]
    public void Too_few_steps_rule_out_convergence() => AssertStalled(
        Solver.Solve(Problem.Load(Repository.Example("mass-spring")), new() { Steps = 3 }), "use more --steps than 3", "above");

    [Fact]
    public void A_search_is_resumed_with_the_remedy_that_its_result_calls_for()
    {
        using var engine = new Engine(1);
        var (problem, options, taken) = (Scalar.Problem(), new SolverOptions(), Remedy.None);
        Outcome With(double gain) => new(Scalar.Policy(problem, gain, 1, steps: 100), SolveStatus.Converged, "", options);
        var poor = With(0.3) with { Resume = remedy => (taken = remedy) == Remedy.None ? null : With(1) };
        var solution = Assessment.Of(poor, new SolveContext(problem, options, engine));
        Assert.Equal((Remedy.MoreSteps, SolveStatus.Converged), (taken, solution.Status));
        Scalar.AssertNear(1, solution.Cost);
    }

    private static void AssertStalled(Solution solution, params string[] words)
    {
        Assert.Equal(SolveStatus.Stalled, solution.Status);
        Assert.All(words, word => Assert.Contains(word, solution.Message));
    }

    private static Solution Assess(Policy policy, double? fitted = null)
    {
        using var engine = new Engine(1);
        var options = new SolverOptions { Particles = 1000 };
        var context = new SolveContext(policy.Problem, options, engine);
        if (fitted is { } cost)
            context.Report(cost, policy, "", 1, 1);
        return Assessment.Of(new Outcome(policy, SolveStatus.Converged, "", options), context);
    }
}
