using Costate.Numerics;
using Costate.Policies;
using Costate.Regression;
using Costate.Reversal;

namespace Costate.Solvers;

/// <summary>
/// Descends on the problem without its noise. The particles are a small stencil about one route, on which the affine sweep is
/// differential dynamic programming. It is cheap, and copes with starts that are far from any optimum.
/// </summary>
internal sealed class NominalDescent
{
    private const int MostSweeps = 100;
    private const double Tolerance = 2e-4;

    /// <summary>The fractions of a step that the line search tries, one in each lane.</summary>
    private static readonly double[] Fractions = [.. Enumerable.Range(0, Rows.Granule).Select(i => Math.Pow(2, 1 - i / 2.5))];

    private static readonly SweepSettings Settings = new(BasisPlan.Affine, 1) { IsConvexified = true };

    private readonly Plant plant;
    private readonly SolveContext context;
    private readonly Stencil stencil;
    private readonly Sweep sweep;
    private readonly HeldBackPaths judge;
    private readonly Block lanes = new(Rows.Granule);

    public NominalDescent(Workshop shop)
    {
        shop = shop with { Plant = shop.Plant with { NoiseLevel = 0 } };
        (plant, context) = (shop.Plant, shop.Context);
        stencil = new Stencil(plant.StateScale);
        // The curvature needs a particle for each control.
        int arms = 2 * plant.States, particles = (plant.Controls + arms - 1) / arms * arms;
        sweep = new Sweep(plant, shop.Engine.Cloud(particles), stencil, shop.Backup(Expectation.Opposite));
        judge = shop.HeldBack(1);
    }

    /// <summary>The route at a local optimum, or null if the descent does not reach one.</summary>
    public Route? Run(Policy start)
    {
        var route = Follow(start, null);
        for (int sweeps = 0, idle = 0; sweeps < MostSweeps && idle < 2 && route.Trial.IsFinite && !context.WantsToStop; sweeps++)
        {
            (stencil.Centres, stencil.Width) = (route.States, 1e-3);
            if (sweep.Run(route.Trial.Policy, Settings) is not { } swept)
                return null;
            double fraction = BestFraction(swept.Policy, route);
            var next = Follow(Shorten(swept.Policy, route, fraction), swept);
            idle = next.Trial.LeadOver(route.Trial) > Tolerance ? 0 : next.Trial.Cost <= route.Trial.Cost ? idle + 1 : 2;
            route = next.Trial.Cost <= route.Trial.Cost ? next : route with { Trial = route.Trial with { Sweep = swept } };
        }
        return route.Trial is { IsFinite: true, Sweep: { } last } && route.Trial.Relative(last.Promise) < Scouting.SameOptimum
            ? route
            : null;
    }

    /// <summary>A regulator for the plant as it is about the start: one sweep along a route that stays there.</summary>
    /// <param name="start">The policy that the Newton steps set out from.</param>
    /// <param name="width">The size of the stencil, in units of the scale of each state.</param>
    public Policy? Regulate(Policy start, double width)
    {
        (stencil.Centres, stencil.Width) =
            (Matrix.From(start.Steps + 1, plant.States, (_, i) => plant.Problem.Start.Mean[i]), width);
        return sweep.Run(start, Settings)?.Policy;
    }

    /// <summary>Keeps the new feedback whole, and takes only a fraction of the change of the control along the route.</summary>
    private static Policy Shorten(Policy swept, Route route, double fraction) =>
        new(swept.Problem, [.. swept.Slices.Select((slice, k) =>
        {
            var fitted = (FittedSlice)slice;
            var control = fitted.Control.Copy();
            for (int j = 0; j < control.Height; j++)
                control[j, 0] = route.Controls[k, j] + fraction * (control[j, 0] - route.Controls[k, j]);
            return new FittedSlice(fitted.Basis, control, fitted.Adjoint);
        })]);

    private double BestFraction(Policy swept, Route route)
    {
        var shortfall = lanes.MoveTo(0, Rows.Granule).Borrow(1);
        Array.ConvertAll(Fractions, fraction => fraction - 1).CopyTo(shortfall[0]);
        var start = lanes.Borrow(plant.States).Fill(plant.Problem.Start.Mean);
        var costs = plant.CostsOnOnePath(swept, start, default, lanes, (k, _, control) =>
        {
            for (int j = 0; j < control.Height; j++)
                control.Slice(j, 1).Add(((FittedSlice)swept.Slices[k]).Control[j, 0] - route.Controls[k, j], shortfall);
        });
        int best = Enumerable.Range(0, costs.Length).MinBy(lane => double.IsFinite(costs[lane]) ? costs[lane] : double.MaxValue);
        return Fractions[best];
    }

    private Route Follow(Policy policy, SweepResult? swept)
    {
        Matrix states = new(policy.Steps + 1, plant.States), controls = new(policy.Steps + 1, plant.Controls);
        var x = lanes.MoveTo(0, 1).Borrow(plant.States).Fill(plant.Problem.Start.Mean);
        plant.CostsOnOnePath(policy, x, default, lanes, (k, state, control) =>
        {
            state.Particle(0).CopyTo(states.Row(k));
            plant.Bounded(control, lanes).Particle(0).CopyTo(controls.Row(k));
        });
        x.Particle(0).CopyTo(states.Row(policy.Steps));
        controls.Row(policy.Steps - 1).CopyTo(controls.Row(policy.Steps));
        return new Route(judge.Measure(policy) with { Sweep = swept }, states, controls);
    }

    /// <summary>Particles at ± one offset along each axis, on which least squares gives central differences.</summary>
    private sealed class Stencil(double[] scales) : IReversedParticles
    {
        /// <summary>A row for each time.</summary>
        public Matrix Centres { get; set; } = new(0, 0);

        /// <summary>The offset, in units of the scale of each state.</summary>
        public double Width { get; set; }

        public void Start(Rows x, Block block) => StepBack(Centres.Height - 1, x, block);

        public void StepBack(int k, Rows x, Block block)
        {
            x.Fill(Centres.Row(k));
            for (int lane = 0; lane < block.Count; lane++)
            {
                int particle = block.First + lane, i = particle / 2 % scales.Length;
                x[i][lane] += (particle % 2 == 0 ? 1 : -1) * Math.Max(Width * scales[i], 1e-6 * Math.Abs(Centres[k, i]));
            }
        }
    }
}
