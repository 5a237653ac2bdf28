namespace Costate.Reports;

/// <summary>A named function, by its values.</summary>
internal sealed record Curve(string Name, double[] X, double[] Y)
{
    /// <summary>A panel of curves in colour, and of references dashed above them. Its vertical axis includes zero.</summary>
    public static Panel Chart(string title, Axis across, List<Curve> curves, params List<Curve> references)
    {
        List<Mark> marks =
        [
            .. curves.Select((curve, k) => new Line(curve.X, curve.Y, Line.Series(k))),
            .. references.Select(curve => new Line(curve.X, curve.Y, Rule.Style)),
        ];
        List<Key> legend =
        [
            .. curves.Select((curve, k) => new Key(curve.Name, Line.Series(k))),
            .. references.Take(1).Select(curve => new Key(curve.Name, Rule.Style)),
        ];
        var up = Axis.Around([[0], .. curves.Concat(references).Select(curve => curve.Y)]);
        return new Panel(title, across, new Plot(up, marks)) { Legend = legend };
    }
}
