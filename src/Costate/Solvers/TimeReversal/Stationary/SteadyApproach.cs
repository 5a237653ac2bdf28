using Costate.Formulas;
using Costate.Numerics;

namespace Costate.Solvers;

/// <summary>
/// The steady control that comes nearest to a stop. Where H has several minima in the control, as it has in a heading, a network
/// that starts from this one stays with the minimum that leads there.
/// </summary>
internal static class SteadyApproach
{
    private const int Steps = 200;

    /// <summary>How widely the controls are drawn, in their scales.</summary>
    private const double Width = 2;

    public static Policy Of(StationarySearch search, Extent extent)
    {
        var (plant, block) = (search.Plant, new Block());
        var u = search.Context.Random(Purpose.Exploration).Normals(block.Borrow(plant.Controls), block, 0, Width);
        Elementwise.Affine(u, u, extent.Controls, []);
        Rows x = block.Borrow(plant.States).Fill(plant.Problem.Start.Mean);
        Rows quiet = block.Borrow(plant.Problem.NoiseCount).Clear(), total = block.Borrow(1).Clear();
        for (int k = 0; k < Steps; k++)
        {
            using var scope = block.Scope();
            var interval = new TimeStep(k, 0, extent.Step);
            var step = plant.Step.Advance(interval, x, plant.Bounded(u, interval, x, block), quiet, block);
            x.CopyFrom(plant.Borders!.Choose(step.Weight, step.State, x, block));
            total.Add(
                1, search.Segments.Exploration.Distance(x, new Point(0) { Coefficients = extent.Coefficients }, block)[^1..]);
        }
        double[] best = u.Particle(Enumerable.Range(0, block.Count).MinBy(lane => total[0][lane]));
        return StartingPolicies.OfFormulas(
            plant.Problem, TimeGrid.Uniform(extent.Step, 1), [.. best.Select(entry => (Node)entry)]);
    }
}
