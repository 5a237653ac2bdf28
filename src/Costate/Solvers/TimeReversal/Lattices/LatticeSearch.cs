using Costate.Formulas;
using Costate.Numerics;
using Costate.Regression;

namespace Costate.Solvers;

/// <summary>The policy of a value sweep.</summary>
/// <param name="Candidate">The policy and its measured cost.</param>
/// <param name="IsResolved">Whether the sweep foresaw that cost, in which case a finer lattice has nothing to add.</param>
internal sealed record Tabulated(Candidate Candidate, bool IsResolved);

/// <summary>Chooses the lattices of value sweeps. Every rank makes these sweeps alike, by itself.</summary>
internal sealed class LatticeSearch(Search search) : IStage
{
    private const int MostNodesOnAxis = 401;
    private const int MostSlices = 200;

    /// <summary>The numbers that the policy may hold: several megabytes of its file.</summary>
    private const double MostNumbers = 1.2e6;

    /// <summary>The part of its width by which the range of the paths is widened on each side.</summary>
    private const double Margin = 0.15;

    /// <summary>The gain of a fine sweep, relative to the scale of the cost, after which another is made.</summary>
    private const double WorthRepeating = 0.05;

    private readonly Plant plant = search.Plant;
    private readonly DescentFactory factory = search.Factory;
    private readonly SearchHistory history = search.History;
    private ValidationPaths validation = null!;
    private TimeGrid grid = null!;
    private Prediction? prediction;

    private int Stride => (grid.Steps - 1) / MostSlices + 1;

    private int Slices => (grid.Steps - 1) / Stride + 1;

    public bool Suits(Candidate best)
    {
        var problem = plant.Problem;
        if (search.Context.Options.Basis is not (null or BasisKind.Auto) || problem.StateCount > CubicTable.MostAxes || !problem.IsRandom || problem.Structure.IsLinearQuadratic || Lab.Off("lattice"))
            return false;
        return search.Routes.Length > 1 || best.HasStalled || best.Policy.Slices[0] is Policies.LatticeSlice
            || (!problem.Structure.IsConvex && best.Relative(best.Unexplained) > 0.1)
            || best.Relative(best.Prediction?.Unfitted ?? 0) > 0.02
            || (problem.StateCount == 1 && !problem.Structure.HasControlledNoise)
            || Array.Exists(problem.Periods, p => p > 0) || Sizing.HasControlKink(problem);
    }

    public Candidate Improve(Candidate best)
    {
        (grid, validation, prediction) = (best.Policy.Grid, search.Validation(best.Policy.Steps), best.Prediction);
        var coarse = Coarse(best.Policy, search.Routes.Take(3));
        var table = coarse is not null && best.LeadOver(coarse.Candidate) < 0.1 ? Refine(coarse) : coarse?.Candidate;
        return table?.LeadOver(best) > 5e-3 ? table : best;
    }

    /// <summary>
    /// A quick sweep over all that the policy's paths and the routes have seen, and as far on the other side of the start.
    /// </summary>
    public Tabulated? Coarse(Policy policy, IEnumerable<Route> routes)
    {
        var box = validation.Cover(policy);
        foreach (var state in routes.SelectMany(route => route.States))
        {
            for (int i = 0; i < plant.States; i++)
                box.Include(i, [state[i]]);
        }
        for (int i = 0; i < plant.States; i++)
        {
            if (!IsKeptPositive(box, i))
                box.Include(i, [2 * plant.Problem.Start.Mean[i] - box.Lower[i], 2 * plant.Problem.Start.Mean[i] - box.Upper[i]]);
        }
        return Sweep(policy, box, stride: 1);
    }

    /// <summary>
    /// Sweeps on a finer lattice than the policy can hold, over the paths of the last one. A much better policy goes where
    /// the last did not, near the edge of the lattice, and so is worth another sweep.
    /// </summary>
    public Candidate Refine(Tabulated table)
    {
        for (double gain = 1; gain > WorthRepeating && !table.IsResolved && history.IsOpen;)
        {
            var finer = Sweep(table.Candidate.Policy, validation.Cover(table.Candidate.Policy), stride: 3);
            gain = finer?.Candidate.LeadOver(table.Candidate) ?? 0;
            table = gain > 0 ? finer! : table;
        }
        return table.Candidate;
    }

    private Tabulated? Sweep(Policy guess, Box box, int stride)
    {
        double nodes = MostNumbers / ((Slices + 1) * (plant.States + plant.Controls));
        int count = Math.Clamp((int)Math.Pow(nodes, 1.0 / plant.States), 8, MostNodesOnAxis);
        var lattice = new Lattice([.. Enumerable.Range(0, plant.States).Select(i => AxisOf(box, i, count))]);
        using var engine = new Engine(factory.Engine.Workers.Count);
        var swept = new ValueSweep(factory with { Engine = engine }, lattice, stride).Run(guess, grid, Stride);
        if (!history.AllGoOn() || swept is not var (policy, value)
            || validation.MeasureOn(policy, grid) is not { IsFinite: true } trial)
            return null;
        double surprise = Math.Abs(trial.Cost - validation.MeanAtStart(value.Values));
        trial = trial with { Prediction = new Prediction(0, surprise, prediction?.Effort ?? trial.Magnitude) };
        history.Record(trial, lattice.ToString(), trial.Cost <= history.Best.Cost ? 1 : 0);
        return new Tabulated(trial, IsResolved: trial.Relative(surprise) < 3e-3);
    }

    /// <summary>An angle that covers most of a turn gets all of it.</summary>
    private Axis AxisOf(Box box, int state, int count)
    {
        double middle = (box.Lower[state] + box.Upper[state]) / 2, period = plant.Problem.Periods[state];
        double half = (0.5 + Margin) * Math.Max(box.Upper[state] - box.Lower[state], 0.1 * plant.StateScale[state]);
        if (period > 0 && half > period / 3)
            half = period / 2;
        // The sweep adds a node beyond each end, which must be positive too.
        double floor = period == 0 && IsKeptPositive(box, state) ? (middle + half) / (count - 1) : double.NegativeInfinity;
        return new Axis(Math.Max(middle - half, floor), middle + half, count, period);
    }

    /// <summary>
    /// Whether a state's noise dies out at zero, and paths stay above that but for a time step's overshoot. The formulas mean
    /// nothing beyond, as for a negative variance, and may promise any gain to a policy that steps there.
    /// </summary>
    private bool IsKeptPositive(Box box, int state)
    {
        var problem = plant.Problem;
        double[] x = [.. problem.Start.Mean];
        double[] u = [.. problem.Lower.Zip(problem.Upper, (a, b) => Problems.Domains.Inside(a, b, 0.5))];
        double[] shocks = [.. Enumerable.Range(1, problem.NoiseCount).Select(j => Math.Sqrt(j))];
        double NoiseAt(double value)
        {
            x[state] = value;
            return new Interpreter(problem.Noise[state]).Evaluate(new Point(problem.Horizon / 2, x, u) { Noise = shocks })[0];
        }
        return box.Lower[state] > -0.1 * box.Upper[state] && NoiseAt(box.Upper[state]) != 0 && NoiseAt(0) == 0;
    }
}
