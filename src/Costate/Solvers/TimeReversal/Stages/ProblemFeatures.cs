using Costate.Formulas;
using Costate.Numerics;
using Costate.Problems;
using Costate.Simulation;

namespace Costate.Solvers;

/// <summary>Features that the formulas of a problem suggest, since the adjoint is built up from their derivatives.</summary>
internal static class ProblemFeatures
{
    private static readonly double[] LayerRates = [1, 3, 9, 27];
    private static readonly double[] BumpCentres = [-3.2, -2.4, -1.6, -0.8, 0, 0.8, 1.6];

    /// <summary>The formulas that are not affine in the state.</summary>
    public static Node[] Nonlinear(Node[] formulas) =>
        [.. formulas.Zip(Degrees.Of(formulas, Role.State)).Where(pair => pair.Second > 1).Select(pair => pair.First)];

    /// <summary>
    /// The slopes of the costs. The adjoint starts as ∇ℓ_f and gathers ∇ℓ, so it has their singularities, as at zero wealth,
    /// which no smooth features could follow. A state that the terminal cost leaves out, such as a volatility, enters the cost to
    /// go as a factor on it.
    /// </summary>
    public static Node[] CostSlopes(Plant plant)
    {
        var problem = plant.Problem;
        var running = Derivatives.Gradient(AtSomeControl(plant, [problem.Running])[0], problem.X);
        var terminal = Derivatives.Gradient(problem.Terminal, problem.X);
        Node[] factors =
            [.. problem.X.Where((_, i) => plant.States <= 6 && !terminal[i].DependsOn(Role.State))
                .SelectMany(x => (Node[])[x, x * x])];
        Node[] shapes = Nonlinear(terminal) is { Length: > 0 } bent && factors.Length > 0 ? [.. bent, problem.Terminal] : [];
        return Nonlinear([.. terminal, .. running, .. shapes.TakeLast(1), .. shapes.SelectMany(s => factors.Select(x => x * s))]);
    }

    /// <summary>
    /// The slopes of the costs, and the drift, which a control may have to cancel. If the costs hold only a few functions g(x),
    /// such as the position of a tool, then also the terms of the gradient of a quadratic form in x and g.
    /// </summary>
    public static Node[] Terms(Plant plant, int most)
    {
        var problem = plant.Problem;
        var rates = AtSomeControl(plant, [problem.Running, .. problem.Drift]);
        Node[] terms =
            [.. Derivatives.Gradient(problem.Terminal, problem.X), .. Derivatives.Gradient(rates[0], problem.X), .. rates[1..]];
        Node[] functions = Independent(plant, [.. new Tape(problem.Terminal, rates[0]).Nodes.Where(IsFunction).Take(most)]);
        Node[] slopes = Independent(plant, [.. functions.SelectMany(g => Derivatives.Gradient(g, problem.X))]);
        Node[] lifted = [Node.One, .. problem.X.Where((_, i) => problem.Periods[i] == 0), .. functions];
        return Independent(plant, slopes.Length * lifted.Length > most
            ? terms
            : [.. functions, .. slopes.SelectMany(slope => lifted.Select(z => slope * z)), .. terms]);
    }

    /// <summary>
    /// The cost to go meets the cost of a rough stop within a layer at its border, which is no thicker than the noise can cross
    /// in the time left. These features fade over a few such thicknesses.
    /// </summary>
    public static Node[] Layers(Plant plant, Node timeLeft)
    {
        var problem = plant.Problem;
        return [.. problem.Stops.Where(stop => Crossing.IsRough(stop, problem)).SelectMany(stop =>
        {
            var loadings = AtSomeControl(plant, Crossing.Loadings(stop, problem));
            var depth = Node.Max(stop.Clearance, 0) / Node.Root(Node.Dot(loadings, loadings) * timeLeft);
            return LayerRates.Select(rate => FeatureFormulas.Fading(-rate * depth));
        })];
    }

    /// <summary>
    /// A price on a probability shapes the control within a few standard deviations of the border, of the noise that is still to
    /// come. For a stop those are its layers, and for a constraint at the horizon they are bumps on both sides of it.
    /// </summary>
    public static Node[] Chances(Plant plant, Node timeLeft)
    {
        var problem = plant.Problem;
        var bumps = problem.Chances.Where(chance => chance.Stop < 0).SelectMany(chance =>
        {
            var loadings = AtSomeControl(plant, Derivatives.Gradient(Rates.Noise(chance.Margin, problem), problem.W));
            var z = chance.Margin / Node.Root(Node.Dot(loadings, loadings) * timeLeft);
            return BumpCentres.Where(_ => !Node.Dot(loadings, loadings).Is(0))
                .Select(c => FeatureFormulas.Fading(-(z - c) * (z - c)));
        });
        return [.. bumps, .. Array.Exists(problem.Chances, chance => chance.Stop >= 0) ? Layers(plant, timeLeft) : []];
    }

    private static bool IsFunction(Node node) => node.DependsOn(Role.State)
        && node.Op is not (Op.Variable or Op.Add or Op.Subtract or Op.Multiply or Op.Negate or Op.Product or Op.Entry);

    private static Node[] AtSomeControl(Plant plant, Node[] formulas) => Tape.Substitute(
        formulas,
        plant.Problem.U,
        plant.Homogeneity?.Control
            ?? [.. plant.Problem.Lower.Zip(plant.Problem.Upper, (low, high) => (Node)Domains.Inside(low, high, 0.5))]);

    /// <summary>Those formulas that are no combination of 1, x and the earlier ones, at random points about the start.</summary>
    private static Node[] Independent(Plant plant, Node[] formulas)
    {
        var (problem, n) = (plant.Problem, plant.States);
        var (block, nonlinear) = (new Block(), Nonlinear(formulas));
        var normals = new RandomStream(0, Purpose.Exploration).Normals(block.Borrow(n), block, 0);
        var (interpreter, values) = (new Interpreter(nonlinear), new Matrix(Block.Size, 1 + n + nonlinear.Length));
        for (int lane = 0; lane < Block.Size; lane++)
        {
            double[] z = normals.Particle(lane);
            double[] x = [.. z.Select((entry, i) =>
                problem.Start.Mean[i] + plant.StateScale[i] * (problem.Domains[i] == Domain.Real ? entry : Math.Abs(entry)))];
            double[] row = [1, .. z.Select((_, i) => x[i] - problem.Start.Mean[i]),
                .. interpreter.Evaluate(new Point(problem.TimeSpan / 2, x))];
            if (Array.TrueForAll(row, double.IsFinite))
                row.CopyTo(values.Row(lane));
        }
        var factor = new Cholesky(values.Transpose() * values, Tolerances.Dependence).Lower;
        return [.. nonlinear.Where((_, j) => factor[1 + n + j, 1 + n + j] > 0)];
    }
}
