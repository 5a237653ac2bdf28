using Costate.Numerics;
using Costate.Policies;
using Costate.Regression;

namespace Costate.Simulation;

/// <summary>
/// Fits a policy to a budget of bytes. The candidates are the policy with fewer slices, and small networks that learn to copy it.
/// Each is as large as the budget allows, and the cheapest on validation paths wins.
/// </summary>
internal sealed class Shrinker(Policy policy, ExportOptions options, long budget)
{
    /// <summary>The seeds of the paths to learn from and to choose on. Neither is the one that measures the result.</summary>
    private const long TrainingSeed = -1, ValidationSeed = -2;

    private const int TrainingSteps = 6000, ValidationPaths = 1024, NarrowestLayer = 4, WidestLayer = 64;

    /// <summary>Below this width a third layer takes more weights than it is worth.</summary>
    private const int NarrowestOfThreeLayers = 12;

    private long smallest = long.MaxValue;

    private VisitedStates Visited => field ??= new(policy, TrainingSeed);

    /// <summary>The policy itself if it fits.</summary>
    /// <exception cref="InputException">Nothing fits.</exception>
    /// <exception cref="SolveFailedException">Paths explode under all that fits.</exception>
    public Policy Fit()
    {
        if (Fits(policy))
            return policy;
        var ends = policy.Keeping([0, policy.Steps]);
        var network = (policy.Slices[0] as NetworkSlice)?.Network;
        bool isOneNetwork = Array.TrueForAll(policy.Slices, slice => slice is NetworkSlice own && own.Network == network);
        // A network is a function of time itself, so it loses nothing with the slices between its ends.
        if (Fits(ends) && isOneNetwork)
            return ends;
        Policy?[] candidates =
        [
            Fits(ends) ? Thinned() : null,
            network is null ? null : Distilled(network.Formulas, network.Perceptron.Inputs),
            Distilled(DirectFormulas.Of(policy.Problem, Visited, !options.NoAdjoint, out int inputs), inputs),
        ];
        return Cheapest([.. candidates.OfType<Policy>()]);
    }

    private bool Fits(Policy candidate)
    {
        long size = Exporter.ForC(candidate, options).Footprint.Size;
        smallest = Math.Min(smallest, size);
        return size <= budget;
    }

    /// <summary>
    /// The largest count from least to most that passes a test which all smaller ones pass too, or else least − 1.
    /// </summary>
    private static int Largest(int least, int most, Func<int, bool> passes)
    {
        while (least <= most)
        {
            int middle = (least + most) / 2;
            (least, most) = passes(middle) ? (middle + 1, most) : (least, middle - 1);
        }
        return most;
    }

    private Policy Thinned()
    {
        int[] order = SliceRanking.Of(policy, Visited);
        return First(Largest(2, order.Length, count => Fits(First(count))));

        Policy First(int count) => policy.Keeping([.. order[..count].Order()]);
    }

    private Policy? Distilled(NetworkFormulas formulas, int inputs)
    {
        int width = Largest(NarrowestOfThreeLayers, WidestLayer, units => Fits(Of(Untrained(units, 3))));
        int depth = width < NarrowestOfThreeLayers ? 2 : 3;
        if (depth == 2)
            width = Largest(NarrowestLayer, WidestLayer, units => Fits(Of(Untrained(units, 2))));
        if (width < NarrowestLayer)
            return null;
        var student = Untrained(width, depth);
        new Distillation(student, policy.Problem, Visited, !options.NoAdjoint).Train(TrainingSteps);
        return Array.TrueForAll(student.Perceptron.Flatten(), double.IsFinite) ? Of(student) : null;

        ValueNetwork Untrained(int units, int layers) =>
            new(formulas, Perceptron.Initial(inputs, units, layers, formulas.Size - inputs, new(TrainingSeed, Purpose.Network)));
    }

    private Policy Of(ValueNetwork network) => policy.WithSlices(
        new([0, policy.Grid.Horizon]), [new NetworkSlice(network, 0), new NetworkSlice(network, policy.Grid.Horizon)]);

    private Policy Cheapest(Policy[] candidates)
    {
        if (candidates.Length == 0)
        {
            string flags = options is { SinglePrecision: true, NoAdjoint: true }
                ? ""
                : ", or export it with --precision single and --no-adjoint";
            throw new InputException(FormattableString.Invariant(
                $"no form of this policy fits in {budget} bytes, as the smallest takes {smallest}; allow more{flags}"),
                new("--max-size"));
        }
        if (candidates is [var only])
            return only;
        var (best, cost) = candidates.Select(candidate => (candidate, Cost: Cost(candidate))).MinBy(pair => pair.Cost);
        return double.IsFinite(cost)
            ? best
            : throw new SolveFailedException("paths explode under every smaller policy that fits; allow a larger --max-size");
    }

    private static double Cost(Policy candidate)
    {
        try
        {
            return Simulator.Run(candidate, new() { Seed = ValidationSeed, Paths = ValidationPaths }).Cost.Mean;
        }
        catch (SolveFailedException)
        {
            return double.PositiveInfinity;
        }
    }
}
