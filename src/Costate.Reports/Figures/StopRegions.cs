using Costate.Formulas;

namespace Costate.Reports;

/// <summary>Shades the part of a plot in which each stop holds.</summary>
/// <param name="problem">The problem.</param>
/// <param name="place">The time and the state that a point of the plot stands for.</param>
internal sealed class StopRegions(Problem problem, Func<double, double, (double Time, double[] State)> place) : Mark
{
    private const int GridSize = 80;

    public override void Draw(Markup svg, Frame frame)
    {
        double[] across = frame.Across.Grid(GridSize), up = frame.Up.Grid(GridSize);
        foreach (var stop in problem.Stops)
        {
            var (clearance, depths) = (new Interpreter(stop.Clearance), new double[GridSize, GridSize]);
            for (int k = 0; k < depths.Length; k++)
            {
                var (t, x) = place(across[k % GridSize], up[k / GridSize]);
                depths[k / GridSize, k % GridSize] =
                    clearance.Evaluate(new Point(t, x))[0] is var g && double.IsFinite(g) ? -g : -1;
            }
            svg.Add($"<path class=\"stop\" d=\"");
            new Contour(depths).Trace(svg, frame);
            svg.Add($"\"><title>{stop.Name}</title></path>\n");
        }
    }
}
