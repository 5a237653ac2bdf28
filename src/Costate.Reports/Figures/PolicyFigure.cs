using Costate.Formulas;
using Costate.Simulation;

namespace Costate.Reports;

/// <summary>The control as a function of the state, drawn where the paths go, as that is where it was fitted.</summary>
internal sealed class PolicyFigure(Solution solution, SamplePaths paths)
{
    public const string FileName = "policy.svg";
    private const int GridSize = 44, Samples = 30, Particles = 200, MostControls = 2;
    private const double Early = 0.25, Late = 0.75;

    private readonly Problem problem = solution.Problem;

    private Axis Time => State(0).Time;

    public Figure Draw() => problem.StateCount switch
    {
        1 when problem.IsStationary =>
            Named("The policy is the same at all times. It is drawn over the states that the paths reach.",
            [.. Controls().Select(i => Curves(i)), Curves(control: null)]),
        _ when problem.IsStationary =>
            Named("The policy is the same at all times. A map shows a control against the two states that "
            + "move it most, with any others at their means. Dots are states that fresh paths visit.",
            [problem.StateCount == 2 || problem.Stops.Length > 0 ? Plane() : FeedbackPanels.Matrix(problem, solution.Gains[0]),
                .. Controls().Select(i => Section(i, 0))]),
        1 => Named("Each curve spans the states that the paths reach at its time. Thin lines are single paths.",
            [.. Controls().SelectMany(i => (Panel[])[Curves(i), OverTime(i)]), Curves(control: null)]),
        2 => Named("Paths start at the large dots, and the cost under them is that of zero control. "
            + "The small dots are fresh paths at the time shown; far from them the policy is an extrapolation.",
            [Plane(), .. Sections()]),
        _ => Named(
            "K is the policy’s best affine fit, u\u00A0≈\u00A0k\u00A0−\u00A0Kx. A map shows a control against the two "
            + "states that move it most, with the others at their means. Dots are fresh paths at that time.", ManyStates()),
    };

    private Figure Named(string caption, List<Panel> panels) =>
        new(FileName, "The policy", caption + (problem.Stops.Length > 0 ? " Paths stop in the grey regions." : ""), panels);

    private static HeatMap Map(Axis across, Axis up, Func<double, double, double> function)
    {
        double[] x = across.Grid(GridSize), y = up.Grid(GridSize);
        var values = new double[GridSize, GridSize];
        for (int i = 0; i < GridSize; i++)
        {
            for (int j = 0; j < GridSize; j++)
                values[i, j] = function(x[j], y[i]);
        }
        return new HeatMap(values, isSmooth: true);
    }

    /// <summary>
    /// The values at one time without their far tails. Where the paths have not spread, it is those of all times.
    /// </summary>
    private Axis Reach(Signal state, int k, double margin)
    {
        double[] sorted = Values(state, k);
        Array.Sort(sorted);
        double low = sorted[sorted.Length / 100], high = sorted[^(1 + sorted.Length / 100)];
        var whole = state.AxisAround(state.Paths(Samples), margin);
        return high - low > 1e-3 * whole.Length ? state.AxisAround([[low, high]], margin) : whole;
    }

    /// <summary>How many paths a plane holds before it turns into a tangle: fewer, the more they wander.</summary>
    private static int Legible(double[][] x, double[][] y, Axis across, Axis up)
    {
        double length = 0;
        for (int k = 1; k < x[0].Length && double.IsFinite(x[0][k]); k++)
            length += double.Hypot((x[0][k] - x[0][k - 1]) / across.Length, (y[0][k] - y[0][k - 1]) / up.Length);
        return (int)Math.Clamp(200 / (length * length + 1e-9), 6, x.Length);
    }

    private Signal State(int i) => Signal.State(problem, paths, i);

    /// <summary>A stationary policy is shown over the states of all times.</summary>
    private double[] Values(Signal state, int k) => problem.IsStationary ? state.Pooled() : state.At(k);

    /// <summary>A plot with stops reaches far enough beyond the paths to show them.</summary>
    private double Margin(double usual) => problem.Stops.Length > 0 ? Math.Max(usual, 0.12) : usual;

    private IEnumerable<int> Controls() => Enumerable.Range(0, Math.Min(problem.ControlCount, MostControls));

    private double Control(int i, double t, params ReadOnlySpan<double> x)
    {
        Span<double> u = stackalloc double[problem.ControlCount];
        solution.Policy.Control(t, x, u);
        return u[i];
    }

    /// <summary>A control, or else the adjoint, against the only state.</summary>
    private Panel Curves(int? control)
    {
        var state = State(0);
        List<Curve> curves = [];
        double[] y = new double[1];
        foreach (double fraction in problem.IsStationary ? [0] : (double[])[0.1, 0.4, 0.7, 0.95])
        {
            int k = state.IndexAt(fraction);
            double t = state.Times[k];
            double[] x = Reach(state, k, margin: 0).Grid(100);
            double[] values = Signal.Table(x.Length, j => control is { } i ? Control(i, t, x[j]) : Adjoint(t, x[j]));
            curves.Add(new(problem.IsStationary ? "at all times" : $"t = {Axis.Format(t)}", x, values));
        }
        string name = control is { } shown ? problem.ControlNames[shown] : "Adjoint";
        var chart =
            Curve.Chart($"{name} against {state.Name}", state.AxisAround(curves.Select(curve => curve.X), Margin(0.02)), curves);
        if (problem.IsStationary)
            chart.Plots[0].Marks.Add(new StopRegions(problem, (x, _) => (0, [x])));
        return chart;

        double Adjoint(double t, double x)
        {
            solution.Policy.Adjoint(t, [x], y);
            return y[0];
        }
    }

