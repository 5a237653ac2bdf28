using Costate.Formulas;
using Costate.Numerics;
using Costate.Problems;

namespace Costate.Solvers;

/// <summary>Each particle's better control: a Newton step on Q within the bounds, with the particles' mean Hessian M.</summary>
internal sealed class NewtonStep(Problem problem)
{
    private const int CoordinateRounds = 8;
    private const int MostBacktracks = 4;

    /// <summary>The factor on a step that left the formulas' domain, and the least that a backtrack takes.</summary>
    private const double OutOfDomain = 0.1, ShortestBacktrack = 0.2;

    /// <summary>A secant that shortens the step to less than this was taken over too long a one to be believed.</summary>
    private const double TooFar = 0.25;

    /// <summary>Factors on a step, from its true curvature dᵀΔQ_u and the modelled one dᵀM d.</summary>
    private readonly Kernel correction =
        IsWeighted(problem) ? SecantCorrection(slack: 0, longest: 16) : SecantCorrection(slack: 0.5, longest: 4);

    private readonly bool isExact = problem.Structure is { IsLinearQuadratic: true, HasAdditiveNoise: true };
    private readonly Kernel? censoring = problem.Structure.HasBounds ? Censoring(problem) : null;

    /// <summary>
    /// Whether the fit should weigh each particle by its own curvature. Where the control moves the noise, that follows the
    /// curvature of the cost to go, which varies a thousandfold between rich and poor.
    /// </summary>
    public static bool IsWeighted(Problem problem) =>
        !problem.Structure.IsLinearQuadratic && problem.Structure.HasControlledNoise;

    /// <summary>Borrows the control that the policy should have before its bounds, where it now has the given one.</summary>
    public NewtonTarget Target(Plant plant, Backup backup, in BackupPoint at,
        Hessian hessian, Rows control, Rows slope, Block block)
    {
        var u = plant.Bounded(control, at.Interval, at.State, block);
        Rows step = block.Borrow(u.Height), taken = block.Borrow(1).Fill([1]);
        Direction(step, plant, hessian, u, at.Units.OfSlope(slope, block), at, block);
        for (int round = 1; !isExact; round++)
        {
            using var scope = block.Scope();
            var curvatures = Curvatures(plant, backup, at, hessian, u, step, slope, block);
            var factors = correction.Run(block, default, block.Borrow(3), curvatures, taken);
            bool isLast = round == MostBacktracks || factors[2].IndexOfAnyExcept(0) < 0;
            var factor = factors.Slice(isLast ? 0 : 1, 1);
            Elementwise.Multiply(step, step, factor);
            Elementwise.Multiply(taken, taken, factor);
            if (isLast)
                break;
        }
        step.Add(1, u);
        return new(plant.HasBounds ? censoring!.Run(block, default, block.Borrow(u.Height), control, step) : step, taken);
    }

    private static Rows Curvatures(Plant plant, Backup backup, in BackupPoint at,
        Hessian hessian, Rows u, Rows step, Rows slope, Block block)
    {
        var reached = plant.Bounded(block.Borrow(u.Height).CopyFrom(u).Add(1, step), at.Interval, at.State, block);
        var move = at.Units.OfControl(block.Borrow(u.Height).CopyFrom(reached).Add(-1, u), block);
        var curvatures = block.Borrow(2).Clear();
        var change = backup.Gradient(at, reached, block)[plant.States..].Add(-1, slope);
        Elementwise.AddDot(curvatures[..1], move, at.Units.OfSlope(change, block));
        Elementwise.AddDot(curvatures[1..], move, Dense.Multiply(block.Borrow(u.Height), hessian.Matrix, move));
        return curvatures;
    }

    /// <summary>
    /// Unless the fit is weighted, the step is left alone while the particle's curvature is near the mean, because equal weights
    /// then make the fixed point a stationary point of the cost.
    /// The outputs are the factor of the secant, that for another trial, and whether one is
    /// needed: a secant over a far too long step, or out of the formulas' domain, says little of where the minimum is.
    /// </summary>
    private static Kernel SecantCorrection(double slack, double longest)
    {
        var curvatures = Node.Variables(Role.Auxiliary, 2);
        var taken = Node.Variable(Role.Auxiliary, 2);
        var ratio = (curvatures[0] + 1e-300) / (curvatures[1] + 1e-300);
        var whole = 1 + Node.Gate(ratio, Node.Min(Node.Max((1 - slack) / ratio, 1), Node.Min((1 + slack) / ratio, longest)) - 1);
        var isFinite = double.MaxValue - Node.Apply(Op.Abs, ratio);
        // A step that has been cut back may at most double again.
        var most = 2 + Node.Gate(taken - 0.99, longest - 2);
        var factor = OutOfDomain + Node.Gate(isFinite, Node.Min(whole / taken, most) - OutOfDomain);
        var isFar = Node.Gate(TooFar - factor, 1);
        var backtrack = 1 - Node.Gate(isFar, 1 - Node.Max(Node.Root(factor), ShortestBacktrack));
        return new Kernel([factor, backtrack, isFar], curvatures, [taken]);
    }

