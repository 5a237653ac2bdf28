namespace Costate.Formulas;

internal enum SymbolKind
{
    BuiltIn,
    Parameter,
    State,
    Control,
    Noise,
    Definition,
    Equation,
}

/// <summary>A name that formulas may use.</summary>
/// <param name="Name">Its plain spelling.</param>
/// <param name="Kind">What it stands for.</param>
/// <param name="Location">Where it is declared.</param>
/// <param name="Formulas">The formulas that its value is made from.</param>
/// <param name="Evaluate">Makes the value, once all names in those formulas have theirs.</param>
internal sealed record Symbol(
    string Name, SymbolKind Kind, SourceLocation? Location, IEnumerable<FormulaText> Formulas, Func<NodeMatrix> Evaluate)
{
    public NodeMatrix? Value { get; set; }
}

/// <summary>A stretch of a formula, from Start to before End, whose value may fail to be finite.</summary>
internal sealed record Fragment(FormulaText Formula, int Start, int End, NodeMatrix Value)
{
    /// <summary>Whether the value is made of operations in which a reader would not know the text again.</summary>
    public bool IsComposite { get; init; }

    /// <summary>Set if the value comes from factorising a matrix.</summary>
    public Factoring? Factoring { get; init; }

    public string Text => Formula.Quote(Start, End);
}

/// <summary>A factorisation in a formula.</summary>
/// <param name="Operands">The matrix, and any right-hand side.</param>
/// <param name="Fault">What the matrix is, if these are finite and the result is not.</param>
internal sealed record Factoring(IReadOnlyList<NodeMatrix> Operands, string Fault);

/// <summary>What a formula may depend on.</summary>
/// <param name="Subject">What the formula is, as a message names it.</param>
/// <param name="Roles">The variables that it may use.</param>
/// <param name="AllowsInfinity">Whether inf may stand in it, as in a bound.</param>
internal sealed record Context(string Subject, Role Roles = Role.None, bool AllowsInfinity = false)
{
    public bool IsParameter { get; init; }
}

/// <summary>The names of a problem. They may be declared in any order, and get their values when first needed.</summary>
internal sealed class Scope
{
    private readonly Dictionary<string, Symbol> symbols = [];
    private Dictionary<string, HashSet<FormulaText>> sources = [];

    public Scope()
    {
        foreach (string name in (string[])["t", "dt", "pi", "π", "inf", "Inf"])
        {
            Node value =
                name switch { "t" => Node.Time, "dt" => Node.TimeStep, "pi" or "π" => Math.PI, _ => double.PositiveInfinity };
            symbols[name] = new Symbol(name, SymbolKind.BuiltIn, null, [], () => NodeMatrix.Scalar(value));
        }
    }

    public Algebra Algebra { get; private set; } = new(new Budget());

    /// <summary>The fragments of all formulas read so far, inner ones first.</summary>
    public List<Fragment> Fragments { get; private set; } = [];

    /// <summary>What was read in a way that the user may not have meant.</summary>
    public List<string> Warnings { get; private set; } = [];

    public IEnumerable<string> Names => symbols.Keys;

    /// <summary>The same names, for reading more formulas without a trace in this scope.</summary>
    public Scope Copy()
    {
        var copy = (Scope)MemberwiseClone();
        (copy.Algebra, copy.Fragments, copy.Warnings, copy.sources) = (new(new Budget()), [], [], []);
        return copy;
    }

    public Symbol? Find(string name) => symbols.GetValueOrDefault(name);

    /// <summary>
    /// The symbol that a token of a formula stands for, if any. A declared name wins over a function, except on the way to its
    /// own value, as in norm = "norm(x)".
    /// </summary>
    public Symbol? Meaning(FormulaText formula, int index)
    {
        if (formula.Tokens[index] is not { Kind: TokenKind.Name, Module: null } name || Find(name.Text) is not { } symbol)
            return null;
        bool isCall = formula.Tokens[index + 1].Is("(") && Functions.IsOfFirstEdition(name.Text)
            && (formula.Edition == Edition.First || IsMadeFrom(symbol, formula));
        return isCall ? null : symbol;
    }

