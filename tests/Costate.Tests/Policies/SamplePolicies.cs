using Costate.Formulas;
using Costate.Numerics;
using Costate.Policies;
using Costate.Regression;
using Costate.Solvers;

namespace Costate.Tests.Policies;

/// <summary>Policies with seeded random weights, and points at which to compare them.</summary>
internal static class SamplePolicies
{
    /// <summary>The kinds of slice in <see cref="Mixed"/>.</summary>
    public static readonly string[] Kinds =
        ["affine", "radial", "additive", "polynomial", "formula", "lattice", "all", "formula", "network", "network"];

    private static readonly double[] Periods = [2 * Math.PI, 0, 0];

    public static Problem Problem(string name = "Sample") => Costate.Problem.Parse($$"""
        name = "{{name}}"
        horizon = 2
        [states]
        "θ" = { period = "2*pi" }
        x = { size = 2, std = 1 }
        [controls]
        u = { min = -3, max = 4 }
        w = {}
        [dynamics]
        "dθ" = "x[1]*dt"
        dx = "[u + sin(θ); w]*dt"
        [cost]
        running = "u^2 + w^2 + x'*x"
        """);

    public static Policy Mixed(string name = "Sample") => Of(Problem(name), Kinds);

    public static Policy Of(Problem problem, params string[] kinds)
    {
        var random = new Random(7);
        FeatureFormulas[] formulas = [new(EveryOperation(), 3),
            new([Node.Time * problem.X[1], 2.5, problem.X[2] + double.NaN], 3)];
        int used = 0;
        var grid = new TimeGrid([.. kinds.Select((_, k) => problem.Horizon * Math.Sqrt(k / (kinds.Length - 1.0)))]);
        var network = Network(problem);
        return new Policy(problem, grid, [.. kinds.Select<string, Slice>((kind, k) => kind switch
        {
            "lattice" => Lattice(),
            "network" => new NetworkSlice(network, grid.Times[k]),
            _ => Fitted(kind),
        })]);

        Matrix Draw(int height, int width, double low = -1, double high = 1) =>
            Matrix.From(height, width, (_, _) => low + (high - low) * random.NextDouble());

        LatticeSlice Lattice() => new(new Lattice([new(-3, 3, 5, Periods[0]), new(-2, 1, 2, 0), new(-1, 2, 4, 0)]), Draw(40, 5));

        FittedSlice Fitted(string kind)
        {
            double[] centre = Draw(1, 3).Data;
            string[] families =
                kind switch { "all" => ["polynomial", "formula", "additive", "radial"], "affine" => [], _ => [kind] };
            var basis = new Basis(centre, Periods, Array.ConvertAll(families, family => Family(family, centre)));
            return new FittedSlice(basis, Draw(2, basis.Count), Draw(3, basis.Count))
            {
                Region = kind == "affine" ? null : new Region(centre, [1, 2, double.PositiveInfinity]),
            };
        }

        Features Family(string kind, double[] centre) => kind switch
        {
            "radial" => new RadialFeatures(Draw(3, 3), Draw(7, 3), Draw(1, 7, 0.01, 0.1).Data),
            "additive" => new AdditiveFeatures(Draw(3, 4), Draw(3, 4, 0.01, 0.2)),
            "polynomial" => new PolynomialFeatures(Draw(2, 3), 3),
            _ => new FormulaFeatures(formulas[used++ / 2 % 2], random.NextDouble(), centre, [3, 1.5, double.PositiveInfinity]),
        };
    }

    /// <summary>The solver's design of a network for a problem, with random weights in every layer.</summary>
    public static ValueNetwork Network(Problem problem)
    {
        var (random, ones) = (new Random(5), Enumerable.Repeat(1.0, problem.StateCount).ToArray());
        var plant = new Plant(new HeldStep(new MidpointRule(problem)));
        var design = new NetworkDesign(
            plant, new(problem.Start.Mean, ones, [.. problem.U.Select(_ => 1.0)], Cost: 1, LastStep: 0.01));
        double[] weights =
            [.. Enumerable.Range(0, (design.Formulas.Size + 2 * 16) * 16).Select(_ => 0.6 * random.NextDouble() - 0.3)];
        return design.Network(Perceptron.Of(design.InputCount, 16, 3, design.OutputCount, weights));
    }

    /// <summary>Rows (t, x), with times on, between and beyond the slices.</summary>
    public static double[][] Points(int count)
    {
        var random = new Random(11);
        return [.. Enumerable.Range(0, count).Select(i =>
            new[] { i % 5 == 0 ? i % 8 * 2.0 / 7 : 1 + Draw(1.2), Draw(12), Draw(3), Draw(3) })];

        double Draw(double reach) => reach * (2 * random.NextDouble() - 1);
    }

    /// <summary>Rows (t, x) with the largest and smallest doubles, and with times that make no sense.</summary>
    public static double[][] ExtremePoints()
    {
        double[] states = [double.MaxValue, -1e308, 1e155, 0, double.Epsilon];
        double[] times = [double.NaN, double.NegativeInfinity, double.PositiveInfinity, 1e308, 0.1, 0.4, 0.7, 1, 1.3, 1.6, 1.9];
        return [.. from t in times from a in states from b in states from c in states select new[] { t, a, b, c }];
    }

    /// <summary>(u, y) at a row (t, x).</summary>
    public static double[] At(this Policy policy, double[] point)
    {
        double[] u = new double[policy.Problem.ControlCount], y = new double[policy.Problem.StateCount];
        policy.Control(point[0], point.AsSpan(1), u);
        policy.Adjoint(point[0], point.AsSpan(1), y);
        return [.. u, .. y];
    }

    public static void AssertClose(double[] expected, double[] actual, double tolerance = 1e-12)
    {
        Assert.Equal(expected.Length, actual.Length);
        for (int i = 0; i < expected.Length; i++)
            Assert.Equal(expected[i], actual[i], tolerance * Math.Max(1, Math.Abs(expected[i])));
    }

    // Some leave their domain on half the points. Minima and maxima also meet NaN on either side.
    private static Node[] EveryOperation()
    {
        var x = Node.Variables(Role.State, 3);
        var product = new Node(Op.Product, [x[0], x[1] * Node.Time], matrix: new Matrix(2, 2, [1, -2, 0.5, 3]));
        var root = Node.Apply(Op.Sqrt, x[1]);
        var cell = Tables.Cell.Of(Node.Table([-1, -0.5, 0.25, 0.5, 1.5]), x[1]);
        var operations = Enum.GetValues<Op>().Where(op => op is >= Op.Add and < Op.Product);
        return
        [
            .. operations.Select(op => op < Op.Negate ? Node.Apply(op, x[1], x[2] + 3.5) : Node.Apply(op, 0.5 * x[2])),
            new Node(Op.Entry, [product], index: 1), Node.Min(root, x[0]), Node.Max(x[0], root), Node.Gate(x[0], root),
            Tables.Interpolate(Node.Table([3, 1, 4, 1, 5]), cell), Conditions.If(Conditions.Less(0, x[1]), root, x[0]),
            Tables.Interpolate(Node.Table([2, 7, 1, 8, 2, 8, 1, 8, 2, 8]), 5, cell, Tables.Cell.Of(Node.Table([0, 1]), root)),
            Node.Min(x[0], double.PositiveInfinity), Node.Max(x[0], double.NegativeInfinity),
        ];
    }
}