    /// <summary>
    /// Beyond a bound, one value is as good as another. So a target may overshoot by only so much, unless the policy is
    /// already further out; the fit then spends its features where the control is free.
    /// </summary>
    private static Kernel Censoring(Problem problem)
    {
        int m = problem.ControlCount;
        Node[] now = Node.Variables(Role.Auxiliary, m), wanted = Node.Variables(Role.Auxiliary, m, m), targets = new Node[m];
        for (int j = 0; j < m; j++)
        {
            double lower = problem.Lower[j], upper = problem.Upper[j], margin = upper - lower;
            targets[j] = double.IsFinite(margin)
                ? Node.Min(Node.Max(wanted[j], Node.Min(now[j], lower - margin)), Node.Max(now[j], upper + margin))
                : wanted[j];
        }
        return new Kernel(targets, now, wanted);
    }

    /// <summary>
    /// −M⁻¹Q_u. With coupled bounds: coordinate descent within the box, and then each control's unbounded best reply.
    /// </summary>
    private void Direction(Rows step, Plant plant, Hessian hessian, Rows u, Rows slope, in BackupPoint at, Block block)
    {
        var (m, units) = (u.Height, at.Units);
        units.ToControl(Dense.Multiply(step, hessian.NegativeInverse, slope));
        if (!plant.HasBounds || m == 1)
            return;
        if (problem.Filter is { } filter)
        {
            ProjectedDirection(step, plant, hessian.Matrix, StepSizes(hessian.Matrix, filter), u, slope, at, block);
            return;
        }
        Rows move = block.Borrow(m).CopyFrom(step), reached = block.Borrow(1);
        for (int round = 0; round <= CoordinateRounds; round++)
        {
            for (int j = 0; j < m; j++)
            {
                using var scope = block.Scope();
                if (round > 0)
                {
                    Dense.Multiply(step.Slice(j, 1), hessian.Couplings[j], units.OfControl(move, block));
                    units.ToControl(step.Slice(j, 1).Add(-1 / hessian.Matrix[j, j], slope.Slice(j, 1)), j);
                }
                Elementwise.Combine(reached, 1, u.Slice(j, 1), 1, step.Slice(j, 1));
                Elementwise.Clamp(reached, reached, problem.Lower.AsSpan(j), problem.Upper.AsSpan(j));
                Elementwise.Combine(move.Slice(j, 1), 1, reached, -1, u.Slice(j, 1));
            }
        }
    }

    /// <summary>Projected gradient steps on the model of Q, the last without its projection.</summary>
    private static void ProjectedDirection(
        Rows step, Plant plant, Matrix hessian, Matrix sizes, Rows u, Rows slope, in BackupPoint at, Block block)
    {
        for (int round = 0; round < CoordinateRounds; round++)
        {
            using var scope = block.Scope();
            var move = plant.Bounded(step.Add(1, u), at.Interval, at.State, block).Add(-1, u);
            var gradient = Dense.Multiply(block.Borrow(u.Height), hessian, at.Units.OfControl(move, block)).Add(1, slope);
            Elementwise.Combine(step, 1, move, -1, at.Units.ToControl(Dense.Multiply(step, sizes, gradient)));
        }
    }

    /// <summary>
    /// Controls that share a condition step in the filter's own metric, as only then is a fixed point the constrained minimum.
    /// Each step is short enough to converge, by Gershgorin's theorem.
    /// </summary>
    private static Matrix StepSizes(Matrix hessian, SafetyFilter filter)
    {
        double[] own = [.. filter.Mobility.Select((_, j) => 1 / Enumerable.Range(0, hessian.Width)
            .Sum(k => Math.Abs(hessian[j, k]) * Math.Sqrt(hessian[j, j] / hessian[k, k])))];
        double common = filter.Shared.Select(j => own[j] / filter.Mobility[j]).DefaultIfEmpty().Min();
        return Matrix.Diagonal([.. own.Select((size, j) => filter.Shared.Contains(j) ? common * filter.Mobility[j] : size)]);
    }
}

/// <summary>Each particle's better control, and its step as a fraction of the one that the mean Hessian gave.</summary>
internal readonly record struct NewtonTarget(Rows Control, Rows Fraction);

/// <summary>A positive definite Q_uu, in the forms that the Newton step uses.</summary>
internal sealed class Hessian(Matrix matrix)
{
    public Matrix Matrix { get; } = matrix;

    public Matrix NegativeInverse { get; } = -new Cholesky(matrix).Inverse();

    /// <summary>For each control j, the row −M_jk / M_jj without its own entry.</summary>
    public Matrix[] Couplings => field ??=
        [.. Enumerable.Range(0, Matrix.Height).Select(j =>
            Matrix.From(1, Matrix.Width, (_, k) => k == j ? 0 : -Matrix[j, k] / Matrix[j, j]))];
}
