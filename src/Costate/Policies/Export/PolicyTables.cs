using Costate.Formulas;
using Costate.Numerics;
using Costate.Regression;

namespace Costate.Policies;

/// <summary>
/// A policy flattened into the two tables that exported code walks. <see cref="Layout"/> starts with the place of each
/// slice's record in it; a record holds sizes, and places in <see cref="Numbers"/>. The templates list the records' fields.
/// </summary>
internal sealed class PolicyTables
{
    private const int Fitted = 0, OnLattice = 1, OfNetwork = 2;
    private const int Radial = 0, Additive = 1, Polynomial = 2, Formula = 3;

    private readonly Dictionary<double[], int> places = new(new SameNumbers());
    private readonly Dictionary<object, int> monomials = [];
    private readonly Dictionary<ValueNetwork, int> networks = [];
    private readonly Dictionary<ValueNetwork, FeatureFormulas> readouts = [];
    private readonly int stateCount;
    private readonly bool hasAdjoint;

    public PolicyTables(Policy policy, bool hasAdjoint)
    {
        this.hasAdjoint = hasAdjoint;
        Kinds.Add(hasAdjoint ? "adjoint" : "no_adjoint");
        stateCount = policy.Problem.StateCount;
        Kinds.Add(policy.Problem.IsStationary ? "stationary" : "finite");
        Layout.AddRange(new int[policy.Slices.Length]);
        for (int k = 0; k < policy.Slices.Length; k++)
        {
            var record = policy.Slices[k] switch
            {
                LatticeSlice lattice => Record(lattice),
                NetworkSlice network => [OfNetwork, PlaceFinite(network.Time), Place(network.Network)],
                var slice => Record((FittedSlice)slice),
            };
            Layout[k] = Layout.Count;
            Layout.AddRange(record);
        }
    }

    public List<int> Layout { get; } = [];

    /// <summary>The arrays that make up the table of numbers, in order. Equal ones are kept once.</summary>
    public List<double[]> Numbers { get; } = [];

    public int NumberCount { get; private set; }

    /// <summary>The kinds of slice and feature that occur, so that code for the others can be left out.</summary>
    public HashSet<string> Kinds { get; } = [];

    public List<FeatureFormulas> Formulas { get; } = [];

    public int MostFeatures { get; private set; }

    /// <summary>The most inputs and outputs, units in a layer, and hidden layers of any network.</summary>
    public (int Size, int Width, int Depth) LargestNetwork { get; private set; }

    /// <summary>Where an array starts in the table of numbers. It is added if it is new.</summary>
    public int Place(params double[] numbers)
    {
        if (places.TryAdd(numbers, NumberCount))
        {
            Numbers.Add(numbers);
            NumberCount = checked(NumberCount + numbers.Length);
        }
        return places[numbers];
    }

    /// <summary>A network's second set of formulas, with 0 for what is not exported. The cost to go never is.</summary>
    public FeatureFormulas Readout(ValueNetwork network)
    {
        var all = network.Formulas.Readout.Nodes;
        int kept = all.Length - 1 - (hasAdjoint ? 0 : stateCount);
        return readouts[network] = readouts.GetValueOrDefault(network)
            ?? new([.. all.Select((node, i) => i < kept ? node : Node.Zero)], stateCount + network.Formulas.Size);
    }

    private int PlaceFinite(params double[] numbers) => JsonFields.AreWithin(numbers, double.MinValue, double.MaxValue)
        ? Place(numbers)
        : throw new InvalidOperationException("The policy cannot be exported, as it is not finite.");

    /// <summary>The number of a set of formulas. It is added if it is new.</summary>
    private int Place(FeatureFormulas set)
    {
        Kinds.Add("formulas");
        if (!Formulas.Contains(set))
            Formulas.Add(set);
        return Formulas.IndexOf(set);
    }

