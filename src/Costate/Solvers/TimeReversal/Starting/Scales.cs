using Costate.Numerics;

namespace Costate.Solvers;

/// <summary>
/// Finds the problem's own units of state and control, so that nothing in the solver depends on the user's.
/// </summary>
internal static class Scales
{
    /// <summary>An excursion below this part of a state's scale is no movement.</summary>
    public const double Stillness = 1e-6;

    /// <summary>A probe costs a path, which is too dear to repeat for each of hundreds of states.</summary>
    private const int MostProbed = 24;

    /// <summary>A bound beyond this many of the pushes that matter only stands for infinity, and sets no scale.</summary>
    private const double MostPushes = 1e3;

    /// <summary>Each probe tries the sizes 8^(i − 16) in its lanes.</summary>
    private const int Sizes = Rows.Granule;

    /// <summary>
    /// The plant with its scales, found by pushing on one state or control at a time. The path has noise, as one without may
    /// rest on an unstable point, where any push at all would seem to matter.
    /// </summary>
    public static Plant Measure(Plant plant, Candidate start)
    {
        var problem = plant.Problem;
        double reference = start.IsFinite ? start.Magnitude : 0;
        double? Push(int entry) => Probe(plant, start.Policy, entry, reference);
        double ControlScale(int j) => problem.Upper[j] - problem.Lower[j] is var range && double.IsFinite(range) && range > 0
            ? Math.Min(range / 2, MostPushes * Push(plant.States + j) ?? range)
            : Push(plant.States + j) ?? 1;
        // A state that rests at an equilibrium, such as θ = π, still moves by round-off.
        bool IsAtRest(int i) =>
            problem.Start.Covariance[i, i] == 0 && plant.States <= MostProbed && start.Excursion[i] < Stillness * Push(i);
        // A control that moves the noise will spread the states further than they go without it.
        double StateScale(int i) => problem.Structure.HasControlledNoise && Push(i) is { } push ? push
            : start.Excursion[i] is > 0 and < double.MaxValue && !IsAtRest(i) ? start.Excursion[i]
            : problem.Start.Mean[i] != 0 ? Math.Abs(problem.Start.Mean[i])
            : Push(i) ?? 1;
        return plant with
        {
            ControlScale = [.. Enumerable.Range(0, plant.Controls).Select(ControlScale)],
            StateScale = [.. Enumerable.Range(0, plant.States).Select(StateScale)],
        };
    }

    /// <summary>
    /// The push on one entry of (x₀, u) that changes the cost by the reference, or by half of the most that it can. It is null if
    /// none has any effect.
    /// </summary>
    private static double? Probe(Plant plant, Policy policy, int entry, double reference)
    {
        var block = new Block(Sizes);
        var push = block.Borrow(plant.States + plant.Controls).Clear();
        bool isDownward = entry >= plant.States && plant.Problem.Upper[entry - plant.States] <= 0;
        for (int i = 1; i < Sizes; i++)
            push[entry][i] = isDownward ? -Size(i) : Size(i);
        var random = new RandomStream(0, Purpose.Exploration);
        var start = plant.DrawStart(block.Borrow(plant.States), random, block);
        start.Fill(start.Particle(0)).Add(1, push[..plant.States]);
        var costs = plant.CostsOnOnePath(policy, start, random, block, (_, _, control) => control.Add(1, push[plant.States..]));
        double[] changes = [.. costs.Select(cost => Math.Abs(cost - costs[0]))];
        double largest = changes.Where(double.IsFinite).DefaultIfEmpty().Max();
        if (largest == 0)
            return null;
        double wanted = Math.Min(reference > 0 ? reference : 1, largest / 2);
        int above = Array.FindIndex(changes, 1, change => !(change < wanted));
        double between = Math.Log(wanted / changes[above - 1]) / Math.Log(changes[above] / changes[above - 1]);
        return Size(above - 1 + (double.IsFinite(between) ? between : 0));
    }

    private static double Size(double index) => Math.Pow(8, index - Sizes / 2);
}
