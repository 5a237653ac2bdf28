using Costate.Formulas;
using Costate.Numerics;
using Costate.Regression;

namespace Costate.Policies;

/// <summary>What single precision does to a policy.</summary>
internal sealed class Rounding
{
    /// <summary>In single precision, this takes the place of <see cref="Basis.Largest"/>.</summary>
    public const double Largest = 1e15;

    /// <summary>A thousand products of this and <see cref="Largest"/> still add up to a float.</summary>
    private const double LargestWeight = 1e20;

    private readonly Dictionary<FeatureFormulas, FeatureFormulas> formulas = [];
    private readonly Dictionary<ValueNetwork, ValueNetwork> networks = [];
    private readonly int n;

    private Rounding(int stateCount) => n = stateCount;

    /// <summary>The nearest float. A finite number stays finite.</summary>
    public static double ToSingle(double value) =>
        double.IsFinite(value) ? (float)Math.Clamp(value, float.MinValue, float.MaxValue) : value;

    /// <summary>
    /// The least float that is not below a lower bound, so that a control within it is within the bound itself.
    /// </summary>
    public static double Above(double bound) =>
        ToSingle(bound) is var near && near < bound ? MathF.BitIncrement((float)near) : near;

    public static double Below(double bound) => 0 - Above(-bound);

    /// <summary>Borrows the states as code in single precision receives them.</summary>
    public static Rows ToSingle(Rows x, Block block)
    {
        var rounded = block.Borrow(x.Height);
        for (int i = 0; i < x.Height; i++)
        {
            Span<double> from = x.Padded(i), to = rounded.Padded(i);
            for (int lane = 0; lane < from.Length; lane++)
                to[lane] = (float)Math.Clamp(from[lane], -Largest, Largest);
        }
        return rounded;
    }

    /// <exception cref="InputException">Some number is too large for arithmetic in single precision.</exception>
    public static void RequireRange(IEnumerable<double> numbers)
    {
        if (numbers.FirstOrDefault(number => double.IsFinite(number) && Math.Abs(number) > LargestWeight) is not 0 and var large)
        {
            throw new InputException(FormattableString.Invariant($"the policy holds the number {large:0.#e0}, ")
                + "which is too large for single precision; export it in double precision, or solve in other units");
        }
    }

    /// <summary>
    /// Drops the slices whose times a float cannot tell from the next, as a step of length 0 would divide by zero.
    /// </summary>
    public static Policy WithDistinctTimes(Policy policy)
    {
        double[] times = Array.ConvertAll(policy.Grid.Times, ToSingle);
        return policy.Keeping([.. Enumerable.Range(0, times.Length)
            .Where(k => k == 0 || k == policy.Steps || (times[k] > 0 && times[k] < times[k + 1]))]);
    }

    /// <summary>
    /// The policy with its numbers, and the states that it sees, rounded to floats. Its sums are still taken in double precision,
    /// but the rounding of their terms is of the same order as that of the sums would be.
    /// </summary>
    public static Policy Of(Policy policy)
    {
        policy = WithDistinctTimes(policy);
        var rounding = new Rounding(policy.Problem.StateCount);
        return policy.WithSlices(policy.Grid, Array.ConvertAll(policy.Slices, rounding.Round), roundsStates: true);
    }

    private static double[] Round(double[] numbers) => Array.ConvertAll(numbers, ToSingle);

    private static Matrix Round(Matrix a) => new(a.Height, a.Width, Round(a.Data));

    private Slice Round(Slice slice) => slice switch
    {
        FittedSlice { Basis: var basis } fitted => new FittedSlice(
            new Basis(Round(basis.Centre), Round(basis.Periods), Array.ConvertAll(basis.Families, Round)),
            Round(fitted.Control), Round(fitted.Adjoint)),
        LatticeSlice lattice => new LatticeSlice(lattice.Lattice, Round(lattice.Table)),
        NetworkSlice network => new NetworkSlice(Round(network.Network), ToSingle(network.Time)),
        _ => throw new NotSupportedException($"{slice.GetType().Name} cannot be rounded."),
    };

    private Features Round(Features family) => family switch
    {
        RadialFeatures radial => new RadialFeatures(Round(radial.Whitening), Round(radial.Centres), Round(radial.Sharpness)),
        PolynomialFeatures polynomial => new PolynomialFeatures(Round(polynomial.Whitening), polynomial.Degree),
        AdditiveFeatures each => new AdditiveFeatures(Round(each.Centres), Round(each.Sharpness)),
        FormulaFeatures formula =>
            new FormulaFeatures(Round(formula.Formulas, n), ToSingle(formula.Time), Round(formula.Centre), Round(formula.Reach)),
        _ => throw new NotSupportedException($"{family.GetType().Name} cannot be rounded."),
    };

    private FeatureFormulas Round(FeatureFormulas set, int variables) => formulas[set] = formulas.GetValueOrDefault(set)
        ?? new(Tape.Rewrite(set.Nodes, node => node.IsConstant ? ToSingle(node.Value) : node), variables);

    /// <summary>The weights are floats already.</summary>
    private ValueNetwork Round(ValueNetwork network) => networks[network] = networks.GetValueOrDefault(network) ?? new(
        new NetworkFormulas(n, Round(network.Formulas.Features, n), Round(network.Formulas.Readout, n + network.Formulas.Size)),
        network.Perceptron);
}
