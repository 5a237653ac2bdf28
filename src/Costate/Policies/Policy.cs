using System.Diagnostics.CodeAnalysis;
using System.Runtime.CompilerServices;
using Costate.Formulas;
using Costate.Numerics;
using Costate.Policies;

namespace Costate;

/// <summary>
/// A feedback law u(t, x) with its adjoint y(t, x), the gradient of the cost to go. It is immutable and thread-safe.
/// </summary>
public sealed partial class Policy
{
    private readonly int stateCount;
    private readonly int controlCount;
    private readonly bool hasBounds;

    internal Policy(Problem problem, TimeGrid grid, Slice[] slices)
    {
        (Problem, Grid, Slices, hasBounds) = (problem, grid, slices, problem.Structure.HasBounds);
        (stateCount, controlCount) = (problem.StateCount, problem.ControlCount);
    }

    /// <summary>A policy whose slices are equally spaced in time.</summary>
    internal Policy(Problem problem, Slice[] slices)
        : this(problem, TimeGrid.Uniform(problem.TimeSpan, slices.Length - 1), slices)
    {
    }

    /// <summary>The problem that the policy was made for.</summary>
    public Problem Problem { get; }

    /// <summary>
    /// The number of time steps, which may differ in length. Except for a network, the policy is linear within each.
    /// </summary>
    /// <remarks>A stationary policy has one step, and is the same at all times.</remarks>
    public int Steps => Slices.Length - 1;

    internal TimeGrid Grid { get; }

    /// <summary>The most intervals of a stationary policy's window, at whose ends its paths can be recorded.</summary>
    internal const int MostIntervals = 256;

    /// <summary>The most times at which a path of it is recorded.</summary>
    internal int RecordedTimes => 1 + (Problem.IsStationary ? MostIntervals : Steps);

    /// <summary>One slice for each time of the grid. Two neighbours are blended first, and the bounds applied after.</summary>
    internal Slice[] Slices { get; }

    /// <summary>
    /// If set, (t, x) → the state at which the slices are evaluated. See <see cref="Problems.ConstraintBackoff"/>.
    /// </summary>
    internal FeatureFormulas? Backoff { get; init; }

    /// <summary>The problem's filter, as formulas of t and of x followed by u; null if it has none.</summary>
    internal FeatureFormulas? Filter => field ??= Problem.Filter?.Continuous(ResponseTime);

    /// <summary>The longest time for which the control may be held, if the constraints are to be kept.</summary>
    internal double LongestHold =>
        Array.Exists(Problem.Barriers, barrier => barrier.Order > 0) ? ResponseTime : double.PositiveInfinity;

    /// <summary>How far the filter looks ahead. Without a horizon, that is the step of the sweeps.</summary>
    private double ResponseTime => Problem.IsStationary ? Grid.Horizon / 2 : Problem.Filter!.ResponseTime;

    /// <summary>Computes the control u(t, x), within its bounds. It allocates nothing.</summary>
    /// <param name="t">The time. One outside [0, T] counts as the nearer end.</param>
    /// <param name="x">The state, in the order of <see cref="Problem.StateNames"/>.</param>
    /// <param name="u">Receives the control, in the order of <see cref="Problem.ControlNames"/>.</param>
    /// <exception cref="ArgumentException">A span has the wrong length, or the two overlap.</exception>
    [MethodImpl(Simd.Hot)]
    public void Control(double t, ReadOnlySpan<double> x, Span<double> u)
    {
        if (x.Length != stateCount || u.Length != controlCount || x.Overlaps(u))
            throw BadSpans(x, u.Length, controlCount, nameof(u));
        if (Backoff is null)
            Blend(t, x, Output.Control, u);
        else
            BlendBackedOff(t, x, Output.Control, u);
        if (Problem.Filter is not null)
            ApplyFilter(t, x, u);
        for (int i = 0; hasBounds && i < u.Length; i++)
            u[i] = u[i] < Problem.Lower[i] ? Problem.Lower[i] : u[i] > Problem.Upper[i] ? Problem.Upper[i] : u[i];
    }

    /// <summary>Computes the adjoint y(t, x), the gradient of the cost to go. It allocates nothing.</summary>
    /// <param name="t">The time. One outside [0, T] counts as the nearer end.</param>
    /// <param name="x">The state, in the order of <see cref="Problem.StateNames"/>.</param>
    /// <param name="y">Receives the adjoint, in the same order.</param>
    /// <exception cref="ArgumentException">A span has the wrong length, or the two overlap.</exception>
    [MethodImpl(Simd.Hot)]
    public void Adjoint(double t, ReadOnlySpan<double> x, Span<double> y)
    {
        if (x.Length != stateCount || y.Length != stateCount || x.Overlaps(y))
            throw BadSpans(x, y.Length, stateCount, nameof(y));
        if (Backoff is null)
            Blend(t, x, Output.Adjoint, y);
        else
            BlendBackedOff(t, x, Output.Adjoint, y);
    }

    /// <summary>One slice for all times. Its grid is a single step, of a length that follows the closed loop well.</summary>
    internal static Policy Stationary(Problem problem, Slice slice, double step) => new(problem, new([0, step]), [slice, slice]);

