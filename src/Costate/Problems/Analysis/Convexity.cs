using Costate.Formulas;

namespace Costate.Problems;

/// <summary>
/// Proves a cost convex in (x, u), for t in [0, T] and u within its bounds, by the composition rules of disciplined convex
/// programming. Where a sum defeats them, its quadratic terms are judged together, by their Hessian.
/// </summary>
internal sealed class Convexity
{
    private const Role Unknowns = Role.State | Role.Control;

    /// <summary>After this many visits to nodes in sums, what is not yet proved stays so.</summary>
    private const int MostVisits = 5_000_000;

    private readonly Problem problem;
    private readonly Tape tape;
    private readonly int[] degrees;
    private readonly Interval[] ranges;
    private readonly Curvature[] curvatures;
    private readonly QuadraticForms forms;
    private readonly HashSet<Node> refined = [];
    private long visits;

    private Convexity(Node cost, Problem problem)
    {
        this.problem = problem;
        tape = new Tape(cost);
        degrees = Degrees.Along(tape, Unknowns);
        ranges = new Interval[degrees.Length];
        curvatures = new Curvature[degrees.Length];
        forms = new QuadraticForms(problem.TimeSpan);
        for (int i = 0; i < degrees.Length; i++)
        {
            ranges[i] = Bound(tape.Nodes[i]);
            curvatures[i] = degrees[i] switch
            {
                0 => Curvature.Affine | (ranges[i].IsNonnegative ? Curvature.ConvexRoot | Curvature.ConvexLog : 0),
                1 => Curvature.Affine,
                _ => Compose(tape.Nodes[i]),
            };
        }
    }

    public static bool IsProved(Node cost, Problem problem)
    {
        var proof = new Convexity(cost, problem);
        return (proof.Refined(proof.tape.Outputs[0]) & Curvature.Convex) != 0;
    }

    private static Curvature Negated(Curvature a) =>
        ((a & Curvature.Convex) != 0 ? Curvature.Concave : 0) | ((a & Curvature.Concave) != 0 ? Curvature.Convex : 0);

    private static Curvature Scaled(Curvature a, Interval factor) =>
        factor.IsNonnegative ? a : factor.IsNonpositive ? Negated(a) : a.HasFlag(Curvature.Affine) ? Curvature.Affine : 0;

    private Interval Range(Node node) => ranges[tape.PositionOf(node)];

    private Curvature Known(Node node) => curvatures[tape.PositionOf(node)];

    private int Degree(Node node) => degrees[tape.PositionOf(node)];

    private Interval Bound(Node node) => node.Op switch
    {
        Op.Constant => new(node.Value, node.Value),
        Op.Variable when node.Uses == Role.Time => new(0, problem.TimeSpan),
        Op.Variable when node.Uses == Role.Control => new(problem.Lower[node.Index], problem.Upper[node.Index]),
        Op.Variable or Op.Product or Op.Entry or Op.Table => Interval.All,
        Op.Multiply when node.Left == node.Right =>
            Interval.Of(Op.Multiply, Range(node.Left).Magnitude, Range(node.Left).Magnitude),
        _ => Interval.Of(node.Op, Range(node.Left), Range(node.Operands[^1])),
    };

    private Curvature Compose(Node node)
    {
        Node a = node.Left, b = node.Operands[^1];
        return node.Op switch
        {
            Op.Add => Known(a) & Known(b),
            Op.Subtract => Known(a) & Negated(Known(b)),
            Op.Negate => Negated(Known(a)),
            Op.Multiply when Degree(a) == 0 => Scaled(a.IsConstant ? Known(b) : Refined(b), Range(a)),
            Op.Multiply or Op.Divide when Degree(b) == 0 => Scaled(Refined(a), Range(b)),
            Op.Multiply when a == b => HasConvexMagnitude(a) ? Curvature.Convex | Curvature.ConvexRoot : 0,
            Op.Multiply when IsOddPower(a, b) => Curvature.Convex,
            Op.Multiply when (Known(a) & Known(b) & Curvature.ConvexLog) != 0 => Curvature.Convex | Curvature.ConvexLog,
            Op.Divide when Degree(a) == 0 && Range(b).IsNonnegative && Is(Curvature.Concave, b) =>
                Scaled(Curvature.Convex, Range(a)),
            Op.Power when b.IsConstant => Power(a, b.Value),
            Op.Power when Degree(a) == 0 && Range(a).Low > 0 && Degree(b) == 1 => Curvature.Convex | Curvature.ConvexLog,
            Op.Max => Refined(a) & Refined(b) & ~Curvature.Concave,
            Op.Min => Refined(a) & Refined(b) & Curvature.Concave,
            Op.Abs or Op.Cosh when HasConvexMagnitude(a) => Curvature.Convex,
            Op.Exp when Is(Curvature.Convex, a) => Curvature.Convex | Curvature.ConvexLog,
            Op.Expm1 => Refined(a) & Curvature.Convex,
            Op.Log1p => Is(Curvature.ConvexLog, a) ? Curvature.Convex : Refined(a) & Curvature.Concave,
            Op.LogAddExp => Refined(a) & Refined(b) & Curvature.Convex,
            Op.Gate when Degree(a) == 0 => Refined(b) & Curvature.Affine,
            Op.Sqrt => Power(a, 0.5),
            Op.Log => Is(Curvature.ConvexLog, a) ? Curvature.Convex : Refined(a) & Curvature.Concave,
            _ => Curvature.Unknown,
        };
    }

