namespace Costate.Solvers;

/// <summary>
/// The work that descents on a basis may take before the network has had its turn. A basis is often exact and much the cheaper,
/// but where it is not, all that it takes is lost.
/// </summary>
internal sealed class BasisBudget
{
    /// <summary>About what the first run of a network's training takes, in units of <see cref="Simulation.Work"/>.</summary>
    private const double FirstRun = 1.2e9;

    /// <summary>The part of that which the bases get if they are only what the network has to beat.</summary>
    private const double ShareOfFallback = 0.25;

    /// <summary>What a basis earns by proving itself: the work of the network's first two runs and of their checks.</summary>
    private const double Extension = 4 * FirstRun;

    private readonly SearchHistory history;
    private readonly bool canGrow;
    private double limit;

    private BasisBudget(SearchHistory history, double work, bool canGrow) =>
        (this.history, limit, this.canGrow) = (history, history.Work + work, canGrow);

    /// <summary>Whether some work on a basis was left undone, and is still due if the network loses.</summary>
    public bool HasDeferred { get; private set; }

    public static BasisBudget Unlimited(SearchHistory history) => new(history, double.PositiveInfinity, canGrow: false);

    public static BasisBudget BeforeNetwork(SearchHistory history, bool areFallback) =>
        new(history, areFallback ? ShareOfFallback * FirstRun : FirstRun, canGrow: !areFallback);

    /// <summary>Whether this much more work may be done now. If not, it counts as deferred.</summary>
    public bool Grant(double work)
    {
        bool fits = history.Work + work <= limit;
        HasDeferred |= !fits;
        return fits;
    }

    /// <summary>Puts some work off, unless there is no network to wait for. Returns whether it did.</summary>
    public bool Defer() => !Grant(double.MaxValue);

    /// <summary>The bases have shown that they suit the problem, and may yet spare it the network.</summary>
    public void Extend()
    {
        if (canGrow)
            (limit, HasDeferred) = (history.Work + Extension, false);
    }
}
