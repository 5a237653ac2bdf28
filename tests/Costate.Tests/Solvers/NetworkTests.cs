using Costate.Numerics;
using Costate.Policies;
using Costate.Regression;
using static Costate.Tests.Solvers.LinearProblems;

namespace Costate.Tests.Solvers;

/// <summary>The network for the cost to go, and the path integral that checks it.</summary>
public class NetworkTests
{
    private static readonly SolverOptions Network = new() { Basis = BasisKind.Network, Steps = 40 };

    /// <summary>Two wells in turned coordinates. The optimum is twice that of one well.</summary>
    private static readonly Problem TurnedWells = Problem.Parse("""
        horizon = 1
        [parameters]
        Q = [[0.6, 0.8], [-0.8, 0.6]]
        [states]
        x = { size = 2, mean = 0 }
        [controls]
        u = { size = 2 }
        [noise]
        W = { size = 2 }
        [dynamics]
        dx = "u*dt + dW"
        [cost]
        running = "u'*u/2"
        terminal = "3*sum(((Q*x).^2 - 1).^2)"
        """);

    /// <summary>−2 log E exp(−3 (Z² − 1)²) for a standard normal Z, by the trapezoid rule.</summary>
    private static readonly double TurnedWellsOptimum = -2 * Math.Log(Enumerable.Range(-400, 801).Select(i => i / 100.0)
        .Sum(z => Math.Exp(-3 * Math.Pow(z * z - 1, 2) - z * z / 2) / 100 / Math.Sqrt(Math.Tau)));

    [Fact]
    public void The_gradient_in_the_weights_is_that_of_central_differences()
    {
        var (block, random) = (new Block(Rows.Granule), new RandomStream(1, Purpose.Network));
        double[] weights = [.. Enumerable.Range(0, 3 * 16 + 16 * 16 + 16 * 2).Select(i => 0.4 * Math.Sin(1.7 * i * i))];
        Rows Normals(int height, int index) => random.Normals(block.Borrow(height), block, index);
        Rows z = Normals(3, 0), s = Normals(2, 1), gSlope = Normals(3, 2), oSlope = Normals(2, 3);
        double Loss(int moved, double step)
        {
            var network = Perceptron.Of(3, 16, 2, 2, [.. weights.Select((w, i) => i == moved ? w + step : w)]);
            double[] g = new double[3], o = new double[2], work = new double[network.WorkLength];
            return Enumerable.Range(0, block.Count).Sum(lane =>
            {
                network.Evaluate(z.Particle(lane), s.Particle(lane), g, o, work);
                return Matrix.Dot(g, gSlope.Particle(lane)) + Matrix.Dot(o, oSlope.Particle(lane));
            });
        }

        var gradient = Perceptron.Of(3, 16, 2, 2, weights);
        PerceptronPass.Evaluate(gradient.Copy(), z, s, block.Borrow(3), block.Borrow(2))
            .WeightGradient(gSlope, oSlope, gradient.Weights);
        Assert.All(gradient.Flatten().Index(), slope =>
            Assert.Equal((Loss(slope.Index, 1e-3) - Loss(slope.Index, -1e-3)) / 2e-3, slope.Item, 0.02));
    }

    [Fact]
    public void Turned_wells_are_solved_and_a_changed_plant_continues_from_the_weights()
    {
        var solution = Solver.Solve(TurnedWells, Network with { Steps = null });
        Assert.IsType<NetworkSlice>(solution.Policy.Slices[0]);
        Assert.Equal(TurnedWellsOptimum, solution.Cost.Mean, 0.01 * TurnedWellsOptimum);

        var turned = TurnedWells.With(new Dictionary<string, string> { ["Q"] = "[0.64, 0.768375; -0.768375, 0.64]" });
        var again = Solver.Solve(turned, new() { StartFrom = solution.Policy });
        Assert.All(again.History.Skip(1), iteration => Assert.StartsWith("network", iteration.Stage));
        Assert.Equal(TurnedWellsOptimum, again.Cost.Mean, 0.01 * TurnedWellsOptimum);
    }

