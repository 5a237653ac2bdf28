using System.Globalization;

namespace Costate.Formulas;

/// <summary>
/// Reads a formula by recursive descent and makes its value on the way. Precedence is MATLAB's: powers and transposes from
/// left to right, then signs, products and sums. Only brackets recurse, and their depth is limited.
/// </summary>
internal sealed partial class Parser(FormulaText formula, Scope scope, Context context)
{
    private readonly List<Token> tokens = formula.Tokens;
    private readonly Algebra algebra = scope.Algebra;
    private int at;
    private int depth;

    /// <summary>Whether the innermost bracket is that of a matrix, where a space can end an entry.</summary>
    private bool isInMatrix;

    private Token Next => tokens[at];

    private bool IsDetached => isInMatrix && Next.Gap != Gap.None;

    public NodeMatrix Read()
    {
        if (Next.Kind == TokenKind.End)
            throw formula.Error(0, "the formula is empty");
        var value = Sum();
        if (Next.Is(";") && tokens[at + 1].Kind == TokenKind.End)
            at++;
        return Next.Kind == TokenKind.End ? value : throw Stray("");
    }

    private NodeMatrix Sum()
    {
        int start = Next.Start;
        var sum = Product();
        // As in MATLAB, [a -b] has two entries, and [a - b] one.
        while ((Next.Is("+") || Next.Is("-")) && !(IsDetached && tokens[at + 1].Gap == Gap.None))
            sum = Combine(start, sum, tokens[at++], Product());
        return sum;
    }

    private NodeMatrix Product()
    {
        int start = Next.Start;
        var product = Signed(Power);
        while (Next is { Kind: TokenKind.Symbol, Text: "*" or "/" or ".*" or "./" })
            product = Combine(start, product, tokens[at++], Signed(Power));
        return product;
    }

    private NodeMatrix Signed(Func<NodeMatrix> operand)
    {
        var first = Next;
        bool isNegative = false;
        while (Next.Is("+") || Next.Is("-"))
            isNegative ^= tokens[at++].Is("-");
        var value = operand();
        return isNegative ? Located(first, () => algebra.Map(Op.Negate, value)) : value;
    }

    private NodeMatrix Power()
    {
        int start = Next.Start;
        var value = Indexed();
        bool isRaised = false;
        while (Next is { Kind: TokenKind.Symbol, Text: "^" or ".^" or "**" or "'" })
        {
            var symbol = tokens[at++];
            if (symbol.Is("**") && isRaised)
                throw formula.Error(symbol.Start, "Python and MATLAB read a power of a power differently; add brackets");
            isRaised |= !symbol.Is("'");
            value = symbol.Is("'")
                ? Subscripts(Located(symbol, () => value.Transpose(algebra.Budget)), start)
                : Combine(start, value, symbol, Signed(Indexed));
        }
        return value;
    }

    private NodeMatrix Indexed()
    {
        int start = Next.Start;
        return Subscripts(Primary(), start);
    }

    private NodeMatrix Primary()
    {
        var token = Next;
        if (token.Kind == TokenKind.Name)
            return Named();
        if (token.Kind == TokenKind.Number)
        {
            at++;
            double number = double.Parse(token.Text, CultureInfo.InvariantCulture);
            return double.IsFinite(number)
                ? NodeMatrix.Scalar(number)
                : throw formula.Error(token.Start, "this number is too large");
        }
        if (token.Is("(") || token.Is("["))
            return token.Is("(") ? Bracketed(")", Sum) : Bracketed("]", Rows, isMatrix: true);
        throw formula.Error(token.Start, token.Kind == TokenKind.End
            ? $"the formula ends too soon; a value is missing after '{tokens[at - 1].Text}'"
            : $"expected a number, a name or a bracket, not '{token.Text}'");
    }

    private NodeMatrix Named()
    {
        var name = tokens[at++];
        var symbol = scope.Find(name.Text);
        if (Next.Is("(") && Functions.Exists(name.Text) && !(IsDetached && symbol is not null))
            return Call(name);
        if (name.Text == "end" && symbol is null && lastIndex > 0)
            return NodeMatrix.Scalar(lastIndex);
        bool isApplied = Next.Is("(") && !IsDetached;
        if (symbol is null)
            throw formula.Error(name.Start, isApplied ? Hints.ForFunction(name.Text) : Hints.ForName(name.Text, scope));
        var value = scope.Resolve(symbol);
        CheckUse(name, value);
        return isApplied ? RoundSubscript(name, value) : value;
    }

