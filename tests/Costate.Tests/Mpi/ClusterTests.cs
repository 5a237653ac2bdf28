using Costate.Numerics;
using Costate.Tests.Numerics;
using Costate.Tests.Simulation;

namespace Costate.Tests.Mpi;

/// <summary>What does not depend on MPI itself, with ranks as threads of this process.</summary>
public class ClusterTests
{
    private static readonly Problem Linear = Scalar.Problem();
    private static readonly Problem Well = Scalar.Problem("(x - x^3 + u)*dt + dW", "u^2/2", "(x^2 - 1)^2", control: "max = 1");

    /// <summary>Five blocks, the last of them short.</summary>
    private static readonly SolverOptions Small = new() { Particles = 1100, Steps = 10, EvaluationPaths = 1100, Threads = 1 };

    [Theory]
    [InlineData(2, 1)]
    [InlineData(3, 2 * 256)]
    [InlineData(3, 11 * 256 + 3)]
    [InlineData(5, 97 * 256)]
    [InlineData(8, 300 * 256 + 1)]
    public void Every_rank_gets_the_sums_of_one_process(int ranks, int particles)
    {
        using var single = new Engine(1);
        double[] expected = EngineTests.RoughSums(single, particles);
        Assert.All(LocalCluster.Run(ranks, cluster =>
        {
            using var engine = new Engine(1 + cluster.Rank % 2, cluster);
            return EngineTests.RoughSums(engine, particles);
        }), sums => Assert.Equal(expected, sums));
    }

    [Theory]
    [InlineData(2)]
    [InlineData(3)]
    [InlineData(7)]
    [InlineData(16)]
    [InlineData(100)]
    [InlineData(256)]
    public void Shares_are_even_and_messages_do_not_grow_with_the_particles(int ranks)
    {
        foreach (int blocks in (int[])[40 * ranks + 1, 4001 * ranks])
        {
            var trees = Enumerable.Range(0, ranks).Select(rank => new SumTree(blocks, rank, ranks, threads: 4)).ToList();
            var tasks = trees.SelectMany(tree => tree.Tasks).ToList();
            Assert.Equal(tasks.Select(task => task.First).Append(blocks), tasks.Select(task => task.End).Prepend(0));
            Assert.All(trees, tree => Assert.InRange(tree.Tasks[^1].End - tree.Tasks[0].First, 1, 1.13 * blocks / ranks + 1));
            Assert.All(trees.Index(), pair =>
                Assert.InRange(pair.Item.Additions.Count(addition => addition.Into.Rank != pair.Index), 0, 5));
        }
    }

    [Theory]
    [InlineData(Method.TimeReversal, ReversalKind.Replay, BasisKind.Auto)]
    [InlineData(Method.TimeReversal, ReversalKind.Replay, BasisKind.Additive)]
    [InlineData(Method.TimeReversal, ReversalKind.Gaussian, BasisKind.Affine)]
    [InlineData(Method.TimeReversal, ReversalKind.Gaussian, BasisKind.Polynomial)]
    [InlineData(Method.TimeReversal, ReversalKind.Mixture, BasisKind.Radial)]
    [InlineData(Method.Lsmc, null, BasisKind.Radial)]
    [InlineData(Method.Paper, null, null)]
    [InlineData(Method.Riccati, null, null)]
    public void Solutions_are_the_same_bits_on_any_threads_and_ranks(Method method, ReversalKind? reversal, BasisKind? basis)
    {
        var problem = method is Method.Paper or Method.Riccati ? Linear : Well;
        var options = Small with { Method = method, Reversal = reversal, Basis = basis };
        string expected = Digest(Solver.Solve(problem, options));
        Assert.Equal(expected, Digest(Solver.Solve(problem, options with { Threads = 3 })));
        Assert.All(LocalCluster.Run(3, cluster => Solver.Solve(problem, options with { Cluster = cluster })), solution =>
        {
            Assert.Equal(expected, Digest(solution));
            Assert.Equal(3, solution.Ranks);
        });
    }

    [Theory]
    [InlineData(2, 1, 2)]
    [InlineData(3, 1, 3)]
    [InlineData(5, 2, 2)]
    [InlineData(9, 1, 4)]
    public void A_team_does_each_task_once_and_every_member_gets_all_results(int ranks, int threads, int firstTeam)
    {
        const int Tasks = 4;
        var outcomes = LocalCluster.Run(ranks, cluster =>
        {
            using var engine = new Engine(threads, cluster);
            var (results, done) = (new double[3 * Tasks], 0);
            new Team(engine, Tasks).Run(
                (task, _) =>
                {
                    Interlocked.Increment(ref done);
                    (results[3 * task], results[3 * task + 1], results[3 * task + 2]) = (3 * task, 3 * task + 1, 3 * task + 2);
                },
                pieces: 2,
                (task, piece) => results.AsSpan(3 * task + piece, 1 + piece));
            return (Results: results, Done: done);
        });
        Assert.All(outcomes, outcome => Assert.Equal(Enumerable.Range(0, 3 * Tasks).Select(i => (double)i), outcome.Results));
        Assert.Equal(Tasks, outcomes.Take(firstTeam).Sum(outcome => outcome.Done));
    }

