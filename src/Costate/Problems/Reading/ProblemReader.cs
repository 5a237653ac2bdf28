using Costate.Formulas;

namespace Costate.Problems;

/// <summary>
/// Makes a problem from its source. Files, saved policies and the builder all come this way, under the same checks.
/// </summary>
internal sealed class ProblemReader
{
    private readonly ProblemSource source;
    private readonly Declarations file;
    private readonly string[] stateNames;
    private readonly string[] controlNames;
    private readonly string[] noiseNames;

    public ProblemReader(ProblemSource source, TableFiles tables)
    {
        this.source = source;
        file = new Declarations(source, tables);
        stateNames = [.. file.States.SelectMany(state => state.EntryNames)];
        controlNames = [.. file.Controls.SelectMany(control => control.EntryNames)];
        noiseNames = [.. file.Noises.SelectMany(Correlations.NamesOfSources)];
    }

    public Problem Read()
    {
        if (stateNames.Length == 0)
        {
            throw (file["states"] ?? file.Top)
                .Error("the problem has no state; declare one under [states], as in x = { mean = 0 }");
        }
        if (controlNames.Length == 0)
            throw (file["controls"] ?? file.Top).Error("the problem has no control; declare one under [controls], as in u = {}");
        double horizon = ReadHorizon();
        var start = new StartReader(file, stateNames).Read();
        var bounds = ReadBounds(start);
        var objective = new ObjectiveReader(file, horizon);
        var model = ReadModel(objective);
        var guess = ForEach(file.Controls, "guess", Node.Zero, Role.Time | Role.State);
        for (int j = 0; j < guess.Length; j++)
        {
            foreach (var (key, formula) in new[] { ("guess", guess[j]), ("min", bounds.Lower[j]), ("max", bounds.Upper[j]) })
                objective.RefuseTime(formula, Owner(file.Controls, j)[key], $"the {key} of {controlNames[j]}");
        }
        var formulas =
            SquareRoots.Truncate([model.Running, model.Terminal, .. model.Drift, .. model.Noise, .. guess], model);
        int n = stateNames.Length;
        var stops = objective.ReadStops(model, start);
        var problem = new Problem
        {
            Name = ReadName(),
            Horizon = horizon,
            Radicands = SquareRoots.Radicands(model),
            StateNames = stateNames.AsReadOnly(),
            ControlNames = controlNames.AsReadOnly(),
            NoiseNames = noiseNames,
            NoiseCount = noiseNames.Length,
            Discount = objective.Discount,
            IsReward = objective.IsReward,
            Stops = stops,
            Running = objective.AsCost(formulas[0]),
            Terminal = AtHorizon(objective.AsCost(formulas[1]), horizon, model),
            Drift = formulas[2..(2 + n)],
            Noise = formulas[(2 + n)..(2 + 2 * n)],
            Guess = formulas[(2 + 2 * n)..],
            Lower = Array.ConvertAll(bounds.Lower, bound => bound.IsConstant ? bound.Value : double.NegativeInfinity),
            Upper = Array.ConvertAll(bounds.Upper, bound => bound.IsConstant ? bound.Value : double.PositiveInfinity),
            Bounds = bounds,
            Constraints = new ConstraintReader(file, start, horizon).Read(stops),
            Periods = ReadPeriods(),
            Start = start,
            Settings = ReadSettings(),
            Source = source with { Tables = file.Values.Tables.Used, Folder = null },
            Scope = file.Scope,
            Model = model,
        };
        problem.Filter = SafetyFilter.Of(problem);
        problem.Structure = StructureDetection.Of(problem);
        problem.Warnings = [.. file.Scope.Warnings.Distinct(), .. Review.Run(problem), .. Rates.Warnings(problem)];
        return problem;
    }

    private static Node AtHorizon(Node cost, double horizon, Model model)
    {
        if (!cost.DependsOn(Role.Time))
            return cost;
        var final = Tape.Substitute([cost], [Node.Time], [horizon])[0];
        return new Tape(final).Nodes.Any(node => !double.IsFinite(node.Value) || (node.Op == Op.Divide && node.Right.Is(0)))
            ? throw model.TerminalCost!.Value.Error("the terminal cost is not finite when t is the horizon")
            : final;
    }

    private string ReadName() => file["name"]?.Value is { } name
        ? name.AsText ?? throw name.Error("the name must be text in quotes")
        : Path.GetFileNameWithoutExtension(source.File);

    private double ReadHorizon() =>
        file.Scope.Find("horizon")!.Value!.Numbers!.Data is [> 0 and var horizon]
        ? horizon
        : throw file.Horizon.Error("the horizon must be one positive number, or inf");

