using System.Text.Json;
using Costate.Formulas;
using Costate.Regression;

namespace Costate.Policies;

/// <summary>Reads what <see cref="SliceWriter"/> wrote, and checks every shape and range against the problem.</summary>
internal sealed class SliceReader(Problem problem)
{
    private const int MostFeatures = 1_000_000;
    private const int HighestDegree = 64;
    private const int WidestLayer = 1024, MostLayers = 16;

    private readonly int n = problem.StateCount;
    private readonly int m = problem.ControlCount;
    private readonly Dictionary<(int Place, int Variables), FeatureFormulas> formulas = [];
    private JsonElement formulaSets;
    private ValueNetwork[] networks = [];

    public Slice[] Read(JsonElement root)
    {
        formulaSets = root.Field("formulas");
        networks = root.TryGetProperty("networks", out var list) ? [.. list.EnumerateArray().Select(ReadNetwork)] : [];
        Slice[] slices = [.. root.Field("slices").EnumerateArray().Select(ReadSlice)];
        return slices.Length >= 2 ? slices : throw new FormatException("there are fewer than two slices");
    }

    private Slice ReadSlice(JsonElement json)
    {
        var region = json.TryGetProperty("region", out var box) ? new Region(box.Vector("centre", n), ReadReach(box)) : null;
        return json.Field("kind").GetString() switch
        {
            "fitted" => ReadFitted(json, region),
            "lattice" => ReadLattice(json, region),
            "network" => new NetworkSlice(networks[json.Field("network").Integer("network", 0, networks.Length - 1)],
                json.Number("time"))
            {
                Region = region,
            },
            _ => throw new FormatException("a slice is of an unknown kind"),
        };
    }

    /// <summary>The set of formulas whose place a field gives.</summary>
    private FeatureFormulas ReadFormulas(JsonElement json, string name, int variables)
    {
        int place = json.Field(name).Integer(name, 0, formulaSets.GetArrayLength() - 1);
        return formulas[(place, variables)] = formulas.GetValueOrDefault((place, variables))
            ?? new(FormulaJson.Read(formulaSets[place], variables), variables);
    }

    private ValueNetwork ReadNetwork(JsonElement json)
    {
        var features = ReadFormulas(json, "features", n);
        var readout = ReadFormulas(json, "readout", n + features.Nodes.Length);
        if (readout.Nodes.Length != m + n + 1)
            throw JsonFields.OutOfRange("readout");
        int inputs = json.Field("inputs").Integer("inputs", 1, features.Nodes.Length - 1),
            outputs = features.Nodes.Length - inputs;
        int width = json.Field("width").Integer("width", 1, WidestLayer),
            depth = json.Field("depth").Integer("depth", 1, MostLayers);
        double[] weights =
            json.Vector("weights", (inputs + (depth - 1L) * width + outputs) * width, float.MinValue, float.MaxValue);
        return new(new NetworkFormulas(n, features, readout), Perceptron.Of(inputs, width, depth, outputs, weights))
        {
            Scales = json.TryGetProperty("scales", out _) ? ReadScales(json) : null,
        };
    }

    private NetworkScales ReadScales(JsonElement json)
    {
        double[] scales = json.Vector("scales", 2 * n + m + 2), level = json.Vector("level", 2);
        return Array.TrueForAll(scales[n..], scale => scale > 0) && scales[^1] <= 1
            ? new(scales[..n], scales[n..(2 * n)], scales[(2 * n)..^2], scales[^2], scales[^1]) { Level = (level[0], level[1]) }
            : throw JsonFields.OutOfRange("scales");
    }

    private double[] ReadReach(JsonElement json) => json.Vector("reach", n, 0, double.PositiveInfinity);

    private FittedSlice ReadFitted(JsonElement json, Region? region)
    {
        double[] periods = json.TryGetProperty("periods", out _) ? json.Vector("periods", n, least: 0) : new double[n];
        Features[] families = [.. json.Field("features").EnumerateArray().Select(ReadFamily)];
        if (families.Sum(family => (long)family.Count) > MostFeatures)
            throw JsonFields.OutOfRange("features");
        var basis = new Basis(json.Vector("centre", n), periods, families);
        return new FittedSlice(basis, json.Matrix("control", m, basis.Count), json.Matrix("adjoint", n, basis.Count))
        {
            Region = region,
        };
    }

    private Features ReadFamily(JsonElement json)
    {
        switch (json.Field("kind").GetString())
        {
            case "radial":
                int rank = Size("rank", n), count = Size("count", MostFeatures);
                return new RadialFeatures(
                    json.Matrix("whitening", rank, n), json.Matrix("centres", count, rank),
                    json.Vector("sharpness", count, least: 0));
            case "additive":
                int each = Size("each", MostFeatures);
                return new AdditiveFeatures(json.Matrix("centres", n, each), json.Matrix("sharpness", n, each, least: 0));
            case "polynomial":
                var whitening = json.Matrix("whitening", Size("rank", n), n);
                int degree = Size("degree", HighestDegree);
                return PolynomialFeatures.CountFor(whitening.Height, degree) <= MostFeatures
                    ? new PolynomialFeatures(whitening, degree)
                    : throw JsonFields.OutOfRange("degree");
            case "formula":
                var set = ReadFormulas(json, "formulas", n);
                return new FormulaFeatures(set, json.Number("time"), json.Vector("centre", n), ReadReach(json));
            default:
                throw new FormatException("features are of an unknown kind");
        }

        int Size(string name, int most) => json.Field(name).Integer(name, 0, most);
    }

    private LatticeSlice ReadLattice(JsonElement json, Region? region)
    {
        Axis[] axes = [.. json.Field("axes").EnumerateArray().Select(ReadAxis)];
        if (axes.Length != n || axes.Aggregate(1.0, (nodes, axis) => nodes * axis.Count) > int.MaxValue)
            throw JsonFields.OutOfRange("axes");
        var lattice = new Lattice(axes);
        return new LatticeSlice(lattice, json.Matrix("table", lattice.Count, m + n)) { Region = region };
    }

    private static Axis ReadAxis(JsonElement json)
    {
        int count = json.Field("count").Integer("count", 2, int.MaxValue);
        var axis = new Axis(json.Number("lower"), json.Number("upper"), count, json.Number("period"));
        return axis.Spacing > 0 && double.IsFinite(axis.Spacing) && axis.Period >= 0 ? axis : throw JsonFields.OutOfRange("axes");
    }
}
