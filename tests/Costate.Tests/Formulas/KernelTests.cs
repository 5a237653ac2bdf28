using Costate.Formulas;
using Costate.Numerics;

namespace Costate.Tests.Formulas;

/// <summary>Compiled kernels against the interpreter. A width that the hardware lacks runs in software.</summary>
public class KernelTests
{
    private static readonly Node[] X = Node.Variables(Role.State, 3), U = Node.Variables(Role.Control, 2);

    public static TheoryData<int> Widths => [StageLoop.Scalar, 128, 256, 512];

    [Theory]
    [MemberData(nameof(Widths))]
    public void Random_formulas_and_their_derivatives_match(int width)
    {
        for (int seed = 0; seed < 12; seed++)
        {
            var random = new RandomFormulas(seed, [.. X, .. U, Node.Time, Node.TimeStep, Node.Variable(Role.Coefficient, 0)]);
            Node[] formulas = [.. Enumerable.Range(0, 8).Select(_ => random.Next()), X[1], 2.5, Node.Time];
            if (seed % 4 == 0)
                formulas = [.. formulas, .. random.NextProduct().Select(entry => entry * formulas[0])];
            AssertMatch(width, [.. formulas, .. Derivatives.Gradient(Node.Sum(formulas), [.. X, .. U])], random.Numbers(5 * 45));
        }
    }

    [Theory]
    [MemberData(nameof(Widths))]
    public void Edges_of_domains_match(int width)
    {
        double[] edges = [0, -1, 1, 1e-310, 1e6, -750, double.PositiveInfinity, double.NegativeInfinity, double.NaN];
        Node a = X[0], b = X[1];
        Node[] formulas =
        [
            .. Enumerable.Range((int)Op.Add, Op.Negate - Op.Add).Select(op => Node.Apply((Op)op, a, b)),
            .. Enumerable.Range((int)Op.Negate, Op.Product - Op.Negate).Select(op => Node.Apply((Op)op, a)),
        ];
        AssertMatch(
            width, formulas, [.. edges.SelectMany(first => edges.SelectMany(second => new[] { first, second, 0, 0, 0 }))]);
    }

    [Theory]
    [MemberData(nameof(Widths))]
    public void Exp_log_sin_and_cos_are_within_three_roundings(int width)
    {
        Node[] formulas = [.. new[] { Op.Exp, Op.Log, Op.Sin, Op.Cos }.Select(op => Node.Apply(op, X[0]))];
        var (kernel, interpreter, block, random) =
            (new Kernel(width, formulas, X[..1]), new Interpreter(formulas), new Block(), new Random(1));
        Rows x = block.Borrow(1), results = block.Borrow(4);
        for (int power = -310; power <= 308; power += Math.Abs(power) < 10 ? 1 : 3)
        {
            for (int lane = 0; lane < block.Count; lane++)
                x[0][lane] = lane % 8 == 0 ? lane * power * Math.PI / 16 : (2 * random.NextDouble() - 1) * Math.Pow(10, power);
            kernel.Run(block, default, results, x);
            for (int lane = 0; lane < block.Count; lane++)
            {
                Assert.Equal(interpreter.Evaluate(new Point(0, [x[0][lane]])), results.Particle(lane), (expected, actual) =>
                    expected.Equals(actual) || Math.Abs(actual - expected) <= 6.7e-16 * Math.Abs(expected) + double.Epsilon);
            }
        }
    }

    [Theory]
    [MemberData(nameof(Widths))]
    public void Updates_in_place_all_see_the_old_values(int width)
    {
        for (int seed = 0; seed < 12; seed++)
        {
            var random = new RandomFormulas(seed, [.. X, .. U, Node.Time]);
            // One loop, several loops, and a matrix product between loops; the first two states swap.
            Node output = Node.Sum([.. Enumerable.Range(0, seed % 3 == 1 ? 60 : 1).Select(_ => random.Next(2))]);
            Node[] next = [X[1], X[0], U[0] * X[2], seed % 3 == 2 ? random.NextProduct().First() : random.Next(1), Node.Time];
            Input[] inputs = [new(X) { Becomes = next[..3] }, new(U) { Becomes = next[3..], Direction = -1 }];
            Assert.Equal(seed % 3 != 0, new KernelPlan([output], inputs).Stages.Count > 1);
            var kernel = new Kernel(width, [output], inputs);
            var block = new Block(45);
            Rows rows = block.Borrow(6).Clear(), expected = block.Borrow(6);
            for (int i = 1; i < 6; i++)
                random.Numbers(45).CopyTo(rows[i]);
            new Kernel(width, [output, .. next], X, U).Run(block, new Point(0.7), expected, rows[1..4], rows[4..]);
            var table = new double[kernel.SharedCount];
            kernel.Share(new Point(0.7), table);
            kernel.RunShared(block, table, rows[..1], rows[1..4], rows[4..]);
            for (int lane = 0; lane < block.Count; lane++)
                Assert.Equal(expected.Particle(lane), rows.Particle(lane));
        }
    }

    [Fact]
    public void Lowered_functions_keep_their_relative_accuracy_at_every_size()
    {
        Node[] exact =
            [.. new[] { Op.Tan, Op.Sinh, Op.Cosh, Op.Tanh, Op.Asinh, Op.Atan, Op.Asin }.Select(op => Node.Apply(op, X[0]))];
        Interpreter library = new(exact), lowered = new(Lowering.Of(exact));
        for (double size = 1e-30; size < 600; size *= -1.013)
        {
            Assert.Equal(library.Evaluate(new Point(0, [size])), lowered.Evaluate(new Point(0, [size])), (expected, actual) =>
                expected.Equals(actual) || Math.Abs(actual / expected - 1) < 4e-15);
        }
    }

    /// <summary>The numbers are (x, u) of one particle after another.</summary>
    private static void AssertMatch(int width, Node[] formulas, double[] numbers)
    {
        var block = new Block(numbers.Length / 5);
        var inputs = block.Borrow(5).Clear();
        for (int entry = 0; entry < numbers.Length; entry++)
            inputs[entry % 5][entry / 5] = numbers[entry];
        var results =
            new Kernel(width, formulas, X, U).Run(block, At([]), block.Borrow(formulas.Length), inputs[..3], inputs[3..]);
        var interpreter = new Interpreter(formulas);
        for (int lane = 0; lane < block.Count; lane++)
        {
            Assert.Equal(interpreter.Evaluate(At(inputs.Particle(lane))), results.Particle(lane), (expected, actual) =>
                expected.Equals(actual)
                    || (double.IsFinite(expected) && Math.Abs(expected - actual) <= 1e-10 * (1 + Math.Abs(expected))));
        }

        static Point At(double[] xu) =>
            new(0.7, xu.Take(3).ToArray(), xu.Skip(3).ToArray()) { TimeStep = 0.1, Coefficients = [-1.3] };
    }
}