    private Panel OverTime(int control)
    {
        var state = State(0);
        var axis = state.AxisAround(state.Paths(Samples), Margin(0.06));
        var lines = state.Paths(Samples / 3).Select(path => new Line(state.Times, path, "path"));
        return new Panel($"{problem.ControlNames[control]} at every time", Time,
            new Plot(axis,
                [Map(Time, axis, (t, x) => Control(control, t, x)), new StopRegions(problem, (t, x) => (t, [x])), .. lines]));
    }

    /// <summary>Paths over the cost of being there, in two states. Of more, those that the stops depend on come first.</summary>
    private Panel Plane()
    {
        var stopping = Problems.Dependence.Variables([.. problem.Stops.Select(stop => stop.Clearance)]);
        int[] shown = [.. Enumerable.Range(0, problem.StateCount)
            .OrderBy(i => !stopping.Exists(variable => variable.Uses == Role.State && variable.Index == i)).Take(2).Order()];
        double[] ends = Signal.Table(problem.StateCount, i => State(i).Ends().Average());
        double[] At(double a, double b) => [.. ends.Select((mean, i) => i == shown[0] ? a : i == shown[1] ? b : mean)];
        double[][] x = State(shown[0]).Paths(Samples), y = State(shown[1]).Paths(Samples);
        Axis across = State(shown[0]).AxisAround(x, Margin(0.06)), up = State(shown[1]).AxisAround(y, Margin(0.06));
        x = x[..Legible(x, y, across, up)];
        bool isRunning = problem.Running.DependsOn(Role.State) || problem.Terminal.Is(0);
        var cost = new Interpreter(isRunning ? problem.Running : problem.Terminal);
        double[] idle = Signal.Table(problem.ControlCount, i => Math.Clamp(0, problem.Lower[i], problem.Upper[i]));
        List<Mark> marks =
        [
            Map(across, up, (a, b) => problem.AsStated(cost.Evaluate(new Point(problem.TimeSpan / 2, At(a, b), idle))[0])),
            new StopRegions(problem, (a, b) => (problem.TimeSpan / 2, At(a, b))),
            .. x.Select((path, k) => new Line(path, y[k], "path s1")),
            new Dots(Signal.Table(x.Length, k => x[k][0]), Signal.Table(x.Length, k => y[k][0]), "dots large s1"),
        ];
        string title = !isRunning ? $"Paths over the terminal {problem.Word}"
            : problem.Running.DependsOn(Role.Time)
            ? $"Paths over the running {problem.Word} at t = {Axis.Format(problem.Horizon / 2)}"
            : $"Paths over the running {problem.Word}";
        return new Panel(title, across, new Plot(up, marks));
    }

    private List<Panel> Sections() => [Section(0, Early), problem.ControlCount == 1 ? Section(0, Late) : Section(1, Early)];

    private List<Panel> ManyStates() =>
    [
        problem.Stops.Length > 0 ? Plane() : FeedbackPanels.Curves(solution, Influence(0, Early)),
        .. problem.ControlCount <= MostControls
            ? Sections()
            : [FeedbackPanels.Matrix(problem, GainsAt(Early)), Section(0, Early)],
    ];

    private Gains GainsAt(double fraction) =>
        solution.Gains[solution.Policy.Grid.Nearest(problem.IsStationary ? 0 : fraction * Time.High)];

    /// <summary>The states, by how much a typical deviation of each moves a control.</summary>
    private int[] Influence(int control, double fraction)
    {
        int k = State(0).IndexAt(problem.IsStationary ? Early : fraction);
        int[] states = Signal.Spread(problem.StateCount, problem.StateCount);
        double[] effects =
            Signal.Table(states.Length, j => Math.Abs(GainsAt(fraction).Feedback[control, j]) * State(j).Moments(k).Deviation);
        Array.Sort(states, (a, b) => effects[a] == effects[b] ? a - b : effects[b].CompareTo(effects[a]));
        return states;
    }

    /// <summary>A control over two states at one time.</summary>
    private Panel Section(int control, double fraction)
    {
        int[] states = Influence(control, fraction);
        int first = Math.Min(states[0], states[1]), second = Math.Max(states[0], states[1]), k = State(0).IndexAt(fraction);
        double t = State(0).Times[k];
        double[] point = Signal.Table(problem.StateCount, j => Values(State(j), k).Average());
        double[] x = Values(State(first), k), y = Values(State(second), k);
        int[] shown = problem.IsStationary
            ? Signal.Spread(x.Length, 3 * Particles) : [.. Enumerable.Range(0, Math.Min(x.Length, Particles))];
        Axis across = Reach(State(first), k, margin: 0.15), up = Reach(State(second), k, margin: 0.15);
        double[] At(double a, double b) => [.. point.Select((mean, j) => j == first ? a : j == second ? b : mean)];
        List<Mark> marks =
        [
            Map(across, up, (a, b) => Control(control, t, At(a, b))),
            new StopRegions(problem, (a, b) => (t, At(a, b))),
            new Dots(Array.ConvertAll(shown, j => x[j]), Array.ConvertAll(shown, j => y[j]), "dots"),
        ];
        return new Panel(problem.ControlNames[control] + FeedbackPanels.When(problem, t), across, new Plot(up, marks));
    }
}
