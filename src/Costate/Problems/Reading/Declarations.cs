using Costate.Formulas;

namespace Costate.Problems;

/// <summary>A declared state, control or noise: a stretch of the vector x, u or dW.</summary>
internal sealed record Variable(Field Field, Dictionary<string, Field> Options, int First, int Size)
{
    public string Name => Field.Key;

    public IEnumerable<string> EntryNames => Size == 1 ? [Name] : Enumerable.Range(1, Size).Select(k => $"{Name}[{k}]");

    public Item? this[string option] => Options.GetValueOrDefault(option)?.Value;
}

/// <summary>The sections of a problem file, with every name in them entered in a scope and evaluated.</summary>
internal sealed class Declarations
{
    public const Role Everything = Role.Time | Role.TimeStep | Role.State | Role.Control | Role.Noise;

    private static readonly string[] Keys =
    [
        "name", "horizon", "parameters", "states", "initial", "controls", "noise", "definitions", "dynamics", "cost", "reward",
        "stop", "constraints", "solver",
    ];

    private readonly Dictionary<string, Field> sections;
    private readonly List<Symbol> symbols = [];

    public Declarations(ProblemSource source, TableFiles tables)
    {
        var root = new TomlReader(new SourceText(source.File, source.Text), source.Edition).Read();
        (Top, Edition) = (new Field("the problem", root.Location, root), source.Edition);
        sections = Top.Known("", Keys);
        Values = new ValueReader(tables, Scope);
        DeclareParameters(source);
        States = DeclareVariables("states", SymbolKind.State, Role.State, "size", "mean", "std", "cov", "period", "min", "max");
        Controls = DeclareVariables("controls", SymbolKind.Control, Role.Control, "size", "min", "max", "guess");
        Noises = DeclareVariables("noise", SymbolKind.Noise, Role.Noise, "size", "correlation");
        foreach (var field in Members("definitions"))
            Declare(field, SymbolKind.Definition, new Context(field.Key, Everything));
        // One equation may use another, as in dwealth = "shares*dprice", unless its key is also the name of something else.
        foreach (var field in Members("dynamics"))
        {
            var equation = Define(field, SymbolKind.Equation, new Context(field.Key, Everything));
            bool isState = field.Key is ['d', .. var state] && Scope.Find(state) is { Kind: SymbolKind.State };
            Equations[field.Key] = isState && Scope.Find(field.Key) is null ? Scope.Declare(equation) : equation;
        }
        foreach (var symbol in symbols)
            Scope.Resolve(symbol);
    }

    public Scope Scope { get; } = new();

    public ValueReader Values { get; }

    /// <summary>The whole file.</summary>
    public Field Top { get; }

    public Item Horizon { get; private set; } = null!;

    public List<Variable> States { get; }

    public List<Variable> Controls { get; }

    public List<Variable> Noises { get; }

    public Dictionary<string, Symbol> Equations { get; } = [];

    public Edition Edition { get; }

    public Field? this[string section] => sections.GetValueOrDefault(section);

    public IEnumerable<Field> Members(string section) => this[section]?.Members($"[{section}]") ?? [];

    private Symbol Define(Field field, SymbolKind kind, Context context) =>
        new(field.Key, kind, field.Location, field.Value.Formulas, () => Values.Read(field.Value, context));

    private void Declare(Field field, SymbolKind kind, Context context) =>
        symbols.Add(Scope.Declare(Define(field, kind, context)));

    private void DeclareParameters(ProblemSource source)
    {
        var horizon = this["horizon"] ?? throw Top.Error(Members("parameters").Any(field => field.Key == "horizon")
            ? "'horizon' stands under [parameters]; move it to the top of the file, above the first section"
            : "the final time is missing; add a line such as horizon = 1 at the top of the file");
        List<Field> fields = [horizon with { Key = "horizon" }, .. Members("parameters")];
        foreach (var (name, formula) in source.Overrides)
        {
            var flag = new SourceLocation($"--set {FormulaText.Abridge(name)}");
            int index = fields.FindIndex(field => field.Key == Lexer.PlainName(name));
            if (index < 0)
            {
                throw new InputException(
                    $"there is no such parameter; {Spelling.Suggest(name, fields.Select(field => field.Key))}", flag);
            }
            var edition = source.FirstEditionOverrides.Contains(name) ? Edition.First : Edition.Current;
            var text = FormulaText.At(formula, flag) with { Edition = edition };
            fields[index] = new Field(fields[index].Key, flag, Replacement(fields[index].Value, text, flag));
        }
        Horizon = fields[0].Value;
        foreach (var field in fields)
            Declare(field, SymbolKind.Parameter, new($"the parameter {field.Key}", AllowsInfinity: true) { IsParameter = true });
    }

    /// <summary>A flat array in the file is a column, so the same spelling in an override is one too.</summary>
    private static Item Replacement(Item original, FormulaText formula, SourceLocation flag)
    {
        bool isColumn = original.List?.TrueForAll(entry => entry.List is null) ?? false;
        bool isFlat = formula.Tokens is [{ Text: "[" }, .. var inner, { Text: "]" }, _]
            && !inner.Exists(token => token.Text is ";" or "[" or "]" || token.Gap == Gap.Line);
        var transposed = FormulaText.At(formula.Text + "\n'", flag) with { Edition = formula.Edition };
        return new Item(flag) { Text = isColumn && isFlat ? transposed : formula };
    }

    /// <summary>
    /// The list is filled as the symbols are resolved: each in turn, since its place follows from the sizes before it.
    /// </summary>
    private List<Variable> DeclareVariables(string section, SymbolKind kind, Role role, params string[] keys)
    {
        var variables = new List<Variable>();
        Symbol? previous = null;
        foreach (var field in Members(section))
        {
            if (Members(section).Skip(Limits.Dimension).Any())
                throw field.Error($"[{section}] has over {Limits.Dimension} entries, which is the limit");
            var options = field.Known($"{field.Key} = {{ {(kind == SymbolKind.State ? "mean = 0" : "size = 1")} }}", keys);
            var size = options.GetValueOrDefault("size")?.Value;
            var correlation = options.GetValueOrDefault("correlation")?.Value;
            IEnumerable<FormulaText> needs =
                [.. size?.Formulas ?? [], .. correlation?.Formulas ?? [], FormulaText.At(previous?.Name ?? "", null)];
            string name = (kind == SymbolKind.Noise ? "d" : "") + field.Key;
            symbols.Add(previous = Scope.Declare(new Symbol(name, kind, field.Location, needs, () =>
            {
                int first = variables is [.., var last] ? last.First + last.Size : 0;
                int? count = size is null ? null : ReadSize(size);
                var mixing = correlation is null ? null : Correlations.Mixing(correlation, field.Key, count, Values);
                variables.Add(new Variable(field, options, first, mixing?.Width ?? count ?? 1));
                if (first + variables[^1].Size > Limits.Dimension)
                    throw field.Error($"[{section}] has over {Limits.Dimension} entries in all, which is the limit");
                var entries = Node.Variables(role, variables[^1].Size, first);
                return NodeMatrix.Column(mixing is null ? entries : Node.Product(mixing, entries));
            })));
        }
        return variables;
    }

    private int ReadSize(Item item) =>
        Values.ReadScalar(item, new Context("a size")).Value is >= 1 and <= Limits.Dimension and var n && double.IsInteger(n)
            ? (int)n
            : throw item.Error($"a size must be a whole number from 1 to {Limits.Dimension}");
}
