using Costate.Numerics;

namespace Costate.Solvers;

/// <summary>
/// What each step of a grid adds to the error of the cost. The step is taken as the sweep takes it, and again in shorter parts
/// under the continuous feedback; the adjoint prices the difference of the two ends (a dual-weighted residual). That one measure
/// sees a fast drift, a fast control and fast gains alike. The noise is left out of the comparison: a held control answers it
/// late, but the continuous feedback does not.
/// </summary>
internal sealed class StepErrors
{
    private const int Parts = 4;

    /// <summary>The estimate is rough where a step is far too long, so it is cut into no more than this at a time.</summary>
    private const int MostCuts = 8;

    private readonly Plant plant;
    private readonly Policy held;
    private readonly Policy continuous;
    private readonly double[] errors;

    public StepErrors(Plant plant, Cloud cloud, RandomStream random, Policy held, Policy continuous)
    {
        (this.plant, this.held, this.continuous) = (plant, held, continuous);
        errors = Array.ConvertAll(
            cloud.Sum(held.Steps, (block, share) => Add(share, random, block)),
            sum => double.IsFinite(sum) ? Math.Abs(sum) / cloud.Particles : double.PositiveInfinity);
    }

    public double Total => errors.Sum();

    /// <summary>A grid whose errors add up to about the tolerance, or the best one of no more than so many steps.</summary>
    public TimeGrid Refine(double tolerance, int mostSteps)
    {
        // Cutting a step into p parts divides its error by p².
        for (double share = tolerance / held.Steps; share is > 0 and < double.MaxValue; share *= 2)
        {
            var grid = held.Grid.Refined(k => (int)Math.Clamp(Math.Ceiling(Math.Sqrt(errors[k] / share)), 1, MostCuts));
            if (grid.Steps <= mostSteps)
                return grid;
            if (!errors.Any(error => error > share && double.IsFinite(error)))
                break;
        }
        return held.Grid;
    }

    private void Add(Span<double> sums, RandomStream random, Block block)
    {
        var x = plant.DrawStart(block.Borrow(plant.States), random, block);
        Rows u = block.Borrow(plant.Controls), quiet = block.Borrow(plant.Problem.NoiseCount).Clear();
        var alive = block.Borrow(1).Fill([1]);
        for (int k = 0; k < held.Steps; k++)
        {
            using var scope = block.Scope();
            var step = held.Grid[k];
            held.Evaluate(step.Start, u, default, x, block, heldFor: step.Length);
            var whole = plant.Step.Advance(step, x, u, quiet, block);
            var defect = Defect(step, x, whole, quiet, block);
            Dense.AddSums(sums[k..], plant.Borders?.AwayFromStops(defect, alive, whole.Weight, block) ?? defect);
            plant.Follow(x, alive, plant.Step.Advance(step, x, u, plant.DrawNoise(step, random, block), block), block);
        }
    }

    private Rows Defect(TimeStep step, Rows start, StepResult whole, Rows quiet, Block block)
    {
        Rows x = block.Borrow(plant.States).CopyFrom(start), defect = block.Borrow(1).Clear().Add(-1, whole.Cost);
        Rows u = block.Borrow(plant.Controls), y = block.Borrow(plant.States), middle = block.Borrow(plant.States);
        for (int j = 0; j < Parts; j++)
        {
            using var scope = block.Scope();
            var part = step.Part((double)j / Parts, (j + 1.0) / Parts);
            continuous.Evaluate(part.Start, u, default, x, block, heldFor: step.Length);
            var result = plant.Step.Advance(part, x, u, quiet, block);
            x.CopyFrom(result.State);
            defect.Add(1, result.Cost);
            Elementwise.Multiply(whole.Weight, whole.Weight, result.Weight);
        }
        Elementwise.Combine(middle, 0.5, x, 0.5, whole.State);
        if (step.Index == held.Steps - 1)
            plant.Step.TerminalAdjoint(y, middle, block);
        else
            held.Slices[step.Index + 1].Evaluate(default, y, middle, block);
        Elementwise.AddDot(defect, y, x.Add(-1, whole.State));
        return defect;
    }
}