    private void CheckUse(Token name, NodeMatrix value)
    {
        var forbidden = value.Uses & ~context.Roles;
        if (forbidden != Role.None)
        {
            string what = (forbidden & (Role.TimeStep | Role.Noise)) != 0 ? "dt or a noise"
                : (forbidden & Role.Control) != 0 ? "a control" : (forbidden & Role.State) != 0 ? "a state" : "time";
            string advice = context.AllowsInfinity ? "; a formula that varies belongs under [definitions]" : "";
            throw formula.Error(
                name.Start, $"{context.Subject} cannot depend on {what}, as it does through '{name.Text}'{advice}");
        }
        Located(name, () => Touch(value));
        if (!context.AllowsInfinity && value.Numbers is { IsFinite: false })
            throw formula.Error(name.Start, $"'{name.Text}' is infinite, which only the min or max of a control may be");
    }

    /// <summary>Each use of a name scans its value, which is work too.</summary>
    private NodeMatrix Touch(NodeMatrix value)
    {
        algebra.Budget.SpendArithmetic(5.0 * value.Count);
        return value;
    }

    private NodeMatrix Call(Token name)
    {
        var arguments = Bracketed(")", () => Separated(_ => Sum()));
        var value = Located(name, () => Functions.Call(name.Text, [.. arguments], algebra));
        return Checked(name.Start, value, arguments, canFail: true);
    }

    private NodeMatrix Combine(int start, NodeMatrix left, Token symbol, NodeMatrix right)
    {
        var value = Located(symbol, () => algebra.Apply(symbol.Text, left, right));
        return Checked(start, value, [left, right], canFail: symbol.Text is "/" or "./" or "^" or ".^" or "**");
    }

    /// <summary>Refuses a constant that is not finite, and notes a varying value that may come to be so.</summary>
    private NodeMatrix Checked(int start, NodeMatrix value, List<NodeMatrix> operands, bool canFail)
    {
        int end = tokens[at - 1].End;
        bool inheritsInfinity = context.AllowsInfinity && operands.Exists(operand => operand.Numbers is { IsFinite: false });
        foreach (double number in value.Numbers?.Data ?? Array.ConvertAll(value.Entries, entry => entry.Value))
        {
            if (double.IsNaN(number) || (double.IsInfinity(number) && !inheritsInfinity))
            {
                throw formula.Error(
                    start, $"'{formula.Quote(start, end)}' is {(double.IsNaN(number) ? "not a real number" : "infinite")}");
            }
        }
        if (canFail && value.Numbers is null)
            scope.Fragments.Add(new Fragment(formula, start, end, value));
        return value;
    }

    private List<T> Separated<T>(Func<int, T> item)
    {
        List<T> items = [item(0)];
        for (; Next.Is(","); items.Add(item(items.Count)))
            at++;
        return items;
    }

    private T Bracketed<T>(string closer, Func<T> content, bool isMatrix = false)
    {
        var opener = tokens[at++];
        if (++depth > Limits.Nesting)
        {
            throw formula.Error(
                opener.Start, $"brackets nest over {Limits.Nesting} deep; name the inner parts under [definitions]");
        }
        bool wasInMatrix = isInMatrix;
        isInMatrix = isMatrix;
        var value = content();
        if (Next.Kind == TokenKind.End)
            throw formula.Error(opener.Start, $"this '{opener.Text}' is never closed; add a '{closer}'");
        if (!Next.Is(closer))
            throw Stray($"'{closer}'");
        (at, depth, isInMatrix) = (at + 1, depth - 1, wasInMatrix);
        return value;
    }

    private InputException Stray(string expected) => formula.Error(Next.Start, Hints.ForStray(formula, at, expected));

    private NodeMatrix Located(Token token, Func<NodeMatrix> operation)
    {
        try
        {
            return operation();
        }
        catch (InputException fault) when (fault.Location is null)
        {
            throw formula.Error(token.Start, fault.Reason);
        }
    }
}