    /// <summary>Where the record of a network starts in the layout. It is added if it is new.</summary>
    private int Place(ValueNetwork network)
    {
        if (!networks.TryAdd(network, Layout.Count))
            return networks[network];
        var (formulas, layers, (size, width, depth)) = (network.Formulas, network.Perceptron, LargestNetwork);
        Kinds.UnionWith(["network", "sums"]);
        LargestNetwork = (Math.Max(size, formulas.Size), Math.Max(width, layers.Width), Math.Max(depth, layers.Depth));
        Layout.AddRange([Place(formulas.Features), Place(Readout(network)), layers.Inputs, layers.Outputs]);
        Layout.AddRange([layers.Width, layers.Depth, PlaceFinite(layers.Flatten())]);
        return networks[network];
    }

    private List<int> Record(LatticeSlice slice)
    {
        Kinds.Add("lattice");
        var axes = slice.Lattice.Axes;
        double[] geometry =
            [.. axes.SelectMany(axis => new[] { axis.Lower, axis.Spacing, (axis.Lower + axis.Upper) / 2, axis.Period })];
        var table = hasAdjoint ? slice.Table : slice.Table.Part(0, 0, slice.Table.Height, slice.Table.Width - stateCount);
        return [OnLattice, PlaceFinite(table.Data), PlaceFinite(geometry), .. axes.Select(axis => axis.Count)];
    }

    private List<int> Record(FittedSlice slice)
    {
        var basis = slice.Basis;
        Kinds.UnionWith(["fitted", "sums"]);
        MostFeatures = Math.Max(MostFeatures, basis.Count);
        List<int> record =
        [
            Fitted, PlaceFinite(slice.Control.Data), hasAdjoint ? PlaceFinite(slice.Adjoint.Data) : 0, PlaceFinite(basis.Centre),
            PlaceFinite(basis.Periods.Length == 0 ? new double[stateCount] : basis.Periods), basis.Families.Length,
        ];
        foreach (var family in basis.Families)
            record.AddRange(Record(family));
        return record;
    }

    private int[] Record(Features family)
    {
        Kinds.Add("features");
        switch (family)
        {
            case RadialFeatures radial:
                Kinds.UnionWith(["radial", "kernels"]);
                var (whitening, centres) = (PlaceFinite(radial.Whitening.Data), PlaceFinite(radial.Centres.Data));
                return [Radial, family.Count, radial.Whitening.Height, whitening, centres, PlaceFinite(radial.Sharpness)];
            case AdditiveFeatures { Centres: var middles, Sharpness: var sharpness }:
                Kinds.UnionWith(["additive", "kernels"]);
                return [Additive, family.Count, middles.Width, PlaceFinite(middles.Data), PlaceFinite(sharpness.Data), 0];
            case PolynomialFeatures polynomial:
                Kinds.Add("polynomial");
                if (monomials.TryAdd(polynomial.Monomials, Layout.Count))
                    Layout.AddRange(polynomial.Monomials.SelectMany(monomial => new[] { monomial.Parent, monomial.Factor }));
                Matrix toUnit = polynomial.Whitening;
                return [Polynomial, family.Count, toUnit.Height, PlaceFinite(toUnit.Data), monomials[polynomial.Monomials], 0];
            case FormulaFeatures formula:
                Kinds.Add("formula");
                int set = Place(formula.Formulas);
                return [Formula, family.Count, set, PlaceFinite(formula.Time), PlaceFinite(formula.Centre), Place(formula.Reach)];
            default:
                throw new NotSupportedException($"Exports have no form for {family.GetType().Name}.");
        }
    }

    private sealed class SameNumbers : IEqualityComparer<double[]>
    {
        public bool Equals(double[]? a, double[]? b) => a.AsSpan().SequenceEqual(b);

        public int GetHashCode(double[] numbers) =>
            (int)Checksum.Extend(0, System.Runtime.InteropServices.MemoryMarshal.AsBytes(numbers.AsSpan()));
    }
}
