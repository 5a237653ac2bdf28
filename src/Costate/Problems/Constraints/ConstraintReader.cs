using Costate.Formulas;
using Costate.Numerics;

namespace Costate.Problems;

/// <summary>Reads the bounds of the states and the table [constraints], and checks that the start keeps them.</summary>
internal sealed class ConstraintReader(Declarations file, InitialLaw start, double horizon)
{
    /// <summary>
    /// A Gaussian start must lie this many standard deviations inside a bound, which leaves out 3 paths in 100,000.
    /// </summary>
    private const double Clearance = 4;

    private readonly Node[] x = Node.Variables(Role.State, start.Mean.Length);

    public Constraint[] Read(Stop[] stops) =>
    [
        .. file.States.SelectMany(ReadBounds),
        .. file.Members("constraints").SelectMany(ReadRule),
        .. file.Members("stop").SelectMany((field, index) => ReadLimit(field.Value.Fields!, stops[index], index)),
    ];

    private Constraint[] ReadLimit(OrderedDictionary<string, Field> options, Stop stop, int index) =>
        options.TryGetValue("max_probability", out var limit)
            ? [new(stop.Name, Demand.RarelyStops, stop.Clearance, options["when"].Value.AsText!.Trim())
            {
                Probability = 1 - ReadProbability(limit, file.Values),
                Stop = index,
            }]
            : [];

    private IEnumerable<Constraint> ReadBounds(Variable state)
    {
        Node[] Levels(string key, double absent) => state[key] is { } item
            ? file.Values.ReadVector(item, state.Size, new($"the {key} of {state.Name}", Role.Time, AllowsInfinity: true))
            : [.. Enumerable.Repeat<Node>(absent, state.Size)];
        Node[] lower = Levels("min", double.NegativeInfinity), upper = Levels("max", double.PositiveInfinity);
        foreach (var (k, name) in state.EntryNames.Index())
        {
            if (lower[k].Is(double.PositiveInfinity) || upper[k].Is(double.NegativeInfinity)
                || AtMeanStart(upper[k] - lower[k]) < 0)
                throw state.Field.Error($"no value of {name} lies between its min and its max; swap or widen them");
            var entry = x[state.First + k];
            if (!lower[k].Is(double.NegativeInfinity))
                yield return Bound(state["min"]!, $"{name}.min", entry - lower[k], $"{name} >= {Print(lower[k])}");
            if (!upper[k].Is(double.PositiveInfinity))
                yield return Bound(state["max"]!, $"{name}.max", upper[k] - entry, $"{name} <= {Print(upper[k])}");
        }

        Constraint Bound(Item item, string name, Node margin, string text) => state["period"] is null
            ? KeptAtStart(new(name, Demand.Always, margin, text), item)
            : throw item.Error($"{state.Name} has both a period and a bound; an angle that is bounded needs no period");
    }

    private static string Print(Node level) => new Printer(_ => "t", new Dictionary<Node, string>()).Print(level);

    private IEnumerable<Constraint> ReadRule(Field field)
    {
        var options = field.Known($"{field.Key} = {{ always = \"x <= 1\" }}", "always", "finally", "probability", "in_mean");
        if (options.ContainsKey("always") == options.ContainsKey("finally"))
            throw field.Error($"{field.Key} needs either always or finally, as in {field.Key} = {{ finally = \"x == 0\" }}");
        var demand = ReadDemand(options);
        var item = options[demand == Demand.Always ? "always" : "finally"].Value;
        if (demand != Demand.Always && double.IsInfinity(horizon))
            throw options["finally"].Error("with horizon = inf there is no end at which finally could hold; use always");
        var parts = ReadParts(field.Key, item, demand);
        if (demand != Demand.Finally && demand != Demand.InMean && parts.Exists(part => part.Op == Op.Equal))
        {
            throw item.Error(demand == Demand.Always
                ? "an equation can hold only finally; use it to remove a variable, or allow a range with two inequalities"
                : "an equation has no probability to speak of; allow a range, as in abs(x - 1) <= 0.1");
        }
        double probability = options.TryGetValue("probability", out var given) ? ReadProbability(given, file.Values) : 1;
        return parts.Select((part, k) => KeptAtStart(
            new(parts.Count == 1 ? field.Key : $"{field.Key}[{k + 1}]", demand, MarginOf(part, demand), item.AsText!.Trim())
            {
                IsEquation = part.Op == Op.Equal,
                Probability = probability,
            },
            item));
    }

    private static double ReadProbability(Field field, ValueReader values) =>
        values.ReadScalar(field.Value, new Context($"the {field.Key}")).Value is > 0 and < 1 and var probability
            ? probability
            : throw field.Value.Error($"the {field.Key} must lie strictly between 0 and 1; write 5% as 0.05");

