using Costate.Formulas;
using Costate.Regression;

namespace Costate.Policies;

/// <summary>
/// What exported C takes, without the functions of math.h. The tables are counted exactly. The code and the stack depend on the
/// compiler, so their figures lie a little above what gcc -Os makes of them for x86-64 and for a Cortex-M4.
/// </summary>
/// <param name="Tables">The bytes of constant data.</param>
/// <param name="Code">The bytes of instructions, and of the constants among them.</param>
/// <param name="Stack">The bytes of stack of one call.</param>
/// <param name="Operations">The arithmetic operations of the dearest call for the control.</param>
/// <param name="Calls">Its calls to math.h, square roots included.</param>
internal sealed record Footprint(long Tables, long Code, long Stack, long Operations, long Calls)
{
    /// <summary>
    /// The bytes of code for what every export has, for one step of a formula, and for one that calls a function.
    /// </summary>
    private const int CommonCode = 450, StepCode = 13, CallCode = 40;

    /// <summary>The saved registers and spilled values on the stack, in numbers: of every call, and of each part.</summary>
    private const int CommonFrames = 32, PartFrame = 12;

    /// <summary>The bytes of code for each part of the template.</summary>
    private static readonly Dictionary<string, int> PartCode = new()
    {
        ["sums"] = 150,
        ["formulas"] = 200,
        ["table"] = 200,
        ["fitted"] = 300,
        ["features"] = 100,
        ["kernels"] = 200,
        ["radial"] = 200,
        ["additive"] = 150,
        ["polynomial"] = 400,
        ["formula"] = 200,
        ["lattice"] = 450,
        ["network"] = 700,
    };

    public long Size => Tables + Code;

    /// <param name="policy">The policy.</param>
    /// <param name="options">How it is written.</param>
    /// <param name="tables">Its tables, with those of its formulas.</param>
    /// <param name="slots">The working values of its formulas.</param>
    public static Footprint Of(Policy policy, ExportOptions options, PolicyTables tables, int slots)
    {
        int n = policy.Problem.StateCount, m = policy.Problem.ControlCount;
        int real = options.SinglePrecision ? 4 : 8, place = CVariant.HasIntPlaces(tables) ? 4 : 8;
        var sets = tables.Formulas.ToDictionary(set => set, Tally.Of);
        long code = CommonCode + tables.Kinds.Sum(PartCode.GetValueOrDefault)
            + sets.Values.Sum(set => StepCode * set.Steps + CallCode * set.Calls);
        var (size, width, depth) = tables.LargestNetwork;
        int results = sets.Keys.Select(set => set.Nodes.Length).DefaultIfEmpty().Max();
        long arrays = 4 * (n + m) + tables.MostFeatures + slots + 2 * results + size + (depth + 1) * width;
        long frames = CommonFrames + PartFrame * tables.Kinds.Count(PartCode.ContainsKey);
        var call = DearestCall(policy, tables, sets);
        // On a processor that has only floats, each operation on doubles is a call, which takes more code.
        return new(
            real * (tables.NumberCount + policy.Slices.Length + 2L * m) + (long)place * tables.Layout.Count,
            options.SinglePrecision ? code : code * 4 / 3, real * (arrays + frames), call.Operations, call.Calls);
    }

    /// <summary>
    /// A call blends two slices, unless they share a network. Formulas that no slice names run once in every call.
    /// </summary>
    private static Tally DearestCall(Policy policy, PolicyTables tables, Dictionary<FeatureFormulas, Tally> sets)
    {
        int n = policy.Problem.StateCount, m = policy.Problem.ControlCount;
        var unnamed = sets.Keys.ToHashSet();
        var slices = Array.ConvertAll(policy.Slices, OfSlice);
        var blend = Enumerable.Range(0, policy.Steps)
            .Select(k => policy.NetworkAt(k, 0) is null ? slices[k] + slices[k + 1] : slices[k])
            .MaxBy(tally => tally.Operations);
        return unnamed.Aggregate(blend + new Tally(8 + 2 * m), (sum, set) => sum + sets[set]);

        Tally OfSet(FeatureFormulas set)
        {
            unnamed.Remove(set);
            return sets[set];
        }

        Tally OfSlice(Slice slice) => slice switch
        {
            FittedSlice { Basis: var basis } => basis.Families.Select(OfFamily).Aggregate(
                new Tally(3 * n + 2L * m * (basis.Count + 1), basis.Periods.Count(period => period > 0)), (a, b) => a + b),
            // A unit takes 13 operations and a root; every weight is used once forward and once backward.
            NetworkSlice { Network: { Perceptron: var layers } network } =>
                new Tally(4L * layers.Count + 13 * layers.Depth * layers.Width, layers.Depth * layers.Width)
                + OfSet(network.Formulas.Features) + OfSet(tables.Readout(network)),
            _ => new Tally(10 * n + (2L * (n + m) << n), policy.Problem.Periods.Count(period => period > 0)),
        };

        Tally OfFamily(Features family) => family switch
        {
            RadialFeatures { Whitening.Height: var rank } => new(2L * rank * n + family.Count * (3L * rank + 7)),
            PolynomialFeatures { Whitening.Height: var rank } => new(2L * rank * (n + 1) + family.Count),
            FormulaFeatures formula => new Tally(3 * n) + OfSet(formula.Formulas),
            _ => new(10L * family.Count),
        };
    }

    /// <summary>Arithmetic operations, calls to math.h, and the statements that formulas take for them.</summary>
    private readonly record struct Tally(long Operations, long Calls = 0, long Steps = 0)
    {
        public static Tally operator +(Tally a, Tally b) =>
            new(a.Operations + b.Operations, a.Calls + b.Calls, a.Steps + b.Steps);

        public static Tally Of(FeatureFormulas set) =>
            Expansions.Of(new Tape(set.Nodes)).Nodes.Select(Of).Aggregate(new Tally(0, 0, set.Nodes.Length), (a, b) => a + b);

        private static Tally Of(Node node) => node.Op switch
        {
            Op.Table => default,
            Op.Constant or Op.Variable => new(0, 0, 1),
            Op.Product => new(0, 0, node.Operands.Length),
            Op.Entry => new(2 * node.Left.Operands.Length, 0, 3),
            Op.Add or Op.Subtract or Op.Multiply or Op.Divide or Op.Negate or Op.Abs => new(1, 0, 1),
            Op.Min or Op.Max or Op.Gate or Op.Sign or Op.Less or Op.AtMost or Op.Equal or Op.Lookup => new(1, 0, 3),
            Op.Locate => new((long)Math.Log2(node.Left.Matrix!.Data.Length) + 1, 0, 3),
            _ => new(0, 1),
        };
    }
}
