namespace Costate.Formulas;

// Names and calls.
internal sealed partial class Parser
{
    /// <summary>The brackets that were found to hold indices, so that nested ones are not tried again and again.</summary>
    private readonly HashSet<int> subscripts = [];

    private NodeMatrix Named()
    {
        var symbol = scope.Meaning(formula, at);
        var name = tokens[at++];
        if (name.Module is not null)
            return Qualified(name);
        // In the first edition, a name that a function hides is still itself where a space parts it from the bracket.
        symbol ??= IsDetached ? scope.Find(name.Text) : null;
        if (symbol is null && Next.Is("(") && Functions.Exists(name.Text))
            return Call(name);
        if (name.Text == "end" && symbol is null && lastIndex > 0)
            return NodeMatrix.Scalar(lastIndex);
        bool isApplied = Next.Is("(") && !IsDetached;
        if (symbol is null)
            throw formula.Error(name.Start, isApplied ? Hints.ForFunction(name.Text) : Hints.ForName(name.Text, scope));
        if (isApplied && Functions.IsOfFirstEdition(name.Text) && FirstEditionCall(name, symbol) is { } call)
            return call;
        var value = Used(name, scope.Resolve(symbol));
        return !isApplied ? value : Functions.Exists(name.Text) ? HiddenCall(name, value) : RoundSubscript(name, value);
    }

    /// <summary>A name after a module is never one of the user's.</summary>
    private NodeMatrix Qualified(Token name)
    {
        if (Next.Is("(") && (name.Module == Lexer.Python || Functions.Exists(name.Text)) && NumPy.Constant(name.Text) is null)
            return Call(name);
        return NumPy.Constant(name.Text) is { } constant
            ? Used(name, NodeMatrix.Scalar(constant))
            : throw formula.Error(name.Start, Next.Is("(") ? Hints.ForFunction(name.Text) : Hints.ForModuleMember(name.Text));
    }

    /// <summary>
    /// Files of version 0.1 may declare max and also call max(x, 0). Such a call stands if its arguments cannot be indices.
    /// </summary>
    private NodeMatrix? FirstEditionCall(Token name, Symbol symbol)
    {
        var (opener, outerLastIndex, value) = (at, lastIndex, scope.Resolve(symbol));
        if (subscripts.Contains(opener) || Encloses(":", opener + 1) || (IsOfTime && symbol.Kind != SymbolKind.Parameter))
            return null;
        lastIndex = value.Count;
        var arguments = Bracketed(")", () => Arguments(isBranching: false));
        lastIndex = outerLastIndex;
        bool areIndices = arguments.TrueForAll(argument => argument is { IsVector: true, Numbers.Data: var numbers }
            && Array.TrueForAll(numbers, double.IsInteger)) && (!value.IsScalar || arguments is [{ IsScalar: true }]);
        // That version inverted only constants.
        if (areIndices || (name.Text == "inv" && arguments[0].Numbers is null))
        {
            subscripts.Add(at = opener);
            return null;
        }
        scope.Warnings.Add($"'{name.Text}' is declared, but {name.Text}(...) holds no index of it and is read as the function; "
            + $"write {Lexer.BuiltIn}.{name.Text}(...) if that is meant, and {name.Text}*(...) for a product");
        return Call(name, arguments);
    }

    /// <summary>
    /// Brackets after a declared name hold indices. If they cannot, the function of that name may have been meant.
    /// </summary>
    private NodeMatrix HiddenCall(Token name, NodeMatrix value)
    {
        try
        {
            return RoundSubscript(name, value);
        }
        catch (InputException fault) when (!fault.Reason.Contains(Lexer.BuiltIn, StringComparison.Ordinal))
        {
            throw formula.Error(name.Start, $"{Hints.ForHiddenFunction(name.Text)}. As it stands, {fault.Reason}");
        }
    }

    private NodeMatrix Used(Token name, NodeMatrix value)
    {
        var forbidden = value.Uses & ~context.Roles;
        if (forbidden != Role.None)
        {
            string what = (forbidden & (Role.TimeStep | Role.Noise)) != 0 ? "dt or a noise"
                : (forbidden & Role.Control) != 0 ? "a control" : (forbidden & Role.State) != 0 ? "a state" : "time";
            string advice = context.IsParameter ? "; a formula that varies belongs under [definitions]" : "";
            throw formula.Error(
                name.Start, $"{context.Subject} cannot depend on {what}, as it does through '{name.Text}'{advice}");
        }
        if (!context.AllowsInfinity && !isUntaken && value.Numbers is { IsFinite: false })
        {
            throw formula.Error(name.Start, $"'{name.Text}' is infinite, which only the min or max of a control may be; "
                + "write 1e100 for a limit that is never reached, and max(abs(x)) for norm(x, inf)");
        }
        return Located(name, () => Touch(value));
    }

    /// <summary>Each use of a name scans its value, which is work too.</summary>
    private NodeMatrix Touch(NodeMatrix value)
    {
        algebra.Budget.SpendArithmetic(5.0 * value.Count);
        return value;
    }

    private NodeMatrix Call(Token name) =>
        Call(name, name.Module == Lexer.Python ? PythonArguments(name) : Bracketed(")", () => Arguments(name.Text == "if")));

    private NodeMatrix Call(Token name, List<NodeMatrix> arguments)
    {
        var value = Located(name, () => name.Module == Lexer.Python
            ? NumPy.Call(name.Text, [.. arguments], algebra)
            : Functions.Call(name.Text, [.. arguments], algebra));
        var fragment = new Fragment(formula, name.Start, tokens[at - 1].End, value)
        {
            IsComposite = Functions.IsComposite(name.Text),
            Factoring = name.Text switch
            {
                "inv" or "solve" => new(arguments, "singular"),
                "chol" or "cholesky" => new(arguments, "not symmetric and positive definite"),
                _ => null,
            },
        };
        return Checked(fragment, arguments, canFail: true);
    }

    private List<NodeMatrix> Arguments(bool isBranching)
    {
        bool wasUntaken = isUntaken;
        NodeMatrix? first = null;
        var arguments = Separated(position =>
        {
            double untaken = position == 1 ? 0 : 1;
            isUntaken = wasUntaken
                || (isBranching && first is not null && Array.Exists(first.Entries, entry => entry.Is(untaken)));
            var argument = Next.Is("'") ? throw formula.Error(Next.Start, Hints.QuotedOption) : Expression();
            first ??= argument;
            return argument;
        });
        isUntaken = wasUntaken;
        return arguments;
    }
}
