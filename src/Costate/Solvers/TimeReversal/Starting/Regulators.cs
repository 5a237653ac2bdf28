using Costate.Numerics;
using Costate.Problems;
using Costate.Regression;
using Costate.Reversal;

namespace Costate.Solvers;

/// <summary>
/// The particles of a sweep only decide where φ is fitted. If they follow an unstable plant, the fit loses every digit; if they
/// stay about the start at all times, the same sweep gives a feedback that holds the plant, however fast it grows.
/// </summary>
internal static class Regulators
{
    /// <summary>
    /// The sizes of the clouds, in units of the distance that each state travels before it runs away. The narrowest gives the
    /// linearisation at the start, and the wider ones an average that may hold further away.
    /// </summary>
    private static readonly double[] Widths = [0.03, 0.3, 3];

    public static IEnumerable<Policy> For(DescentFactory factory, Policy guess)
    {
        // A control that is at its bound at the start has no feedback there, and a short step has too little.
        var plant = factory.Plant with { HasBounds = false, TrustedStep = double.PositiveInfinity };
        return (factory.Problem.Structure.IsLinearQuadratic ? [1] : Widths)
            .Select(width => Fit(factory with { Plant = plant }, guess, width)).OfType<Policy>();
    }

    private static Policy? Fit(DescentFactory factory, Policy guess, double width)
    {
        var cloud = new CloudAtStart(factory.Plant, width, factory.Context.Random(Purpose.Exploration));
        int count = Math.Max(Block.Size, 4 * (factory.Plant.States + factory.Plant.Controls));
        var settings = new SweepSettings(BasisPlan.Affine, 1) { IsConvexified = !factory.Problem.Structure.IsLinearQuadratic };
        return factory.Sweep(count, cloud).Run(guess, settings)?.Policy;
    }

    private sealed class CloudAtStart(Plant plant, double width, RandomStream random) : IReversedParticles
    {
        private readonly double[] spread = [.. plant.StateScale.Select((scale, i) => plant.Problem.Domains[i] == Domain.Real
            ? width * scale
            : Math.Min(width * scale, 0.2 * plant.Problem.Start.Mean[i]))];

        public void Start(Rows x, Block block) =>
            Elementwise.Affine(x, random.Normals(x, block, step: -1), spread, plant.Problem.Start.Mean);

        public void StepBack(int k, Rows x, Block block)
        {
        }
    }
}
