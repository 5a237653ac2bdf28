using Costate.Formulas;
using Costate.Numerics;
using Costate.Problems;
using Costate.Regression;

namespace Costate.Policies;

/// <summary>
/// Expresses a policy in the order in which another problem, of the same sizes, declares its states and controls.
/// </summary>
internal sealed class Reordering
{
    // Entry i of the other problem is entry states[i] or controls[i] of the policy.
    private readonly int[] states;
    private readonly int[] controls;
    private readonly Dictionary<FeatureFormulas, FeatureFormulas> formulas = [];
    private readonly Dictionary<ValueNetwork, ValueNetwork> networks = [];

    private Reordering(Problem from, Problem to) =>
        (states, controls) =
            (Match("state", from.StateNames, to.StateNames), Match("control", from.ControlNames, to.ControlNames));

    /// <summary>The policy itself if the orders agree; otherwise a policy for that problem, stretched over its horizon.</summary>
    /// <exception cref="InputException">Some names have moved, and others are new.</exception>
    public static Policy? For(Problem problem, Policy? policy)
    {
        if (policy is null)
            return null;
        var order = new Reordering(policy.Problem, problem);
        return order.states.SequenceEqual(order.states.Order()) && order.controls.SequenceEqual(order.controls.Order())
            ? policy
            : new Policy(problem, policy.Grid, Array.ConvertAll(policy.Slices, order.Reorder)).For(problem);
    }

    /// <summary>Entries may be renamed, as long as all that kept their names also kept their places.</summary>
    private static int[] Match(string kind, IReadOnlyList<string> own, IReadOnlyList<string> wanted)
    {
        int[] places = NameMatching.Find(wanted, own);
        if (!places.Contains(-1))
            return places;
        return places.Index().All(entry => entry.Item < 0 || entry.Item == entry.Index)
            ? [.. Enumerable.Range(0, places.Length)]
            : throw new InputException($"the policy to start from has the {kind}s {Description.List(own)}, and the problem "
                + $"{Description.List(wanted)}; give them all the same names, or declare them in the same order");
    }

    private static T[] Pick<T>(T[] items, int[] order) => Array.ConvertAll(order, k => items[k]);

    private static Matrix Pick(Matrix a, int[]? rows, int[]? columns) =>
        Matrix.From(a.Height, a.Width, (i, j) => a[rows?[i] ?? i, columns?[j] ?? j]);

    private Slice Reorder(Slice slice)
    {
        var region = slice.Region is var (centre, reach) ? new Region(Pick(centre, states), Pick(reach, states)) : null;
        return slice switch
        {
            FittedSlice fitted => Reorder(fitted, region),
            LatticeSlice lattice => Reorder(lattice, region),
            NetworkSlice network => new NetworkSlice(Reorder(network.Network), network.Time) { Region = region },
            _ => throw new NotSupportedException($"{slice.GetType().Name} cannot be reordered."),
        };
    }

    private FittedSlice Reorder(FittedSlice slice, Region? region)
    {
        var basis = slice.Basis;
        List<int> features = [0, .. states.Select(state => 1 + state)];
        foreach (var family in basis.Families)
        {
            int first = features.Count, each = family.Count / states.Length;
            // Only additive features are listed state by state.
            features.AddRange(Enumerable.Range(0, family.Count)
                .Select(j => first + (family is AdditiveFeatures ? states[j / each] * each + j % each : j)));
        }
        double[] periods = basis.Periods.Length == 0 ? [] : Pick(basis.Periods, states);
        var reordered = new Basis(Pick(basis.Centre, states), periods, Array.ConvertAll(basis.Families, Reorder));
        return new(reordered, Pick(slice.Control, controls, [.. features]), Pick(slice.Adjoint, states, [.. features]))
        {
            Region = region,
        };
    }

    private Features Reorder(Features family) => family switch
    {
        RadialFeatures radial => new RadialFeatures(Pick(radial.Whitening, null, states), radial.Centres, radial.Sharpness),
        PolynomialFeatures polynomial => new PolynomialFeatures(Pick(polynomial.Whitening, null, states), polynomial.Degree),
        AdditiveFeatures each => new AdditiveFeatures(Pick(each.Centres, states, null), Pick(each.Sharpness, states, null)),
        FormulaFeatures formula => new FormulaFeatures(
            Reorder(formula.Formulas), formula.Time, Pick(formula.Centre, states), Pick(formula.Reach, states)),
        _ => throw new NotSupportedException($"{family.GetType().Name} cannot be reordered."),
    };

    private FeatureFormulas Reorder(FeatureFormulas shared)
    {
        var x = Node.Variables(Role.State, states.Length);
        return formulas[shared] = formulas.GetValueOrDefault(shared)
            ?? new(Tape.Substitute(shared.Nodes, Pick(x, states), x), x.Length);
    }

    /// <summary>Only the formulas on either side of the perceptron know the order.</summary>
    private ValueNetwork Reorder(ValueNetwork network)
    {
        if (networks.TryGetValue(network, out var known))
            return known;
        var (old, n, m) = (network.Formulas, states.Length, controls.Length);
        var read = Tape.Substitute(old.Readout.Nodes, Pick(old.X, states), old.X);
        var readout = new FeatureFormulas([.. Pick(read, controls), .. Pick(read[m..], states), read[^1]], n + old.Size);
        return networks[network] = new(new NetworkFormulas(n, Reorder(old.Features), readout), network.Perceptron);
    }

    private LatticeSlice Reorder(LatticeSlice slice, Region? region)
    {
        var axes = slice.Lattice.Axes;
        int[] nodes = [0];
        foreach (int axis in states)
        {
            int stride = axes[(axis + 1)..].Aggregate(1, (product, later) => product * later.Count);
            nodes = [.. nodes.SelectMany(node => Enumerable.Range(0, axes[axis].Count).Select(k => node + k * stride))];
        }
        int[] columns = [.. controls, .. states.Select(state => controls.Length + state)];
        return new(new Lattice(Pick(axes, states)), Pick(slice.Table, nodes, columns)) { Region = region };
    }
}
