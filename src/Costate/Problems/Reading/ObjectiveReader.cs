using Costate.Formulas;

namespace Costate.Problems;

/// <summary>
/// Reads <c>[cost]</c> or <c>[reward]</c>, and <c>[stop]</c>, and turns what they state into costs to minimise.
/// </summary>
internal sealed class ObjectiveReader
{
    private const string StopExample = "{ when = \"x >= 1\" }";

    private readonly Declarations file;
    private readonly bool isStationary;
    private readonly Dictionary<string, Field> terms;
    private readonly (Field Field, Dictionary<string, Field> Options)[] stops;

    public ObjectiveReader(Declarations file, double horizon)
    {
        (this.file, isStationary) = (file, double.IsInfinity(horizon));
        if (file["cost"] is not null && file["reward"] is { } second)
            throw second.Error("there is both a [cost] and a [reward]; keep one, and put the other's terms in it with a minus");
        string[] keys = ["when", "cost", "reward", "max_probability"];
        stops = [.. file.Members("stop").Select(stop => (stop, stop.Known($"{stop.Key} = {StopExample}", keys)))];
        IsReward = file["reward"] is not null || (file["cost"] is null && stops.Any(stop => stop.Options.ContainsKey("reward")));
        terms = file[Word]?.Known($"[{Word}]", "running", "terminal", "discount") ?? [];
        Discount = ReadDiscount();
        if (isStationary && Term("terminal") is { } terminal)
            throw terminal.Error($"with horizon = inf the terminal {Word} never falls due; remove it, or give it to a [stop]");
        if ((Term("running") ?? Term("terminal")) is null && !stops.Any(stop => stop.Options.Count > 1))
        {
            throw (file[Word] ?? file.Top).Error(
                $"there is nothing to {(IsReward ? "maximise" : "minimise")}; give running, terminal or both under [{Word}]");
        }
    }

    public bool IsReward { get; }

    public double Discount { get; }

    private string Word => IsReward ? "reward" : "cost";

    public Field? Term(string key) => terms.GetValueOrDefault(key);

    /// <summary>The running or the terminal term as it is written, or zero.</summary>
    public Node Read(string key, Role more) => Term(key) is { } term ? Scalar(term, $"the {key} {Word}", more) : Node.Zero;

    /// <summary>A term as a cost. A finite horizon has t in its formulas anyway, so the discount becomes a factor.</summary>
    public Node AsCost(Node term) => (IsReward ? -term : term)
        * (isStationary || Discount == 0 ? Node.One : Node.Apply(Op.Exp, -Discount * Node.Time));

    public Stop[] ReadStops(Model model, InitialLaw start)
    {
        var read = Array.ConvertAll(stops, stop => ReadStop(stop.Field, stop.Options, model));
        RefuseStoppedStart(read, start);
        return read;
    }

    /// <summary>A stationary problem has no time.</summary>
    public void RefuseTime(Node formula, Item? place, string subject)
    {
        if (isStationary && formula.DependsOn(Role.Time))
        {
            throw place!.Error($"{subject} uses t, but with horizon = inf nothing may depend on time; "
                + "give a finite horizon, or for a factor exp(-rho*t) give discount = rho");
        }
    }

    private Node Scalar(Field field, string subject, Role more = Role.None)
    {
        var formula = file.Values.ReadScalar(field.Value, new(subject, Role.Time | Role.State | more), "; use sum(...) or x'*x");
        RefuseTime(formula, field.Value, subject);
        return formula;
    }

    private double ReadDiscount() => Term("discount") is not { } field ? 0
        : file.Values.ReadScalar(field.Value, new("the discount")).Value is >= 0 and var rate ? rate
        : throw field.Value.Error("the discount is negative; give the rate rho of the factor exp(-rho*t), such as 0.05");

    private Stop ReadStop(Field stop, Dictionary<string, Field> options, Model model)
    {
        if (options.GetValueOrDefault(IsReward ? "cost" : "reward") is { } other)
            throw other.Error($"the problem states a {Word}, so its stops do too; write {Word} here, with the opposite sign");
        var when = options.GetValueOrDefault("when")
            ?? throw stop.Error($"the stop {stop.Key} has no condition; give one, as in {stop.Key} = {StopExample}");
        var price = options.GetValueOrDefault(Word) is { } field ? Scalar(field, $"the {Word} of {stop.Key}") : Node.Zero;
        var formulas = SquareRoots.Truncate([ReadCondition(when.Value, $"the condition of {stop.Key}"), price], model);
        return new Stop(stop.Key, formulas[0], AsCost(formulas[1])) { Written = formulas[1] };
    }

    private Node ReadCondition(Item item, string subject)
    {
        var condition = file.Values.ReadScalar(
            item, new(subject, Role.Time | Role.State), "; join the entries' conditions with & or |");
        RefuseTime(condition, item, subject);
        string? fault = !condition.IsCondition() ? "is not a comparison; write one, such as x >= 1"
            : condition.IsConstant ? "depends on neither the states nor t; write one that does, such as x >= 1"
            : HasEquation(condition) ? "has ==, which a path would step over; use <= or >=, as in abs(x - 1) <= 0.01"
            : null;
        return fault is null ? condition : throw item.Error($"{subject} {fault}");
    }

    private static bool HasEquation(Node condition) =>
        condition.Op == Op.Equal || (condition.Op is Op.And or Op.Or or Op.Not && condition.Operands.Any(HasEquation));

    /// <summary>Part of a random start may lie in a stop, and ends there at once. All of it may not.</summary>
    private void RefuseStoppedStart(Stop[] read, InitialLaw start)
    {
        if (read.Length == 0)
            return;
        var clearances = new Interpreter(read.Select(stop => stop.Clearance));
        int StopAt(double[] x) => Array.FindIndex(clearances.Evaluate(new Point(0, x)), clearance => clearance <= 0);
        double[][] points = [.. Outline(start)];
        if (points.All(x => StopAt(x) >= 0))
        {
            var (field, options) = stops[StopAt(points[0])];
            throw options["when"].Value.Error(
                $"the start already meets the condition of {field.Key}, so every path would end at once; "
                + "move the start, or write the condition under which a path ends and not that under which it goes on");
        }
    }

    /// <summary>The samples, or the mean and the points three standard deviations from it along each state.</summary>
    private static IEnumerable<double[]> Outline(InitialLaw start) => start.Samples is { } samples
        ? Enumerable.Range(0, samples.Height).Select(row => samples.Row(row).ToArray())
        : Enumerable.Range(0, 2 * start.Mean.Length).Select(k => start.Mean
            .Select((mean, i) => i == k / 2 ? mean + (k % 2 * 6 - 3) * Math.Sqrt(start.Covariance[i, i]) : mean).ToArray())
            .Prepend(start.Mean);
}
