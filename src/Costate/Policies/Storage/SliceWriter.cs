using System.Text.Json;
using Costate.Formulas;
using Costate.Regression;

namespace Costate.Policies;

/// <summary>Writes the fields <c>slices</c>, <c>networks</c> and <c>formulas</c> of a policy file.</summary>
internal sealed class SliceWriter(Utf8JsonWriter json)
{
    private readonly List<FeatureFormulas> formulas = [];
    private readonly List<ValueNetwork> networks = [];

    public void Write(Slice[] slices)
    {
        json.WriteStartArray("slices");
        foreach (var slice in slices)
            Write(slice);
        json.WriteEndArray();
        json.WriteStartArray("networks");
        foreach (var network in networks)
            WriteNetwork(network);
        json.WriteEndArray();
        json.WriteStartArray("formulas");
        foreach (var set in formulas)
            FormulaJson.Write(json, set.Nodes);
        json.WriteEndArray();
    }

    private void Write(Slice slice)
    {
        json.WriteStartObject();
        if (slice is LatticeSlice lattice)
            WriteLattice(lattice);
        else if (slice is NetworkSlice network)
            WriteNetworkSlice(network);
        else
            WriteFitted((FittedSlice)slice);
        if (slice.Region is { } region)
        {
            json.WriteStartObject("region");
            WriteFinite("centre", region.Centre);
            json.WriteNumbers("reach", region.Reach);
            json.WriteEndObject();
        }
        json.WriteEndObject();
    }

    /// <summary>The place of something that slices share. It is added if it is new.</summary>
    private static int Place<T>(List<T> list, T item)
    {
        if (!list.Contains(item))
            list.Add(item);
        return list.IndexOf(item);
    }

    private void WriteNetworkSlice(NetworkSlice slice)
    {
        json.WriteString("kind", "network");
        json.WriteNumber("network", Place(networks, slice.Network));
        json.WriteNumber("time", slice.Time);
    }

    private void WriteNetwork(ValueNetwork network)
    {
        json.WriteStartObject();
        json.WriteNumber("features", Place(formulas, network.Formulas.Features));
        json.WriteNumber("readout", Place(formulas, network.Formulas.Readout));
        json.WriteNumber("inputs", network.Perceptron.Inputs);
        json.WriteNumber("width", network.Perceptron.Width);
        json.WriteNumber("depth", network.Perceptron.Depth);
        WriteFinite("weights", network.Perceptron.Flatten());
        if (network.Scales is { } scales)
        {
            WriteFinite("scales", [.. scales.Centre, .. scales.Spread, .. scales.Controls, scales.Cost, scales.LastStep]);
            WriteFinite("level", [scales.Level.First, scales.Level.Last]);
        }
        json.WriteEndObject();
    }

    private void WriteLattice(LatticeSlice slice)
    {
        json.WriteString("kind", "lattice");
        json.WriteStartArray("axes");
        foreach (var axis in slice.Lattice.Axes)
        {
            json.WriteStartObject();
            json.WriteNumber("lower", axis.Lower);
            json.WriteNumber("upper", axis.Upper);
            json.WriteNumber("count", axis.Count);
            json.WriteNumber("period", axis.Period);
            json.WriteEndObject();
        }
        json.WriteEndArray();
        WriteFinite("table", slice.Table.Data);
    }

    private void WriteFitted(FittedSlice slice)
    {
        var basis = slice.Basis;
        json.WriteString("kind", "fitted");
        WriteFinite("centre", basis.Centre);
        if (!JsonFields.AreWithin(basis.Periods, 0, 0))
            WriteFinite("periods", basis.Periods);
        json.WriteStartArray("features");
        foreach (var family in basis.Families)
            WriteFamily(family);
        json.WriteEndArray();
        WriteFinite("control", slice.Control.Data);
        WriteFinite("adjoint", slice.Adjoint.Data);
    }

    private void WriteFamily(Features family)
    {
        json.WriteStartObject();
        switch (family)
        {
            case RadialFeatures radial:
                json.WriteString("kind", "radial");
                json.WriteNumber("rank", radial.Whitening.Height);
                json.WriteNumber("count", radial.Count);
                WriteFinite("whitening", radial.Whitening.Data);
                WriteFinite("centres", radial.Centres.Data);
                WriteFinite("sharpness", radial.Sharpness);
                break;
            case AdditiveFeatures additive:
                json.WriteString("kind", "additive");
                json.WriteNumber("each", additive.Centres.Width);
                WriteFinite("centres", additive.Centres.Data);
                WriteFinite("sharpness", additive.Sharpness.Data);
                break;
            case PolynomialFeatures polynomial:
                json.WriteString("kind", "polynomial");
                json.WriteNumber("rank", polynomial.Whitening.Height);
                json.WriteNumber("degree", polynomial.Degree);
                WriteFinite("whitening", polynomial.Whitening.Data);
                break;
            case FormulaFeatures formula:
                json.WriteString("kind", "formula");
                json.WriteNumber("formulas", Place(formulas, formula.Formulas));
                json.WriteNumber("time", formula.Time);
                WriteFinite("centre", formula.Centre);
                json.WriteNumbers("reach", formula.Reach);
                break;
            default:
                throw new NotSupportedException($"The policy file has no form for {family.GetType().Name}.");
        }
        json.WriteEndObject();
    }

    private void WriteFinite(string name, double[] numbers)
    {
        if (!JsonFields.AreWithin(numbers, double.MinValue, double.MaxValue))
            throw new InvalidOperationException($"The policy cannot be saved, as its '{name}' is not finite.");
        json.WriteNumbers(name, numbers);
    }
}
