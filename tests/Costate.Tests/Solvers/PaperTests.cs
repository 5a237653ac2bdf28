using System.Globalization;
using System.Text.RegularExpressions;
using Costate.Numerics;
using Costate.Simulation;
using Costate.Solvers;
using static Costate.Tests.Solvers.LinearProblems;

namespace Costate.Tests.Solvers;

public class PaperTests
{
    private static readonly SolverOptions AsWritten = new() { Method = Method.Paper, Threads = 1, EvaluationPaths = 512 };

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(3)]
    public void The_papers_settings_give_the_papers_result(int seed)
    {
        var solution = Solver.Solve(Example("mass-spring"), AsWritten with { Seed = seed });
        Assert.Equal((75, SolveStatus.IterationLimit), (solution.Iterations, solution.Status));
        Assert.Equal((1000, 200, 0.02), (solution.Settings.Particles, solution.Settings.Steps, solution.Settings.StepSize));
        Assert.InRange(solution.Exact!.GainMse, 2e-4, 3.1e-4);
        Assert.Equal(18, solution.History[0].Cost, 1.3);
        Assert.Equal(7.9, solution.History[^1].Cost, 0.4);
        Assert.All(solution.History.Zip(solution.History.Skip(1)), pair => Assert.True(pair.Second.Cost < pair.First.Cost));
    }

    [Fact]
    public void Four_hundred_iterations_leave_only_the_error_of_the_time_step() =>
        Assert.InRange(Solver.Solve(Example("mass-spring"), AsWritten with { Iterations = 400 }).Exact!.GainMse, 0, 1e-5);

    [Fact]
    public void The_gains_of_a_time_varying_affine_problem_converge_at_first_order_in_the_time_step()
    {
        var problem = Scalar(
            "(cos(3*t)*x + (1 + t)*u - 1)*dt + (0.5 + t)*dW", "(x - t)^2 + u^2 + 0.5*x*u - u", "(x - 2)^2",
            start: "mean = 3, std = 1");
        double Error(int steps)
        {
            var solution = Solver.Solve(
                problem, AsWritten with { Steps = steps, StepSize = 0.08, Iterations = 80, Particles = 2000 });
            return solution.Gains.Zip(solution.Exact!.Gains, (a, b) => Math.Abs(a.AdjointGain[0, 0] - b.AdjointGain[0, 0])
                + Math.Abs(a.AdjointOffset[0] - b.AdjointOffset[0]) + Math.Abs(a.Feedforward[0] - b.Feedforward[0])).Average();
        }
        double coarse = Error(50), fine = Error(200);
        Assert.InRange(coarse / fine, 3, 5);
        Assert.InRange(fine, 0, 0.05);
    }

    [Fact]
    public void A_plant_of_many_states_is_solved_as_well_as_a_small_one()
    {
        var solution = Solver.Solve(
            Example("spring-chain-20"), AsWritten with { StepSize = 0.15, Iterations = 20, Particles = 512 });
        Assert.InRange(solution.Exact!.GainMse, 0, 2e-6);
        Assert.All(solution.Gains, gain => Assert.Equal(0, gain.AdjointOffset[0], 0.01));
    }

    /// <summary>The paper's Proposition 1, for the optimal policy and for one that is far from it.</summary>
    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void Forward_and_reversed_paths_have_the_same_law(bool isOptimal)
    {
        const int Paths = 4096;
        var problem = Example("damped-mass-spring");
        var law = isOptimal
            ? new AffineLaw { AdjointGain = new double[,] { { 0, -1 } } }
            : new AffineLaw { StateGain = new double[,] { { -1, -0.5 } }, Offset = [1] };
        // Forward, Y = G₁ X + G₂ comes from the differential equations. Backward, it is integrated along each path.
        var equation = new AdjointEquation(new LinearModel(problem, "the test"), _ => law);
        var grid = Costate.Numerics.TimeGrid.Uniform(problem.Horizon, 400);
        var policy = equation.PolicyOf(grid, equation.Solve(grid, _ => true)!);
        var solution = Solver.Solve(problem, AsWritten with { StartFrom = policy, Iterations = 0 });
        SamplePaths forward = solution.ForwardPaths(Paths), reversed = solution.ReversedPaths(Paths)!;
        for (int k = 0; k <= policy.Steps; k++)
        {
            Moments ahead = MomentsAt(forward, k), back = MomentsAt(reversed, k);
            double[] spread = ahead.Spread();
            double tolerance = 4 * Math.Sqrt(2.0 / Paths) + 0.02;
            for (int i = 0; i < spread.Length; i++)
            {
                Assert.Equal(ahead.Mean[i], back.Mean[i], tolerance * spread[i]);
                for (int j = 0; j <= i; j++)
                    Assert.Equal(ahead.Covariance[i, j], back.Covariance[i, j], 1.4 * tolerance * spread[i] * spread[j]);
            }
        }
    }

    [Fact]
    public void The_first_regression_is_the_adjoint_of_zero_control()
    {
        var problem = Example("damped-mass-spring");
        var found = Solver.Solve(problem, AsWritten with { Iterations = 1, Steps = 800 }).Gains;
        foreach (var (gain, exact) in found.Zip(Riccati.Adjoint(problem, _ => new AffineLaw(), steps: 800)))
            Assert.Equal(exact.AdjointGain.Cast<double>(), gain.AdjointGain.Cast<double>(), (a, b) => Math.Abs(a - b) < 0.03);
    }

    [Fact]
    public void A_known_start_and_noise_on_one_state_are_no_obstacle()
    {
        var solution = Solver.Solve(Example("tracking"), AsWritten with { StepSize = 0.008, Iterations = 1500, Particles = 256 });
        Assert.InRange(solution.Cost.Mean / solution.Exact!.Cost, 0.99, 1.05);
    }

    [Fact]
    public void Without_noise_or_spread_it_finds_the_optimal_path_and_warns_about_the_gains()
    {
        var solution = Solver.Solve(Scalar("u*dt", "x^2 + u^2"), AsWritten with { StepSize = 0.2 });
        Assert.Equal(Math.Tanh(1), solution.Cost.Mean, 1e-3);
        Assert.Contains(solution.Warnings, warning => warning.Contains("only 0 of the 1 directions"));
    }

    [Fact]
    public void Threads_and_stored_noise_do_not_change_a_bit()
    {
        var problem = Example("damped-mass-spring");
        var options = AsWritten with { Iterations = 3, Particles = 1100, Steps = 40 };
        double[] Gains(int threads) =>
            [.. Solver.Solve(problem, options with { Threads = threads })
                .Gains.SelectMany(gain => gain.AdjointGain.Cast<double>())];
        Assert.Equal(Gains(1), Gains(2));
        Assert.Equal(Gains(1), Gains(5));

        using var engine = new Engine(1);
        var model = new LinearModel(problem, "the test");
        double[] Sweep(bool keepsShocks)
        {
            var setup = new PaperSetup(model, Instant.Grid(model, 40), engine.Cloud(300), 1) { KeepsShocks = keepsShocks };
            return new ReversedParticles(setup).Sweep(new ForwardParticles(setup).Simulate(null), () => false)![0].Data;
        }
        Assert.Equal(Sweep(true), Sweep(false));
    }

    [Theory]
    [InlineData("mass-spring", 0.3)]
    [InlineData("mass-spring", 1e200)]
    [InlineData("tracking", 0.02)]
    public void Divergence_is_reported_with_a_step_size_that_works(string name, double stepSize)
    {
        var failure = Assert.Throws<SolveFailedException>(
            () => Solver.Solve(Example(name), AsWritten with { StepSize = stepSize }));
        Assert.Contains("diverged", failure.Message);
        double advised = double.Parse(
            Regex.Match(failure.Message, "try a step size of ([^,]+),").Groups[1].Value, CultureInfo.InvariantCulture);
        var history = Solver.Solve(Example(name), AsWritten with { StepSize = advised }).History;
        Assert.InRange(history[^1].Cost, 0, Math.Min(history[0].Cost / 2, 1.01 * history.Min(iteration => iteration.Cost)));
    }

    [Fact]
    public void An_unstable_time_step_is_not_blamed_on_the_step_size()
    {
        var problem = Scalar("(-2000*x + u)*dt + dW", "x^2 + u^2");
        Assert.Contains("more steps",
            Assert.Throws<SolveFailedException>(() => Solver.Solve(problem, AsWritten with { Steps = 100 })).Message);
    }

    [Theory]
    [InlineData("x^2 - u^2", 0.02)]
    [InlineData("u^2 - x^2", 1e-4)]
    [InlineData("u^2 - x^2", 5)]
    public void An_unbounded_cost_is_called_so(string running, double stepSize)
    {
        var problem = Scalar("u*dt + dW", running, horizon: 2);
        var failure = Assert.Throws<SolveFailedException>(() => Solver.Solve(problem, AsWritten with { StepSize = stepSize }));
        Assert.Contains("unbounded below", failure.Message);
    }

    [Theory]
    [InlineData("multiplicative-noise", "only additive noise")]
    [InlineData("obstacle", "the cost is not quadratic")]
    [InlineData("pendulum", "the drift is not affine")]
    [InlineData("bounded-mass-spring", "a control has bounds")]
    public void Any_other_problem_is_refused_with_the_reason(string name, string reason) =>
        Assert.Contains(reason, Assert.Throws<InputException>(() => Solver.Solve(Example(name), AsWritten)).Message);

    [Theory]
    [InlineData(3, "too few")]
    [InlineData(1_000_000_000, "GB of memory")]
    public void An_impossible_number_of_particles_is_refused(int particles, string reason)
    {
        var options = AsWritten with { Particles = particles, Steps = 10_000 };
        Assert.Contains(reason, Assert.Throws<InputException>(() => Solver.Solve(Example("mass-spring"), options)).Message);
    }

    [Fact]
    public void An_interrupted_run_returns_its_last_policy_and_can_be_continued()
    {
        using var source = new CancellationTokenSource();
        var problem = Example("mass-spring");
        var stopped = Solver.Solve(problem, AsWritten, new CancelAt(10, source), source.Token);
        Assert.Equal((SolveStatus.Interrupted, 10), (stopped.Status, stopped.Iterations));
        var continued = Solver.Solve(problem, AsWritten with { StartFrom = stopped.Policy, Iterations = 20 });
        Assert.InRange(continued.History[0].Cost, 7, stopped.History[^1].Cost);
        Assert.InRange(continued.Exact!.GainMse, 0, stopped.Exact!.GainMse / 10);
    }

    [Fact]
    public void A_run_that_is_stopped_before_its_first_sweep_keeps_its_time_grid()
    {
        using var source = new CancellationTokenSource();
        var stopped = Solver.Solve(Example("mass-spring"), AsWritten with { Steps = 30 }, new CancelAt(0, source), source.Token);

        Assert.Equal((SolveStatus.Interrupted, 1), (stopped.Status, stopped.History.Count));
        Assert.Equal((30, 30), (stopped.Policy.Steps, stopped.Settings.Steps));
    }

    [Fact]
    public void The_time_limit_ends_a_run()
    {
        var options = AsWritten with { Iterations = 1_000_000, TimeLimit = TimeSpan.FromMilliseconds(50) };
        Assert.Equal(SolveStatus.TimeLimit, Solver.Solve(Example("mass-spring"), options).Status);
    }

    private static Moments MomentsAt(SamplePaths paths, int k) => Moments.Of(
        Matrix.From(
            5, paths.Count, (i, path) => i < 2 ? paths.X[path, k, i] : i < 4 ? paths.Y[path, k, i - 2] : paths.U[path, k, 0]));

    private sealed class CancelAt(int iteration, CancellationTokenSource source) : IProgress<Iteration>
    {
        public void Report(Iteration value)
        {
            if (value.Number == iteration)
                source.Cancel();
        }
    }
}