    private static Demand ReadDemand(Dictionary<string, Field> options)
    {
        var (mean, chance) = (options.GetValueOrDefault("in_mean"), options.GetValueOrDefault("probability"));
        if (mean is { Value.Word: not ("true" or "false") })
            throw mean.Value.Error("in_mean must be true or false, without quotes");
        bool isInMean = mean?.Value.Word == "true";
        if (options.ContainsKey("always") && (chance ?? (isInMean ? mean : null)) is { } stray)
        {
            throw stray.Error($"{stray.Key} goes with finally; to limit the share of paths that ever break a condition, "
                + "give its opposite under [stop], with max_probability");
        }
        return options.ContainsKey("always") ? Demand.Always
            : chance is null ? isInMean ? Demand.InMean : Demand.Finally
            : isInMean ? throw chance.Error("a constraint holds in the mean or with a probability; remove one")
            : Demand.WithProbability;
    }

    /// <summary>The conditions that must all hold. A probability is that of all at once, so they then stay one.</summary>
    private List<Node> ReadParts(string name, Item item, Demand demand)
    {
        var roles = Role.Time | Role.State | (demand == Demand.Always ? Role.Control : Role.None);
        var value = item.Text is null ? null : file.Values.Read(item, new Context($"the constraint {name}", roles));
        if (value is not { IsCondition: true })
            throw item.Error($"{name} must be a condition in quotes, as in \"x <= 1\"");
        if (!Array.Exists(value.Entries, entry => entry.DependsOn(Role.State | Role.Control)))
            throw item.Error($"{name} depends on no state or control, so no policy can change it; check the condition");
        List<Node> parts = [];
        for (var pending = new Stack<Node>(value.Entries.Reverse()); pending.TryPop(out var condition);)
        {
            foreach (var inner in Conjuncts(condition).Reverse())
                pending.Push(inner);
            parts.AddRange(Conjuncts(condition).Length == 0 && !condition.Is(1) ? [condition] : []);
        }
        if (parts.Exists(part => part.Is(0)))
            throw item.Error($"a part of {name} is false whatever the states are; check the condition");
        if (demand == Demand.InMean && parts.Exists(part => part.Op is Op.Or or Op.Not))
            throw item.Error("in_mean compares the means of two sides, so the condition cannot hold | or ~");
        return demand == Demand.WithProbability && !parts.Exists(part => part.Op == Op.Equal)
            ? [parts.Aggregate((a, b) => Node.Apply(Op.And, a, b))]
            : parts;
    }

    private static Node[] Conjuncts(Node condition) => condition.Op == Op.And ? condition.Operands : [];

    private Node MarginOf(Node condition, Demand demand)
    {
        var margin = condition.Op == Op.Equal ? condition.Left - condition.Right : Conditions.Margin(condition);
        return demand == Demand.Always ? margin : Tape.Substitute([margin], [Node.Time], [horizon])[0];
    }

    private double AtMeanStart(Node formula) => new Interpreter(formula).Evaluate(new Point(0, start.Mean))[0];

    private Constraint KeptAtStart(Constraint constraint, Item item)
    {
        if (double.IsInfinity(horizon) && constraint.Margin.DependsOn(Role.Time))
            throw item.Error(
                $"{constraint.Name} uses t, but with horizon = inf nothing may depend on time; give a finite horizon");
        if (constraint.Demand != Demand.Always || constraint.Margin.DependsOn(Role.Control))
            return constraint;
        var margin = new Interpreter(constraint.Margin);
        var starts = start.Samples ?? new Matrix(1, x.Length, start.Mean);
        for (int k = 0; k < starts.Height; k++)
        {
            if (!(margin.Evaluate(new Point(0, starts.Row(k)))[0] >= -Rounding(starts.Row(k))))
            {
                throw item.Error(
                    $"{(start.Samples is null ? "the start" : $"sample {k + 1} of the start")} breaks {constraint.Text}; "
                    + "move the start, or loosen the constraint");
            }
        }
        double[] slope = new Interpreter(Derivatives.Gradient(constraint.Margin, x)).Evaluate(new Point(0, start.Mean));
        double spread = start.Samples is null ? Math.Sqrt(Matrix.Dot(slope, start.Covariance * slope)) : 0;
        return spread > 0 && AtMeanStart(constraint.Margin) < Clearance * spread
            ? throw item.Error(
                $"some starts break {constraint.Text}, as their mean is within {Clearance} standard deviations of it; "
                + "narrow the spread, or give samples under [initial]")
            : constraint;
    }

    /// <summary>A start on the border, as 0.1 + 0.2 is on 0.3, may seem to lie this far beyond it.</summary>
    private static double Rounding(ReadOnlySpan<double> state) => 1e-14 * Math.Sqrt(Matrix.Dot(state, state));
}
