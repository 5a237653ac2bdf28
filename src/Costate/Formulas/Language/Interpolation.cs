using Cell = Costate.Formulas.Tables.Cell;

namespace Costate.Formulas;

/// <summary>
/// interp1 and interp2, with MATLAB's order of arguments and shapes. Beyond its ends a table keeps its last values.
/// </summary>
internal static class Interpolation
{
    /// <summary>A matrix of values has a curve in each column, and gives a row for each query.</summary>
    public static NodeMatrix OneWay(NodeMatrix xs, NodeMatrix ys, NodeMatrix x, Algebra algebra)
    {
        var points = Points(xs, "the points of interp1");
        double[] values = Constants(ys, "the values of interp1");
        int curves = ys.IsVector ? 1 : ys.Width;
        if (ys.Count != curves * xs.Count)
        {
            throw new InputException($"interp1 has {xs.Count} points, but its values are {ys.Shape}; "
                + (ys.Width == xs.Count ? "transpose them with '" : "give one value, or one row, for each point"));
        }
        if (curves > 1 && !x.IsVector)
            throw new InputException($"interp1 of several curves takes a scalar or a vector last, not {x.Shape}");
        algebra.Budget.SpendEntries(ys.Height, ys.Width);
        algebra.Budget.SpendNodes(x.Count * (12.0 + 8 * curves));
        Node[] tables = [.. Enumerable.Range(0, curves).Select(j =>
            Node.Table([.. Enumerable.Range(0, xs.Count).Select(i => values[i * curves + j])]))];
        var cells = x.Entries.Select(entry => Cell.Of(points, entry));
        Node[] entries = [.. cells.SelectMany(cell => tables.Select(table => Tables.Interpolate(table, cell)))];
        return curves == 1 ? new(x.Height, x.Width, entries) : new(x.Count, curves, entries);
    }

    public static NodeMatrix TwoWay(NodeMatrix xs, NodeMatrix ys, NodeMatrix zs, NodeMatrix x, NodeMatrix y, Algebra algebra)
    {
        Node across = Points(xs, "the first points of interp2"), down = Points(ys, "the second points of interp2");
        var values = Node.Table(Constants(zs, "the values of interp2"));
        if ((zs.Height, zs.Width) != (ys.Count, xs.Count))
        {
            throw new InputException(
                $"in interp2(xs, ys, Z, x, y), Z has a row for each of the {ys.Count} ys and a column for each of the "
                + $"{xs.Count} xs, but it is {zs.Shape}" + (zs.Height == xs.Count && zs.Width == ys.Count ? "; write Z'" : ""));
        }
        algebra.Budget.SpendEntries(zs.Height, zs.Width);
        return algebra.Each(
            "interp2", [x, y], at => Tables.Interpolate(values, zs.Width, Cell.Of(across, at[0]), Cell.Of(down, at[1])));
    }

    private static double[] Constants(NodeMatrix a, string subject) => a.Numbers is { IsFinite: true } numbers
        ? numbers.Data
        : throw new InputException(
            $"{subject} must be finite constants; what varies goes last, as in interp1(xs, ys, x) or interp2(xs, ys, Z, x, y)");

    private static Node Points(NodeMatrix a, string subject)
    {
        double[] points = Constants(a, subject);
        if (!a.IsVector || a.IsScalar)
        {
            throw new InputException($"{subject} must be a vector of two or more, not {a.Shape}"
                + (a.IsScalar ? "" : "; a column of a table is written A[:, 1]"));
        }
        for (int k = 1; k < points.Length; k++)
        {
            if (points[k] > points[k - 1])
                continue;
            string fault = points[k] == points[k - 1]
                ? $"repeats {Printer.Number(points[k])}; remove one of the two, or for a jump move it a little"
                : $"is {Printer.Number(points[k])} after {Printer.Number(points[k - 1])}; sort them, and the values with them";
            throw new InputException($"{subject} must increase, but number {k + 1} {fault}") { IsAboutValues = true };
        }
        return Node.Table(points);
    }
}