    private Curvature Power(Node a, double exponent) => exponent switch
    {
        >= 0.5 when Is(Curvature.ConvexRoot, a) => Curvature.Convex,
        > 0 and < 1 => Refined(a) & Curvature.Concave,
        > 1 when Range(a).IsNonnegative && Is(Curvature.Convex, a) => Curvature.Convex,
        < 0 when Range(a).IsNonnegative && Is(Curvature.Concave, a) => Curvature.Convex,
        _ => Curvature.Unknown,
    };

    private bool Is(Curvature property, Node node) => (Refined(node) & property) != 0;

    private bool HasConvexMagnitude(Node a) =>
        Degree(a) <= 1
            || (Range(a).IsNonnegative && Is(Curvature.Convex, a))
            || (Range(a).IsNonpositive && Is(Curvature.Concave, a));

    /// <summary>a·a²ᵏ for a convex a ≥ 0. The simplifier leaves the square of |z| as z², and that of √z as z.</summary>
    private bool IsOddPower(Node a, Node rest)
    {
        var core = a.Op == Op.Sqrt ? (a.Left.Op == Op.Max ? a.Left.Left : a.Left) : a.Op == Op.Abs ? a.Left : a;
        bool isSquare = a.Op == Op.Sqrt && Range(core).IsNonnegative;
        for (; rest != core && rest.Op == Op.Multiply && rest.Left == rest.Right; rest = rest.Left)
            isSquare = a.Op != Op.Sqrt || isSquare;
        return rest == core && isSquare && Range(a).IsNonnegative && Is(Curvature.Convex, a);
    }

    /// <summary>The curvature of a node, with a second look if it is a sum that the rules could not decide.</summary>
    private Curvature Refined(Node node)
    {
        ref var curvature = ref curvatures[tape.PositionOf(node)];
        if ((curvature & Curvature.Affine) != 0 || visits > MostVisits || !refined.Add(node))
            return curvature;
        var quadratic = new List<Node>();
        var others = Curvature.Affine;
        foreach (var (term, weight) in Terms(node))
        {
            if (Degree(term) == 2)
                quadratic.Add(weight * term);
            else
                others &= Scaled(Known(term), new Interval(weight, weight));
        }
        return curvature |= others == Curvature.Unknown || quadratic.Count == 0
            ? others
            : others & forms.Judge(Node.Sum([.. quadratic]));
    }

    /// <summary>The node as Σ weight·term, where no term is itself a sum of higher degree than two.</summary>
    private List<(Node Term, double Weight)> Terms(Node sum)
    {
        var terms = new List<(Node, double)>();
        var weights = new double[tape.PositionOf(sum) + 1];
        weights[^1] = 1;
        visits += weights.Length / 10;
        for (int i = weights.Length - 1; i >= 0; i--)
        {
            var node = tape.Nodes[i];
            if (weights[i] == 0)
                continue;
            if (degrees[i] > 2 && node.Op is Op.Add or Op.Subtract or Op.Negate)
            {
                weights[tape.PositionOf(node.Left)] += node.Op == Op.Negate ? 0 : weights[i];
                weights[tape.PositionOf(node.Operands[^1])] += node.Op == Op.Add ? weights[i] : -weights[i];
            }
            else if (degrees[i] > 2 && node.Op == Op.Multiply && node.Left.IsConstant)
            {
                weights[tape.PositionOf(node.Right)] += node.Left.Value * weights[i];
            }
            else
            {
                terms.Add((node, weights[i]));
            }
        }
        visits += terms.Count;
        return terms;
    }
}