    /// <summary>An option of some variables, for every entry of their vector.</summary>
    private Node[] ForEach(List<Variable> variables, string option, Node absent, Role roles = Role.None) =>
    [
        .. variables.SelectMany(variable => variable[option] is { } item
            ? file.Values.ReadVector(
                item, variable.Size, new($"the {option} of {variable.Name}", roles, option is "min" or "max"))
            : Enumerable.Repeat(absent, variable.Size)),
    ];

    /// <summary>Bounds that are formulas are checked at the mean start.</summary>
    private ControlBounds ReadBounds(InitialLaw start)
    {
        var bounds = new ControlBounds(
            ForEach(file.Controls, "min", double.NegativeInfinity, Role.Time | Role.State),
            ForEach(file.Controls, "max", double.PositiveInfinity, Role.Time | Role.State));
        double[] lower = new Interpreter(bounds.Lower).Evaluate(new Point(0, start.Mean));
        double[] upper = new Interpreter(bounds.Upper).Evaluate(new Point(0, start.Mean));
        for (int i = 0; i < lower.Length; i++)
        {
            if (!(lower[i] <= upper[i]) || double.IsPositiveInfinity(lower[i]) || double.IsNegativeInfinity(upper[i]))
            {
                throw Owner(file.Controls, i).Field.Error(
                    $"no value of {controlNames[i]} lies between its min and its max; swap or widen them");
            }
        }
        return bounds;
    }

    private double[] ReadPeriods()
    {
        double[] periods = Array.ConvertAll(ForEach(file.States, "period", Node.Zero), period => period.Value);
        return Array.FindIndex(periods, period => period < 0) is >= 0 and var i
            ? throw Owner(file.States, i)["period"]!.Error("a period must be positive, or 0 for an entry that is not an angle")
            : periods;
    }

    private static Variable Owner(List<Variable> variables, int entry) =>
        variables.FindLast(variable => variable.First <= entry)!;

    private Model ReadModel(ObjectiveReader objective)
    {
        string[] keys = [.. file.States.Select(state => "d" + state.Name)];
        if (file.Members("dynamics").FirstOrDefault(field => !keys.Contains(field.Key)) is { } stray)
        {
            throw stray.Error($"'{FormulaText.Abridge(stray.Key)}' is not the differential of a state; "
                + Spelling.Suggest(keys.Contains("d" + stray.Key) ? "d" + stray.Key : stray.Key, keys));
        }
        Node[] differentials = [.. file.States.SelectMany(ReadEquation)];
        var fields = file["dynamics"]!.Value.Fields!;
        Field[] equations = [.. file.States.SelectMany(state => Enumerable.Repeat(fields["d" + state.Name], state.Size))];
        var (drift, noise) = Model.Split(differentials, noiseNames.Length);
        CheckLinear(differentials, Model.Quiet(noise, noiseNames.Length), equations);
        for (int i = 0; i < differentials.Length; i++)
            objective.RefuseTime(differentials[i], equations[i].Value, $"the equation of {stateNames[i]}");
        return new Model(drift, noise, objective.Read("running", Role.Control), objective.Read("terminal", Role.None),
            equations, objective.Term("running"), objective.Term("terminal"));
    }

    private Node[] ReadEquation(Variable state)
    {
        var equation = file.Equations.GetValueOrDefault("d" + state.Name)
            ?? throw state.Field.Error($"{state.Name} has no equation; add d{state.Name} = \"(...)*dt\" under [dynamics]");
        var value = file.Scope.Resolve(equation);
        return value.IsScalar && value[0].Is(0) ? [.. Enumerable.Repeat(Node.Zero, state.Size)]
            : value.Width == 1 && value.Height == state.Size ? value.Entries
            : throw new InputException(
                $"{equation.Name} is {value.Shape}, but {state.Name} is {file.Scope.Find(state.Name)!.Value!.Shape}"
                + (value.Count == state.Size ? "; separate the entries with ';'" : ""), equation.Location);
    }

    /// <summary>Each differential must be of first degree in dt and dW, with no rest when these are zero.</summary>
    private void CheckLinear(Node[] differentials, Node[] rests, Field[] equations)
    {
        int[] degrees = Degrees.Of(differentials, Role.TimeStep | Role.Noise);
        for (int i = 0; i < differentials.Length; i++)
        {
            string? fault = degrees[i] > 1 ? "is not linear in dt and the noises (dW already has the size of sqrt(dt))"
                : rests[i].Is(0) ? null
                : "has a term with neither dt nor a noise";
            if (fault is not null)
                throw equations[i].Value.Error($"d{stateNames[i]} {fault}; write it as (...)*dt + (...)*dW");
        }
    }

    private List<Setting> ReadSettings() =>
    [
        .. (file["solver"]?.Known("[solver]") ?? []).Select(pair => new Setting(
            pair.Key,
            [.. (pair.Value.Value.List ?? [pair.Value.Value]).Select(item =>
                item.AsText ?? throw item.Error("a setting is a number, a word in quotes or a flat array of them"))],
            pair.Value.Location)),
    ];
}
