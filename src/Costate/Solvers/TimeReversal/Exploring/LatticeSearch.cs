using Costate.Formulas;
using Costate.Numerics;
using Costate.Regression;

namespace Costate.Solvers;

/// <summary>The policy of a value sweep.</summary>
/// <param name="Trial">The policy and its measured cost.</param>
/// <param name="IsResolved">Whether the sweep foresaw that cost, in which case a finer lattice has nothing to add.</param>
internal sealed record Tabulated(Trial Trial, bool IsResolved);

/// <summary>Chooses the lattices of value sweeps. Every rank makes these sweeps alike, by itself.</summary>
internal sealed class LatticeSearch(Workshop shop, Ledger ledger, HeldBackPaths heldBack, int steps)
{
    private const int MostNodesOnAxis = 401;
    private const int MostSlices = 200;

    /// <summary>The numbers that the policy may hold: several megabytes of its file.</summary>
    private const double MostNumbers = 1.2e6;

    /// <summary>The part of its width by which the range of the paths is widened on each side.</summary>
    private const double Margin = 0.15;

    /// <summary>The gain of a fine sweep, relative to the scale of the cost, after which another is made.</summary>
    private const double WorthRepeating = 0.05;

    private readonly Plant plant = shop.Plant;

    /// <summary>The policy keeps only every so many steps of a fine time grid.</summary>
    private int Slices => Enumerable.Range(1, Math.Min(steps, MostSlices)).Last(count => steps % count == 0) is var divisor
        && 4 * divisor >= MostSlices ? divisor : Math.Min(steps, MostSlices);

    public static bool Suits(Problem problem) => problem.StateCount <= CubicTable.MostAxes;

    /// <summary>
    /// A quick sweep over all that the policy's paths and the routes have seen, and as far on the other side of the start.
    /// </summary>
    public Tabulated? Coarse(Policy policy, IEnumerable<Route> routes)
    {
        var box = heldBack.Cover(policy);
        foreach (var states in routes.Select(route => route.States.Transpose()))
        {
            for (int i = 0; i < plant.States; i++)
                box.Include(i, states.Row(i));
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
    public Trial Refine(Tabulated table)
    {
        for (double gain = 1; gain > WorthRepeating && !table.IsResolved && ledger.IsOpen;)
        {
            var finer = Sweep(table.Trial.Policy, heldBack.Cover(table.Trial.Policy), stride: 3);
            gain = finer?.Trial.LeadOver(table.Trial) ?? 0;
            table = gain > 0 ? finer! : table;
        }
        return table.Trial;
    }

    private Tabulated? Sweep(Policy guess, Box box, int stride)
    {
        double nodes = MostNumbers / ((Slices + 1) * (plant.States + plant.Controls));
        int count = Math.Clamp((int)Math.Pow(nodes, 1.0 / plant.States), 8, MostNodesOnAxis);
        var lattice = new Lattice([.. Enumerable.Range(0, plant.States).Select(i => AxisOf(box, i, count))]);
        using var engine = new Engine(shop.Engine.Workers.Count);
        var swept = new ValueSweep(shop with { Engine = engine }, lattice, stride).Run(guess, Slices, (steps - 1) / Slices + 1);
        if (!ledger.AllGoOn() || swept is not var (policy, value)
            || heldBack.MeasureOn(policy, steps) is not { IsFinite: true } trial)
            return null;
        ledger.Record(trial, lattice.ToString(), trial.Cost <= ledger.Best.Cost ? 1 : 0);
        double surprise = Math.Abs(trial.Cost - heldBack.MeanAtStart(value.Values));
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
        double[] u = [.. problem.Lower.Zip(problem.Upper, (a, b) => StartingPolicies.Inside(a, b, 0.5))];
        double[] shocks = [.. Enumerable.Range(1, problem.NoiseCount).Select(j => Math.Sqrt(j))];
        double NoiseAt(double value)
        {
            x[state] = value;
            return new Interpreter(problem.Noise[state]).Evaluate(new Point(problem.Horizon / 2, x, u) { Noise = shocks })[0];
        }
        return box.Lower[state] > -0.1 * box.Upper[state] && NoiseAt(box.Upper[state]) != 0 && NoiseAt(0) == 0;
    }
}
