using Costate.Formulas;
using Costate.Numerics;

namespace Costate.Tests.Formulas;

/// <summary>Matrices that depend on the state. Formulas are shown at t = 2 and x = (5, 7).</summary>
public class FactorisationTests
{
    [Theory]
    [InlineData(@"A\x", "-3; 4")]
    [InlineData(@"(t*A)\[x, 2*x]", "-1.5 -3; 2 4")]
    [InlineData(@"2*A\x*3", "-4.5; 6")]
    [InlineData(@"t\x", "2.5; 3.5")]
    [InlineData(@"[t - 2, 1; 1, t - 2]\x", "7; 5")]
    [InlineData(@"[1e-19*t 3e-19; 1e19*t 1e19]\[8e-19; 4e19]", "1; 2")]
    [InlineData(@"[1 0; 1 1; 1 t]\[1; 2; 6]", "0.5; 2.5")]
    [InlineData("inv(t*A)", "-1 0.5; 0.75 -0.25")]
    [InlineData("(t*A)^-1", "-1 0.5; 0.75 -0.25")]
    [InlineData("[det(t) det(t*A) det(kron(A, A)) det(kron(t*A, A)) det(eye(5)[[2 1 3 4 5], :])]", "2 -8 16 256 -1")]
    [InlineData("[det(ones(4)) det((t - 2)*ones(6))]", "0 0")]
    [InlineData("chol([4 t; t x(1)])", "2 1; 0 2")]
    [InlineData("chol([4 2; 2 5])", "2 1; 0 2")]
    public void A_factorisation_has_its_value(string formula, string value) => Assert.Equal(value, Formula.Show(formula));

    [Theory]
    [InlineData(3)]
    [InlineData(7)]
    public void Random_matrices_satisfy_their_identities(int n)
    {
        var entries = Node.Variables(Role.State, n * n);
        Node[][] a = [.. entries.Chunk(n)], unit = new NodeMatrix(Matrix.Identity(n)).Rows;
        var determinant = Factorisations.Determinant(a);
        Interpreter inverse = new(Factorisations.Solve(a, unit).SelectMany(row => row));
        Interpreter slopes = new([determinant, .. Derivatives.Gradient(determinant, entries)]);
        Interpreter root = new(Factorisations.Cholesky(a).SelectMany(row => row));
        for (int seed = 0; seed < 20; seed++)
        {
            var random = new Random(seed);
            var matrix = Matrix.From(n, n, (i, j) => i == j && seed % 2 == 0 ? 0 : random.NextDouble() - 0.5);
            Matrix inverted = new(n, n, inverse.Evaluate(new Point(0, matrix.Data))), gram = matrix * matrix.Transpose();
            AssertClose(Matrix.Identity(n), matrix * inverted);
            // Jacobi's formula.
            double[] values = slopes.Evaluate(new Point(0, matrix.Data));
            AssertClose(values[0] * inverted.Transpose(), new Matrix(n, n, values[1..]));
            var lower = new Matrix(n, n, root.Evaluate(new Point(0, gram.Data)));
            AssertClose(gram, lower * lower.Transpose());
            Assert.Equal(Math.Abs(values[0]), Enumerable.Range(0, n).Aggregate(1.0, (p, i) => p * lower[i, i]), 1e-10);
        }

        static void AssertClose(Matrix expected, Matrix actual) =>
            Assert.Equal(expected.Data, actual.Data, (p, q) => Math.Abs(p - q) < 1e-10);
    }

    /// <summary>The value and two derivatives in x[1], at 0.</summary>
    [Theory]
    [InlineData(@"([x(1) 1; 1 2]\[1; 0])[1]", -2, -4, -16)]
    [InlineData("chol([4 + x(1), 2; 2, 2])[1, 1]", 2, 0.25, -0.03125)]
    [InlineData("det(diag([x(1); 2; x(1); 3; 1]))", 0, 0, 12)]
    [InlineData("det(ones(5) + x(1)*diag([1 0 0 0 0]) + diag([0 0 1 2 3]))", 0, 6, 0)]
    public void Derivatives_are_exact_where_a_pivot_is_zero(string formula, double value, double first, double second)
    {
        var x = Node.Variables(Role.State, 2);
        Node f = Formula.Read(formula)[0], slope = Derivatives.Gradient(f, x)[0];
        Assert.Equal([value, first, second], new Interpreter(f, slope, Derivatives.Gradient(slope, x)[0]).Evaluate(new Point(0)),
            (p, q) => Math.Abs(p - q) < 1e-12);
    }

    [Fact]
    public void Seven_joints_are_a_small_graph_that_conserves_energy()
    {
        var arm = Problem.Load(Repository.Example("robot-arm"), new Dictionary<string, string> { ["friction"] = "0" });
        var energy = arm.ParseFeature("w'*M*w/2 + g*link*carried'*sin(angle)", new("test"))[0];
        var power = Node.Dot(Derivatives.Gradient(energy, arm.X), arm.Drift) - Node.Dot(arm.U, arm.X[7..]);
        double[] numbers = new RandomFormulas(1).Numbers(21);

        Assert.Equal(0, new Interpreter(power).Evaluate(new Point(0, numbers.AsSpan(..14), numbers.AsSpan(14..)))[0], 1e-10);
        Assert.InRange(new Tape(arm.Drift).Nodes.Count, 1, 2000);
        Assert.True(arm.Structure.IsControlAffine);
    }
}