    public bool Has(SymbolKind kind) => symbols.Values.Any(symbol => symbol.Kind == kind);

    /// <summary>Adds a name. It may hide pi, which is the usual name of a portfolio, but not t or dt.</summary>
    public Symbol Declare(Symbol symbol)
    {
        string name = FormulaText.Abridge(symbol.Name);
        if (!Lexer.IsName(symbol.Name))
        {
            throw new InputException(
                $"'{name}' cannot be a name; use letters, digits and _, and start with a letter", symbol.Location);
        }
        if (name is "t" or "dt")
            throw new InputException($"'{name}' is kept for time; choose another name", symbol.Location);
        if (Find(symbol.Name) is { Kind: not SymbolKind.BuiltIn } first)
        {
            string where = first.Location is { Line: > 0 and var line } ? $" on line {line}" : "";
            throw new InputException($"'{name}' is already declared{where}; choose another name", symbol.Location);
        }
        return symbols[symbol.Name] = symbol;
    }

    public NodeMatrix Evaluate(FormulaText formula, Context context) => new Parser(formula, this, context).Read();

    /// <summary>
    /// The symbol's value. Those that it needs come first, by a loop, so that no chain is too long for the stack.
    /// </summary>
    public NodeMatrix Resolve(Symbol symbol)
    {
        if (symbol.Value is not null)
            return symbol.Value;
        List<Symbol> path = [symbol];
        List<IEnumerator<Symbol>> needs = [Needs(symbol).GetEnumerator()];
        var entered = new HashSet<Symbol>(ReferenceEqualityComparer.Instance) { symbol };
        while (path.Count > 0)
        {
            if (!needs[^1].MoveNext())
            {
                path[^1].Value = path[^1].Evaluate();
                path.RemoveAt(path.Count - 1);
                needs.RemoveAt(path.Count);
            }
            else if (needs[^1].Current is { Value: null } next)
            {
                if (!entered.Add(next))
                    throw Circle([.. path.Select(step => step.Name).SkipWhile(name => name != next.Name), next.Name], next);
                path.Add(next);
                needs.Add(Needs(next).GetEnumerator());
            }
        }
        return symbol.Value!;
    }

    private static InputException Circle(string[] names, Symbol symbol) => new(
        $"'{symbol.Name}' is defined in terms of itself ({FormulaText.Abridge(string.Join(" -> ", names))}); "
        + (names.FirstOrDefault(Functions.Exists) is { } name ? Hints.ForHiddenFunction(name) : "break the circle"),
        symbol.Location);

    private bool IsMadeFrom(Symbol symbol, FormulaText formula) =>
        (sources.GetValueOrDefault(symbol.Name) ?? (sources[symbol.Name] = Sources(symbol))).Contains(formula);

    /// <summary>The formulas of a symbol and of every name that they mention, however indirectly.</summary>
    private HashSet<FormulaText> Sources(Symbol symbol)
    {
        var found = new HashSet<FormulaText>(ReferenceEqualityComparer.Instance);
        var seen = new HashSet<string> { symbol.Name };
        for (var pending = new Stack<Symbol>([symbol]); pending.TryPop(out var next);)
        {
            found.UnionWith(next.Formulas);
            foreach (var token in next.Formulas.SelectMany(formula => formula.Tokens))
            {
                if (token is { Kind: TokenKind.Name, Module: null } && Find(token.Text) is { } needed && seen.Add(needed.Name))
                    pending.Push(needed);
            }
        }
        return found;
    }

    private IEnumerable<Symbol> Needs(Symbol symbol)
    {
        foreach (var formula in symbol.Formulas)
        {
            for (int i = 0; i < formula.Tokens.Count; i++)
            {
                if (Meaning(formula, i) is { } needed)
                    yield return needed;
            }
        }
    }
}