    [Fact]
    public void The_optimum_is_estimated_under_a_poor_policy_which_is_then_not_converged()
    {
        var solution = Solver.Solve(TurnedWells, new() { Basis = BasisKind.Affine });
        var optimum = solution.EstimatedOptimum!.Value;
        Assert.True(optimum.IsReliable);
        Assert.Equal(TurnedWellsOptimum, optimum.Value, 4 * optimum.StandardError + 0.005 * TurnedWellsOptimum);
        Assert.Equal(SolveStatus.Stalled, solution.Status);
    }

    [Fact]
    public void The_optimum_counts_the_side_of_an_obstacle_that_the_policy_never_takes() =>
        Assert.Equal(3.99285, Solver.Solve(Example("obstacle"), new() { Basis = BasisKind.Affine }).EstimatedOptimum!.Value.Value,
            0.03);

    [Fact]
    public void The_optimum_of_a_random_start_is_the_mean_of_the_optima()
    {
        var solution = Solver.Solve(Scalar("u*dt + dW", "x^2 + u^2", start: "mean = 1, std = 0.5"), new() { Features = ["x^3"] });
        double exact = 1.25 * Math.Tanh(1) + Math.Log(Math.Cosh(1));
        Assert.Equal(exact, solution.EstimatedOptimum!.Value.Value, 0.01 * exact);
    }

    [Fact]
    public void No_optimum_is_estimated_where_the_noise_enters_apart_from_the_control() => Assert.Null(
        Solver.Solve(Of("x = { mean = 1 }\nv = {}", "dx = \"v*dt + dW\"\ndv = \"u*dt\"", "x^4 + u^2")).EstimatedOptimum);

    [Theory]
    [InlineData("(u + 0.3*sin(u))*dt + 0.5*dW", "x^2 + u^2", "")]
    [InlineData("u*dt + 0.5*dW", "x^2 + cosh(u)", "min = -0.5, max = 0.5")]
    [InlineData("u*dt + (0.3 + 0.5*u + 0.2*x)*dW", "x^2 + u^2", "")]
    [InlineData("(x + u)*dt + 0*dW", "x^2 + u^2", "")]
    public void A_network_matches_the_bases_on_any_kind_of_plant(string dx, string running, string bounds)
    {
        var problem = Scalar(dx, running, "x^2", control: bounds);
        double bases = Solver.Solve(problem).Cost.Mean;
        Assert.Equal(bases, Solver.Solve(problem, Network).Cost.Mean, 0.01 * bases);
    }

    [Theory]
    [InlineData(0.05, false)]
    [InlineData(0.4, true)]
    public void A_second_route_calls_for_the_network_only_if_the_noise_can_make_it_the_better_one(double noise, bool isTried)
    {
        // Two wells, of which the start is a little nearer to one.
        var wells = Scalar(
            FormattableString.Invariant($"u*dt + {noise}*dW"), "u^2/2", "3*min((x - 1)^2, (x + 1)^2)", start: "mean = 0.2");
        var solution = Solver.Solve(wells);
        Assert.Contains(solution.Warnings, warning => warning.Contains("different optima"));
        Assert.Equal(isTried, solution.History.Any(iteration => iteration.Stage.StartsWith("network", StringComparison.Ordinal)));
        Assert.Equal(solution.EstimatedOptimum!.Value.Value, solution.Cost.Mean, 0.01 * solution.Cost.Mean);
    }

    [Fact]
    public void A_network_is_trained_past_a_plateau_on_which_it_does_not_know_its_own_cost()
    {
        var gusts = Problem.Parse("""
            horizon = 4
            [states]
            theta = { mean = "pi", std = 0.1, period = "2*pi" }
            omega = { mean = 0, std = 0.1 }
            wind = { mean = 0, std = 1 }
            [controls]
            torque = { min = -5, max = 5 }
            [noise]
            W = { size = 2 }
            [dynamics]
            dtheta = "omega*dt"
            domega = "(9.81*sin(theta) - 0.1*omega + torque + wind)*dt + 0.7*dW[1]"
            dwind = "-0.5*wind*dt + dW[2]"
            [cost]
            running = "1 - cos(theta) + 0.01*omega^2 + 0.02*torque^2"
            terminal = "10*(1 - cos(theta)) + omega^2/2"
            """);
        // With this seed the second run gains next to nothing, at a cost of 4.93. The optimum is from a grid.
        Assert.Equal(4.466, Solver.Solve(gusts, new() { Seed = 2 }).Cost.Mean, 0.09);
    }
}
