using Costate.Numerics;
using Costate.Policies;
using Costate.Simulation;
using static System.FormattableString;

namespace Costate.Solvers;

/// <summary>
/// The algorithm of Taghvaei, arXiv:2403.02044, as written: Euler–Maruyama steps, a Gaussian Föllmer drift, a linear regression,
/// and gradient descent on an open-loop control path for each particle in each direction.
/// </summary>
internal sealed class PaperMethod
{
    private const int DefaultIterations = 75;
    private const double DefaultStepSize = 0.02;

    private readonly SolveContext context;
    private readonly LinearModel model;
    private readonly PaperSetup setup;
    private readonly int iterations;
    private readonly double stepSize;
    private double lowestCost = double.PositiveInfinity;
    private double? safeStepSize;

    private PaperMethod(SolveContext context)
    {
        this.context = context;
        var (problem, options) = (context.Problem, context.Options);
        model = new LinearModel(problem, "the method paper");
        if (!problem.Structure.HasAdditiveNoise)
        {
            throw new InputException(
                "the method paper takes only additive noise, but here the noise depends on the states or controls; "
                + "use the default method, or riccati");
        }
        (iterations, stepSize) = (options.Iterations ?? DefaultIterations, options.StepSize ?? DefaultStepSize);
        int particles = options.Particles ?? Math.Max(1000, 10 * problem.StateCount), steps = options.Steps ?? DefaultSteps();
        if (particles <= 2 * model.Size)
            throw new InputException(
                Invariant($"{particles} particles are too few for the regression; use over {2 * model.Size}"));
        bool keepsShocks = CheckMemory(particles, steps);
        var grid = Instant.Grid(model, steps);
        if (!Array.TrueForAll(grid, instant => instant.HasDefiniteWeight) || !model.Terminal.IsFinite)
            ExactSolution.RequireOptimum(model, context);
        setup = new PaperSetup(model, grid, context.Engine.Cloud(particles), options.Seed ?? 1)
        {
            StepSize = stepSize,
            KeepsShocks = keepsShocks,
            Start = options.StartFrom,
        };
    }

    private bool IsStepTooLarge => stepSize > (safeStepSize ??= StepSizeAdvice.Safe(setup.Grid, model)) && safeStepSize > 0;

    public static Outcome Solve(SolveContext context) => new PaperMethod(context).Run();

    private Outcome Run()
    {
        var (forward, reversed) = (new ForwardParticles(setup), new ReversedParticles(setup));
        var policy = setup.Start?.For(context.Problem) ?? Policy.Uncontrolled(context.Problem, setup.Steps);
        var law = forward.Simulate(adjoints: null);
        Report(law.Cost, policy);
        SolveStatus? stop = null;
        for (int iteration = 1; iteration <= iterations; iteration++)
        {
            if (reversed.Sweep(law, () => (stop = context.StopReason()) is not null) is not { } adjoints)
                break;
            policy = PolicyOf(adjoints, law.Means);
            law = forward.Simulate(adjoints);
            Report(law.Cost, policy);
        }
        Warn(reversed);
        var settings = context.Options with
        {
            Particles = setup.Cloud.Particles,
            Iterations = iterations,
            StepSize = stepSize,
            Reversal = ReversalKind.Gaussian,
            Basis = BasisKind.Affine,
            Features = null,
        };
        return new Outcome(policy, stop ?? SolveStatus.IterationLimit, Describe(stop), settings)
        {
            ReversedPaths = ReversedPaths(model, setup.Seed, policy),
        };
    }

    /// <summary>One forward and one reversed pass under the policy's feedback, with enough particles for their moments.</summary>
    private static Func<Engine, int, SamplePaths> ReversedPaths(LinearModel model, long seed, Policy policy) => (engine, count) =>
    {
        var cloud = engine.Cloud(Math.Max(count, Math.Max(1000, 10 * model.Size)));
        var setup = new PaperSetup(model, Instant.Grid(model, policy.Steps), cloud, seed) { Start = policy };
        var paths = new SamplePaths(model.Problem, count, TimeGrid.Uniform(model.Problem.Horizon, policy.Steps));
        new ReversedParticles(setup).Sweep(new ForwardParticles(setup).Simulate(adjoints: null), () => false, paths);
        return paths;
    };