    [Fact]
    public void A_network_is_the_same_bits_on_ranks_and_threads_that_share_its_training_unevenly()
    {
        var options = Small with { Basis = BasisKind.Network };
        var alone = Solver.Solve(Well, options);
        Assert.StartsWith("network", alone.History[^1].Stage);
        var shared = LocalCluster.Run(3, cluster =>
            Solver.Solve(Well, options with { Cluster = cluster, Threads = 1 + cluster.Rank % 2 }));
        Assert.All(shared, solution => Assert.Equal(Digest(alone), Digest(solution)));
    }

    [Theory]
    [InlineData(0)]
    [InlineData(1)]
    [InlineData(4)]
    public void A_fault_on_one_rank_ends_all_with_its_message_and_the_cluster_goes_on(int culprit)
    {
        var results = LocalCluster.Run(5, cluster =>
        {
            using var engine = new Engine(1, cluster);
            var fault = Record.Exception(() => cluster.Together(() =>
            {
                EngineTests.RoughSums(engine, 3000);
                return cluster.Rank == culprit ? throw new IOException("disk θ is full") : EngineTests.RoughSums(engine, 3000);
            }));
            return (fault, cluster.Together(() => EngineTests.RoughSums(engine, 3000))[0]);
        });
        Assert.All(results.Index(), pair =>
        {
            Assert.Equal((pair.Index == culprit ? "" : $"on rank {culprit}: ") + "disk θ is full", pair.Item.fault?.Message);
            Assert.Equal(3000, pair.Item.Item2);
        });
    }

    [Fact]
    public void A_failure_in_the_last_block_reads_the_same_everywhere()
    {
        var problem = Scalar.Problem(running: "u^2 + x^2 - 1e-3*log(x + 4)");
        var options = Small with { EvaluationPaths = 200_000 };
        string expected = Assert.Throws<SolveFailedException>(() => Solver.Solve(problem, options)).Message;
        Assert.All(Faults(2, cluster => Solver.Solve(problem, options with { Cluster = cluster })), fault =>
            Assert.Equal(expected, Assert.IsType<SolveFailedException>(fault).Message));
    }

    [Fact]
    public void Ranks_with_different_inputs_are_refused() => Assert.All(
        Faults(3, cluster => Solver.Solve(Linear, Small with { Cluster = cluster, Seed = cluster.Rank / 2 })),
        fault => Assert.Contains("different problems, settings", Assert.IsType<InputException>(fault).Message));

    [Theory]
    [InlineData(Method.TimeReversal, SolveStatus.Interrupted)]
    [InlineData(Method.TimeReversal, SolveStatus.TimeLimit)]
    [InlineData(Method.Paper, SolveStatus.Interrupted)]
    public void A_signal_or_a_clock_on_one_rank_stops_all_alike(Method method, SolveStatus status)
    {
        var solutions = LocalCluster.Run(3, cluster =>
        {
            bool stops = cluster.Rank == 1;
            var limit = stops && status == SolveStatus.TimeLimit ? TimeSpan.FromTicks(1) : TimeSpan.FromHours(1);
            var options = Small with { Method = method, Steps = null, Cluster = cluster, TimeLimit = limit };
            var token = new CancellationToken(stops && status == SolveStatus.Interrupted);
            return Solver.Solve(method == Method.Paper ? Linear : Well, options, null, token);
        });
        Assert.Equal(status, solutions[0].Status);
        Assert.Single(solutions.Select(Digest).Distinct());
    }

    private static Exception?[] Faults(int ranks, Func<Cluster, Solution> solve) =>
        LocalCluster.Run(ranks, cluster => Record.Exception(() => solve(cluster)));

    /// <summary>All that a solution says, but for times, to the last bit.</summary>
    private static string Digest(Solution solution)
    {
        using var policy = new MemoryStream();
        solution.Policy.Save(policy);
        object?[] parts =
        [
            solution.Status, solution.Cost, solution.UncontrolledCost, solution.Gap, solution.Exact?.GainMse,
            .. solution.Warnings,
            .. solution.History.Select(row => row.Cost), System.Text.Encoding.UTF8.GetString(policy.ToArray()),
            .. solution.Gains.SelectMany(gains => gains.AdjointGain.Cast<double>().Concat(gains.Feedback.Cast<double>())),
        ];
        return string.Join('\n', parts);
    }
}
