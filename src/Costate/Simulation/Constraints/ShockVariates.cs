using Costate.Formulas;
using Costate.Numerics;
using Costate.Problems;

namespace Costate.Simulation;

/// <summary>
/// Control variates for the mean of a final margin: the sums of the shocks σ ΔW over each of a few stretches of time. Their means
/// are zero, and under a nearly linear closed loop they explain nearly all of its variance.
/// </summary>
internal sealed class ShockVariates
{
    private const int Stretches = 8;

    /// <summary>Up to this many states each has its own shocks, beside those of the margins.</summary>
    private const int MostStates = 6;

    private readonly Kernel shocks;
    private readonly int count;

    private ShockVariates(Problem problem, Constraint[] means)
    {
        Node[] terms =
        [
            .. means.Take(MostStates).Select(constraint => Rates.Noise(constraint.Margin, problem)),
            .. problem.Noise.Where(noise => problem.StateCount <= MostStates && !noise.Is(0)),
        ];
        (shocks, count) = (new Kernel(terms, problem.X, problem.U, problem.W), terms.Length);
        NeedsControl = problem.Structure.HasControlledNoise;
    }

    public int Height => Stretches * count;

    public bool NeedsControl { get; }

    /// <summary>Null if no mean is constrained, or there is no noise.</summary>
    public static ShockVariates? Of(Problem problem) =>
        Array.FindAll(problem.Constraints, constraint => constraint.Demand == Demand.InMean) is { Length: > 0 } means
            && problem.HasNoise
            ? new ShockVariates(problem, means)
            : null;

    /// <summary>Adds the shocks of a step, from the state and the control at its start.</summary>
    public void Add(Rows sums, StepGrid grid, int step, Rows x, Rows u, Rows increments, Block block) => sums
        .Slice(count * (int)(Stretches * grid.Time(step) / grid.Horizon), count)
        .Add(1, shocks.Run(block, new Point(grid.Time(step)), block.Borrow(count), x, u, increments));

    /// <summary>
    /// The intercept of a regression on the variates, which is the mean. The plain one stands if paths are too few.
    /// </summary>
    public Estimate Refine(Estimate plain, Cloud cloud, ParticleArray sums, Action<Rows, Block> fill)
    {
        int p = 1 + Height, paths = cloud.Particles;
        var gram = Dense.Mirror(new Matrix(p + 1, p + 1, cloud.Sum((p + 1) * (p + 1), (block, share) =>
        {
            var rows = block.Borrow(p + 1);
            rows[..1].Fill([1]);
            rows[1..p].CopyFrom(sums[block]);
            fill(rows[p..], block);
            Dense.AddGram(share, rows, rows);
        })));
        var weights = new Cholesky(gram.Part(0, 0, p, p), 1e-9).SolveRows(gram.Part(p, 0, 1, p));
        double error = Math.Sqrt(Math.Max(0, gram[p, p] - Matrix.Dot(weights.Data, gram.Row(p)[..p])) / (paths - p) / paths);
        return paths > 10 * p && error < plain.StandardError ? new Estimate(weights[0, 0], error) : plain;
    }
}
