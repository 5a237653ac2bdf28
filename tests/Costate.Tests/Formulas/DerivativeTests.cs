using Costate.Formulas;

namespace Costate.Tests.Formulas;

public class DerivativeTests
{
    private static readonly Node[] X = Node.Variables(Role.State, 3);

    [Theory]
    [InlineData(1, false)]
    [InlineData(2, false)]
    [InlineData(1, true)]
    [InlineData(2, true)]
    public void Derivatives_agree_with_finite_differences(int order, bool hasProduct)
    {
        int trials = hasProduct ? 60 : 1000, compared = 0;
        for (int seed = 0; seed < trials; seed++)
        {
            var random = new RandomFormulas(seed, X);
            var f = hasProduct ? Node.Sum([.. random.NextProduct().Select(entry => entry * random.Next(1))]) : random.Next();
            if (order == 2)
                f = Derivatives.Gradient(f, X)[seed % X.Length];
            double[] x = random.Numbers(X.Length);
            double[] gradient = new Interpreter(Derivatives.Gradient(f, X)).Evaluate(new Point(0, x));
            for (int i = 0; i < x.Length; i++)
            {
                // Two step sizes disagree only next to a kink or a jump, where differences prove nothing.
                double coarse = Difference(f, x, i, 2e-5), fine = Difference(f, x, i, 1e-5);
                double tolerance = 1e-6 * (1 + Math.Abs(fine));
                if (Math.Abs(coarse - fine) > tolerance)
                    continue;
                Assert.True(Math.Abs(gradient[i] - fine) <= tolerance, $"seed {seed}: {gradient[i]} against {fine}");
                compared++;
            }
        }
        Assert.InRange(compared, 0.98 * trials * X.Length, trials * X.Length);
    }

    [Fact]
    public void The_random_formulas_use_every_operation()
    {
        var random = new RandomFormulas(1, X);
        var tape = new Tape([.. Enumerable.Range(0, 200).Select(_ => random.Next()), .. random.NextProduct()]);
        Assert.Equal(Enum.GetValues<Op>(), tape.Nodes.Select(node => node.Op).Distinct().Order());
    }

    [Theory]
    [InlineData("norm(x)^2", 2, 2)]
    [InlineData("abs(x[1])^2", 2, 0)]
    [InlineData("3*norm(x - [0; 0])^2/2", 3, 3)]
    [InlineData("sum(abs(x).^2)", 2, 2)]
    [InlineData("norm(x)^4 + abs(x[1])^3", 0, 0)]
    public void Squared_lengths_have_their_true_derivatives_at_zero(string formula, double first, double second)
    {
        var gradient = Derivatives.Gradient(Formula.Read(formula)[0], X[..2]);
        Node[] diagonal = [.. gradient.Select((slope, i) => Derivatives.Gradient(slope, X)[i])];
        Assert.Equal([0, 0, first, second], new Interpreter([.. gradient, .. diagonal]).Evaluate(new Point(0)));
    }

    private static double Difference(Node f, double[] x, int i, double step)
    {
        double[] above = [.. x], below = [.. x];
        above[i] += step;
        below[i] -= step;
        var interpreter = new Interpreter(f);
        return (interpreter.Evaluate(new Point(0, above))[0] - interpreter.Evaluate(new Point(0, below))[0]) / (2 * step);
    }
}