    /// <summary>The same slices for another problem of the same sizes, stretched to its horizon.</summary>
    internal Policy For(Problem problem) => (problem.IsStationary
        ? Stationary(problem, Slices[0], Grid[0].Length)
        : new(problem, Grid.StretchedTo(problem.Horizon), Slices)).With(Backoff);

    internal Policy With(FeatureFormulas? backoff) =>
        backoff == Backoff ? this : new(Problem, Grid, Slices) { Backoff = backoff };

    /// <summary>No control, or the nearest to none that the bounds allow.</summary>
    internal static Policy Uncontrolled(Problem problem, int steps = 1)
    {
        int n = problem.StateCount, m = problem.ControlCount;
        var zero = FittedSlice.Affine(new Matrix(m, n), new double[m], new Matrix(n, n), new double[n]);
        return new Policy(problem, [.. Enumerable.Repeat(zero, steps + 1)]);
    }

    /// <summary>
    /// The bounded control and the adjoint of a block of states. Either may have no rows, and is then skipped. A control that is
    /// held for some time keeps the constraints for as long.
    /// </summary>
    internal void Evaluate(double t, Rows control, Rows adjoint, Rows x, Block block, double heldFor = 0)
    {
        using var scope = block.Scope();
        Blend(t, control, adjoint, Backoff?.Values.Run(block, new Point(t), block.Borrow(x.Height), x) ?? x, block);
        if (Problem.Filter is { } filter && control.Height > 0)
            filter.Apply(new Point(t) { TimeStep = Math.Max(heldFor, ResponseTime) }, x, control, block);
        else if (hasBounds)
            Elementwise.Clamp(control, control, Problem.Lower, Problem.Upper);
    }

    private void Blend(double t, Rows control, Rows adjoint, Rows x, Block block)
    {
        const double OnSlice = 1e-11;
        var (index, weight) = Locate(t);
        var network = NetworkAt(index, weight);
        (network ?? Slices[weight > 1 - OnSlice ? index + 1 : index]).Evaluate(control, adjoint, x, block);
        if (network is null && weight is >= OnSlice and <= 1 - OnSlice)
        {
            Rows laterControl = block.Borrow(control.Height), laterAdjoint = block.Borrow(adjoint.Height);
            Slices[index + 1].Evaluate(laterControl, laterAdjoint, x, block);
            Elementwise.Combine(control, 1 - weight, control, weight, laterControl);
            Elementwise.Combine(adjoint, 1 - weight, adjoint, weight, laterAdjoint);
        }
    }

    /// <summary>The step that holds t, and how much of it has passed. A stationary policy ignores t.</summary>
    [MethodImpl(Simd.Inline)]
    internal (int Index, double Fraction) Locate(double t) => Problem.IsStationary ? (0, 0) : Grid.Locate(t);

    /// <summary>
    /// A network is a function of time itself. Between two of its slices it is evaluated once, and not blended.
    /// </summary>
    internal NetworkSlice? NetworkAt(int index, double weight) =>
        SharesNetwork(index, weight, out var network, out double time) ? new NetworkSlice(network, time) : null;

    [MethodImpl(Simd.Inline)]
    private bool SharesNetwork(int index, double weight, [NotNullWhen(true)] out ValueNetwork? network, out double time)
    {
        (network, time) = Slices[index] is NetworkSlice early && Slices[index + 1] is NetworkSlice late
            && early.Network == late.Network
            ? (early.Network, early.Time + weight * (late.Time - early.Time))
            : (null, 0);
        return network is not null;
    }

    [MethodImpl(Simd.Inline)]
    private void Blend(double t, ReadOnlySpan<double> x, Output output, Span<double> result)
    {
        var (index, weight) = Locate(t);
        for (int i = 0; i < result.Length; i++)
            result[i] = 0;
        if (SharesNetwork(index, weight, out var network, out double time))
        {
            network.Add(result, 1, output, time, x);
            return;
        }
        Slices[index].Add(result, 1 - weight, output, x);
        if (!Problem.IsStationary)
            Slices[index + 1].Add(result, weight, output, x);
    }

    private void BlendBackedOff(double t, ReadOnlySpan<double> x, Output output, Span<double> result)
    {
        using var seen = new Scratch(x.Length, stackalloc double[Scratch.OnStack(x.Length)]);
        Backoff!.Evaluate(WithinHorizon(t), x, seen.Span);
        Blend(t, seen.Span, output, result);
    }

    private void ApplyFilter(double t, ReadOnlySpan<double> x, Span<double> u)
    {
        using var point = new Scratch(x.Length + u.Length, stackalloc double[Scratch.OnStack(x.Length + u.Length)]);
        x.CopyTo(point.Span);
        u.CopyTo(point.Span[x.Length..]);
        Filter!.Evaluate(WithinHorizon(t), point.Span, u);
    }

    private double WithinHorizon(double t) => t > 0 ? Math.Min(t, Problem.Horizon) : 0;

    private ArgumentException BadSpans(ReadOnlySpan<double> x, int length, int expected, string name) =>
        x.Length != stateCount ? new($"The policy takes {stateCount} states, but x has length {x.Length}.", nameof(x))
        : length != expected ? new($"The policy gives {expected} values, but {name} has length {length}.", name)
        : new($"The spans x and {name} must not overlap.", name);
}