    private Policy PolicyOf(Matrix[] adjoints, double[][] means)
    {
        var slices = new Slice[adjoints.Length];
        for (int k = 0; k < slices.Length; k++)
        {
            var adjoint = PaperSetup.Recentre(adjoints[k].Copy(), means[k], context.Problem.Start.Mean);
            slices[k] = model.Slice(setup.Grid[k].Feedback(adjoint), adjoint);
        }
        return new Policy(context.Problem, slices);
    }

    /// <summary>The paper's 200 steps, or ten for each time constant of a faster plant.</summary>
    private int DefaultSteps()
    {
        double horizon = context.Problem.Horizon, rate = 0;
        foreach (double t in model.Drift.IsConstant ? [0] : (double[])[0, horizon / 2, horizon])
            rate = double.MaxNumber(rate, Spectrum.Radius(model.Drift.At(t).Part(1, 1, model.Size - 1, model.Size - 1)));
        return (int)Math.Clamp(100 * Math.Ceiling(rate * horizon / 10 - 0.05), 200, 20_000);
    }

    /// <summary>Refuses a size that does not fit, and says whether there is room to keep the noise too.</summary>
    private bool CheckMemory(int particles, int steps)
    {
        double n = model.Size, m = model.Controls;
        double row = 8.0 * Rows.Stride * Math.Ceiling(particles / (double)Block.Size / context.Engine.Ranks);
        double matrices = 8.0 * steps * (100 + (model.IsConstant ? 6 : 12) * n * (n + m));
        double bytes = row * (2 * m * steps + 8 * n + 5 * m) + matrices;
        Memory.Require(bytes, Invariant($"the control paths of {particles} particles over {steps} steps"),
            "use fewer, or the default method");
        return bytes + row * 2 * n * steps < Memory.Available / 4;
    }

    /// <summary>
    /// A modest rise is no divergence: until the control paths settle, G is not the exact gradient of the cost.
    /// </summary>
    private void Report(double cost, Policy policy)
    {
        int iteration = context.History.Count;
        if (!double.IsFinite(cost) || (iteration > 0 && Rise(cost) > 0.5 && (cost > context.History[0].Cost || IsStepTooLarge)))
            throw Divergence(cost, iteration);
        lowestCost = Math.Min(lowestCost, cost);
        context.Report(cost, policy, "paper", iteration == 0 ? 0 : stepSize, iteration / (double)Math.Max(1, iterations));
    }

    /// <summary>How far a cost lies above the lowest so far, in units of that cost's size.</summary>
    private double Rise(double cost) =>
        (cost - lowestCost) / (Math.Abs(lowestCost) + 0.01 * (context.History[0].Cost - lowestCost) + double.Epsilon);

    private SolveFailedException Divergence(double cost, int iteration)
    {
        string evidence = double.IsFinite(cost)
            ? Invariant($"the cost rose from {lowestCost:G4} to {cost:G4}")
            : "the paths overflowed";
        string advice = iteration > 0 && IsStepTooLarge
            ? SmallerStep()
            : "The forward or the reversed Euler steps are unstable; try more steps, or the default method";
        return new SolveFailedException(Invariant($"the paper's method diverged: {evidence} in iteration {iteration}. {advice}"));
    }

    private string SmallerStep() =>
        Invariant($"The step size {stepSize:G3} is too large; try a step size of {safeStepSize:G1}, or the default method");

    private void Warn(ReversedParticles reversed)
    {
        if (context.History.Count == 1)
            return;
        double cost = context.History[^1].Cost;
        if (Rise(cost) > 0.02)
        {
            string advice = IsStepTooLarge ? SmallerStep() : "The controls have not settled; try more iterations";
            context.Warnings.Add(Invariant($"the cost has risen again, from {lowestCost:G4} to {cost:G4}. {advice}"));
        }
        if (reversed.Directions < setup.States)
        {
            context.Warnings.Add(
                Invariant($"the particles spread in only {reversed.Directions} of the {setup.States} directions of the state, ")
                + "so the regression cannot find G in the others; give the start a spread, or use the default method");
        }
    }

    private string Describe(SolveStatus? stop)
    {
        int done = context.History.Count - 1;
        string change = done == 0
            ? ""
            : Invariant($"; the last changed the cost by {context.History[^1].Cost - context.History[^2].Cost:G2}");
        return stop switch
        {
            null => Invariant($"ran the {iterations} iterations that were asked for{change}"),
            SolveStatus.TimeLimit =>
                Invariant($"the time was up after {done} of {iterations} iterations{change}; allow more time"),
            _ => Invariant($"interrupted after {done} of {iterations} iterations{change}"),
        };
    }
}
