using Costate.Formulas;
using static Costate.Expr;
using static Costate.Tests.Problems.Sample;

namespace Costate.Tests.Problems;

public class BuilderTests
{
    [Fact]
    public void The_pendulum_in_code_is_the_pendulum_of_the_file()
    {
        var builder = new ProblemBuilder(horizon: 4, "Pendulum \"in\" C#\n");
        var theta = builder.State("θ", mean: Math.PI, std: 0.1, period: Math.Tau);
        var omega = builder.State("omega", std: 0.1);
        var limit = builder.Parameter("limit", 20);
        var torque = builder.Control("torque", min: -limit, max: limit);
        builder.Dynamics(theta, omega * Dt);
        builder.Dynamics(omega, (9.81 * Sin(theta) - 0.1 * omega + torque) * Dt + builder.Noise("W"));
        builder.RunningCost = 1 - Cos(theta) + 0.01 * omega.Pow(2) + 0.02 * torque.Pow(2);
        builder.TerminalCost = 10 * (1 - Cos(theta)) + omega.Pow(2) / 2;
        var problem = Problem.ReadJson(ToJson(builder.Build()));

        Assert.Equal("Pendulum \"in\" C#\n", problem.Name);
        Assert.Equal(Fingerprint(Problem.Load(Repository.Example("pendulum"))), Fingerprint(problem));
        Assert.Equal([5], problem.With(new Dictionary<string, string> { ["limit"] = "5" }).Upper);
    }

    [Fact]
    public void Matrices_state_a_problem_in_one_line()
    {
        var problem = Problem.LinearQuadratic(
            4, new double[,] { { 0, 1 }, { -1, 0 } }, new double[] { 0, 1 }, 0.5, 0.5, 0.5, noise: 1, cov: 1);
        Assert.Equal(Fingerprint(Problem.Load(Repository.Example("mass-spring"))), Fingerprint(problem), (a, b) =>
            a == b || Math.Abs(a - b) < 1e-15);
    }

    [Fact]
    public void A_dense_problem_of_200_states_stays_a_small_graph()
    {
        const int N = 200;
        var random = new Random(1);
        double[,] a = new double[N, N], q = new double[N, N];
        for (int k = 0; k < N * N; k++)
            (a[k / N, k % N], q[k / N, k % N]) = (random.NextDouble() - 0.5, k / N == k % N ? N : random.NextDouble());
        var problem = Problem.LinearQuadratic(1, a, a, q, q, q, noise: a, cov: 1);

        Assert.True(problem.Structure is { IsLinearQuadratic: true, IsSeparablyConvex: true });
        Assert.Empty(problem.Warnings);
        Assert.InRange(new Tape([.. problem.Drift, .. problem.Noise, problem.Running, problem.Terminal]).Nodes.Count, N, 20 * N);
        Assert.InRange(problem.Describe().Length, 1, 4000);
        Assert.Equal(Fingerprint(problem), Fingerprint(Problem.ReadJson(ToJson(problem))));
    }

    [Fact]
    public void What_is_built_has_the_value_of_what_was_stated()
    {
        for (int seed = 0; seed < 300; seed++)
        {
            var random = new Random(seed);
            var (builder, x, u) = Integrators();
            List<Expr> pool = [x[0], x[^1], u[1], Time, -1.5, 1e-7, 1.2345678901234567e19];
            for (int k = 0; k < 12; k++)
            {
                Expr a = pool[^random.Next(1, 4)], b = pool[random.Next(pool.Count)];
                pool.Add(random.Next(11) switch
                {
                    0 => a + b,
                    1 => b - a,
                    2 => Tanh(b) * a,
                    3 => b / (Cos(a) + 2),
                    4 => -a,
                    5 => (-Atan(a)).Pow(2).Pow(Sin(b) + 2),
                    6 => Row(Row(a, -b), Row(b, a))[1..3] * x,
                    7 => (Column(Row(a, 1), x.T).T * new double[,] { { 1, 2 }, { 3, 4 } })[1, 0],
                    8 => Sum(x.Times(u + a).Over(Exp(x))),
                    9 => Atan2(Min(a, b), Max(a, 1)),
                    _ => Norm(Diag(x) * Column(a, b)) - (a - b),
                });
            }
            builder.RunningCost = pool[^1];
            Assert.Equal(At(pool[^1].Value[0], [0.3, -0.6], [0.2, 0.9]), At(builder.Build().Running, [0.3, -0.6], [0.2, 0.9]));
        }
    }

    [Fact]
    public void Formulas_built_in_loops_neither_overflow_the_stack_nor_double_in_length()
    {
        var (builder, x, _) = Integrators();
        Expr sum = 0, doubled = x[1];
        for (int i = 0; i < 20_000; i++)
            sum = x[0] + sum;
        for (int i = 0; i < 200; i++)
            doubled += doubled;
        (builder.RunningCost, builder.TerminalCost) = (sum, doubled);
        var problem = builder.Build();
        Assert.Equal((20_000, Math.Pow(2, 200)), (At(problem.Running, [1, 1]), At(problem.Terminal, [1, 1])));
    }

    [Fact]
    public void Samples_give_the_start()
    {
        var (builder, x, _) = Integrators();
        builder.StartFrom(new double[,] { { 1, 2 }, { 3, 6 } });
        builder.TerminalCost = x.T * x;
        Assert.Equal([2, 4], Problem.ReadJson(ToJson(builder.Build())).Start.Mean);
    }

    [Fact]
    public void Faults_are_refused_as_in_a_file()
    {
        var (builder, x, u) = Integrators();
        Refused("cannot multiply", () => _ = x * u);
        Refused("NaN", () => _ = x * double.NaN);
        Refused("cannot be a name", () => builder.State("a = 1\nb"));
        Refused("already given", () => builder.Dynamics(x, u * Dt));
        Refused("whole state", () => builder.Dynamics(x[0], Dt));
        Refused("nothing to minimise", () => builder.Build());
        Refused("B must be 2x1", () => Problem.LinearQuadratic(1, new double[2, 2], new double[3], 1, 1));
        builder.TerminalCost = u.T * u;
        Refused("cannot depend on a control", () => builder.Build());
        builder.TerminalCost = Sum(Integrators().X);
        Refused("another builder", () => builder.Build());

        static void Refused(string hint, Action action) => Assert.Contains(hint, Assert.Throws<InputException>(action).Message);
    }

    private static (ProblemBuilder Builder, Expr X, Expr U) Integrators()
    {
        var builder = new ProblemBuilder(1);
        Expr x = builder.State("x", 2), u = builder.Control("u", 2);
        builder.Dynamics(x, u * Dt);
        return (builder, x, u);
    }
}
