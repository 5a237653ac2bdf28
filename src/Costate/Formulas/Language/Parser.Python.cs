namespace Costate.Formulas;

// A formula that names one of Python's modules may mean Python's operators and indices too. It is refused where they would give
// another value than MATLAB's, and read where only MATLAB's make sense.
internal sealed partial class Parser
{
    private readonly bool isPython = formula.Tokens.Exists(token => token.Module == Lexer.Python);

    /// <summary>Python has no ', so a formula with one was written for MATLAB's operators.</summary>
    private readonly bool hasPrime = formula.Tokens.Exists(token => token.Is("'") && formula.Written(token) != '.');

    /// <summary>Whether this is within a function such as np.sum, whose result does not show the shape of its argument.</summary>
    private bool isInArrayFunction;

    /// <summary>Whether an index was the length of its array, which is past the end in Python.</summary>
    private bool countsFromOne;

    private Token? firstSubscript;

    private List<NodeMatrix> PythonArguments(Token name)
    {
        bool wasInArrayFunction = isInArrayFunction;
        bool isTuple = name.Text is "ones" or "zeros" && tokens[at + 1].Is("(") && Encloses(",", at + 2);
        isInArrayFunction |= !NumPy.IsEntryByEntry(name.Text);
        var arguments = isTuple ? Bracketed(")", List) : List();
        isInArrayFunction = wasInArrayFunction;
        return arguments;

        List<NodeMatrix> List() => Bracketed(")", () => Arguments(isBranching: name.Text == "where"));
    }

    private void NotePythonSubscript()
    {
        if (isInArrayFunction && Encloses(":", at + 1))
            throw formula.Error(Next.Start, NumPy.Subscript);
        firstSubscript ??= Next;
    }

    private void CheckPythonSubscripts()
    {
        if (isPython && firstSubscript is { } bracket && !countsFromOne)
            throw formula.Error(bracket.Start, NumPy.Subscript);
    }

    /// <summary>Python's A*x is a matrix and MATLAB's a column, so the sizes tell unless a function hides them.</summary>
    private void CheckPythonProduct(NodeMatrix a, Token symbol, NodeMatrix b)
    {
        if (!isPython || hasPrime || a.IsScalar || b.IsScalar)
            return;
        if (formula.Written(symbol) == '*' && (isInArrayFunction || (a.Height, a.Width) == (b.Height, b.Width)))
            throw formula.Error(symbol.Start, NumPy.Product);
        if (formula.Written(symbol) == '@' && a.Width == 1 && b.Height == 1)
            throw formula.Error(symbol.Start, NumPy.OuterProduct);
    }

    private void CheckPythonList(Token first, List<NodeMatrix> entries)
    {
        if (isInArrayFunction && !hasPrime && entries.Count > 1 && entries.Exists(entry => !entry.IsScalar))
            throw formula.Error(first.Start, NumPy.List);
    }
}
