using Costate.Numerics;
using Costate.Solvers;

namespace Costate;

/// <summary>Finds optimal feedback policies.</summary>
public static class Solver
{
    /// <summary>Finds a policy for a problem, and evaluates it on fresh paths.</summary>
    /// <param name="problem">The problem.</param>
    /// <param name="options">Settings that override those of the problem file.</param>
    /// <param name="progress">Told of each iteration.</param>
    /// <param name="cancellation">Ends the search early, with the best policy so far.</param>
    /// <exception cref="InputException">A setting is invalid, or the method does not take this problem.</exception>
    /// <exception cref="SolveFailedException">There is no usable policy.</exception>
    public static Solution Solve(
        Problem problem, SolverOptions? options = null, IProgress<Iteration>? progress = null,
        CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(problem);
        return options?.Cluster is { } cluster
            ? cluster.Together(() => Run(problem, options, progress, cancellation))
            : Run(problem, options ?? new SolverOptions(), progress, cancellation);
    }

    private static Solution Run(Problem problem, SolverOptions options, IProgress<Iteration>? progress, CancellationToken token)
    {
        options = options.MergedWith(problem);
        options = options with
        {
            Method = options.Method ?? Method.TimeReversal,
            Seed = options.Seed ?? 1,
            Threads = options.Threads ?? options.Cluster?.Cores ?? Environment.ProcessorCount,
        };
        if (options.Cluster is { Size: > 1 } cluster)
            RankConsistency.Require(cluster, problem, options);
        using var engine = new Engine(options.Threads.Value, options.Cluster);
        var context = new SolveContext(problem, options, engine, progress, token);
        try
        {
            return Assessment.Of(Search(context), context);
        }
        catch (SolveFailedException)
            when (problem is { IsStationary: false, Structure.IsLinearQuadratic: true } && options.Method != Method.Riccati)
        {
            ExactSolution.RefuseUnbounded(problem, token);
            throw;
        }
    }

    private static Outcome Search(SolveContext context) => context.Options.Method switch
    {
        Method.Paper or Method.Lsmc when context.Problem.IsStationary => throw new InputException(
            $"the method {context.Options.Method.Value.Word()} needs a finite horizon; use the default method, or give one"),
        Method.TimeReversal or Method.Lsmc when context.Problem.Structure.HasConstraints => ConstrainedMethod.Solve(context),
        Method.Paper when context.Problem.Structure.HasConstraints || context.Problem.Bounds.Vary => throw new InputException(
            "the method paper takes neither constraints nor bounds that are formulas; use the default method"),
        Method.TimeReversal when context.Problem.IsStationary => StationaryMethod.Solve(context),
        Method.TimeReversal or Method.Lsmc => TimeReversalMethod.Solve(context),
        Method.Paper => PaperMethod.Solve(context),
        Method.Riccati => RiccatiMethod.Solve(context),
        _ => throw new InputException($"there is no method {context.Options.Method}"),
    };
}
