using System.Globalization;

namespace Costate.Formulas;

/// <summary>
/// Reads a formula by recursive descent and makes its value on the way. Precedence is MATLAB's: powers and transposes from
/// left to right, then signs, products, sums, comparisons, &amp; and |. Only brackets recurse, and their depth is limited.
/// </summary>
internal sealed partial class Parser(FormulaText formula, Scope scope, Context context)
{
    private readonly List<Token> tokens = formula.Tokens;
    private readonly Algebra algebra = scope.Algebra;
    private int at;
    private int depth;

    /// <summary>Whether the innermost bracket is that of a matrix, where a space can end an entry.</summary>
    private bool isInMatrix;

    /// <summary>Whether this is a branch that a constant condition rules out, where constants need not be finite.</summary>
    private bool isUntaken;

    private Token Next => tokens[at];

    private bool IsDetached => isInMatrix && Next.Gap != Gap.None;

    /// <summary>Whether a line of a matrix ends before the next token.</summary>
    private bool IsOnNewRow => isInMatrix && Next.Gap == Gap.Line && formula.Edition > Edition.First;

    public NodeMatrix Read()
    {
        if (Next.Kind == TokenKind.End)
            throw formula.Error(0, "the formula is empty");
        Backslashes.CheckEscapes(formula, scope);
        var value = Expression();
        if (Next.Is(";") && tokens[at + 1].Kind == TokenKind.End)
            at++;
        if (Next.Kind != TokenKind.End)
            throw Stray("");
        CheckPythonSubscripts();
        return value;
    }

    private NodeMatrix Expression() => Joined("|", () => Joined("&", Comparison));

    private NodeMatrix Joined(string connective, Func<NodeMatrix> operand)
    {
        int start = Next.Start;
        var value = operand();
        while (Next.Is(connective))
            value = Combine(start, value, tokens[at++], operand());
        return value;
    }

    private NodeMatrix Comparison()
    {
        int start = Next.Start;
        var value = Sum();
        if (!Compares(Next))
            return value;
        value = Combine(start, value, tokens[at++], Sum());
        // MATLAB would compare the 0 or 1 of the first comparison.
        return Compares(Next) ? throw formula.Error(Next.Start, "comparisons do not chain; write a < x & x < b") : value;

        static bool Compares(Token token) =>
            token is { Kind: TokenKind.Symbol, Text: "<" or "<=" or ">" or ">=" or "==" or "~=" };
    }

    private NodeMatrix Sum()
    {
        int start = Next.Start;
        var sum = Product();
        // As in MATLAB, [a -b] has two entries, and [a - b] one.
        while ((Next.Is("+") || Next.Is("-")) && !IsOnNewRow && !(IsDetached && tokens[at + 1].Gap == Gap.None))
            sum = Combine(start, sum, tokens[at++], Product());
        return sum;
    }

    private NodeMatrix Product()
    {
        int start = Next.Start;
        var product = Signed(Power);
        while (Next is { Kind: TokenKind.Symbol, Text: "*" or "/" or "\\" or ".*" or "./" })
        {
            var symbol = tokens[at++];
            if (symbol.Is("\\"))
                Backslashes.CheckLatex(formula, product, Next);
            var factor = Signed(Power);
            CheckPythonProduct(product, symbol, factor);
            product = Combine(start, product, symbol, factor);
        }
        return product;
    }

    private NodeMatrix Signed(Func<NodeMatrix> operand)
    {
        var first = Next;
        bool isNegative = false;
        while (Next.Is("+") || Next.Is("-"))
            isNegative ^= tokens[at++].Is("-");
        int negations = 0;
        for (; Next.Is("~"); at++)
            negations++;
        var value = operand();
        for (; negations > 0; negations--)
            value = Located(first, () => algebra.Not(value));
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
            value = Raise(start, value, symbol, symbol.IsPostfix ? Indexed : Exponent);
        }
        return value;
    }

    /// <summary>What is raised in print belongs to the value before it, so 2^x² is 2^(x²).</summary>
    private NodeMatrix Exponent()
    {
        int start = Next.Start;
        var value = Indexed();
        while (Next.IsPostfix)
            value = Raise(start, value, tokens[at++], Indexed);
        return value;
    }

    private NodeMatrix Raise(int start, NodeMatrix value, Token symbol, Func<NodeMatrix> exponent) => symbol.Is("'")
        ? Subscripts(Located(symbol, () => value.Transpose(algebra.Budget)), start)
        : Combine(start, value, symbol, Signed(exponent));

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
            return token.Is("(") ? Bracketed(")", Expression) : Bracketed("]", Rows, isMatrix: true);
        throw formula.Error(token.Start, Hints.ForMissingValue(tokens, at));
    }

    private NodeMatrix Combine(int start, NodeMatrix left, Token symbol, NodeMatrix right)
    {
        var value = Located(symbol, () => algebra.Apply(symbol.Text, left, right));
        var divisor = symbol.Text switch { "/" or "./" => right, "\\" when left.IsScalar => left, _ => null };
        if (divisor is not null && !isUntaken && Enumerable.Range(0, divisor.Count).Any(divisor.IsZero))
            throw formula.Error(symbol.Start, "this divides by zero", isAboutValues: true);
        bool isSolved = !left.IsScalar && (symbol.Is("\\") || (symbol.Is("^") && right[0].Value < 0));
        var fragment = new Fragment(formula, start, tokens[at - 1].End, value)
        {
            IsComposite = isSolved,
            Factoring = isSolved ? new([left, right], "singular") : null,
        };
        return Checked(fragment, [left, right], canFail: symbol.Text is "/" or "./" or "\\" or "^" or ".^" or "**");
    }

    /// <summary>Refuses a constant that is not finite, and notes a varying value that may come to be so.</summary>
    private NodeMatrix Checked(Fragment fragment, List<NodeMatrix> operands, bool canFail)
    {
        var value = fragment.Value;
        bool inheritsInfinity = context.AllowsInfinity && operands.Exists(operand => operand.Numbers is { IsFinite: false });
        foreach (double number in isUntaken ? [] : value.Numbers?.Data ?? Array.ConvertAll(value.Entries, entry => entry.Value))
        {
            if (double.IsNaN(number) || (double.IsInfinity(number) && !inheritsInfinity))
            {
                throw formula.Error(fragment.Start, fragment.Factoring is { Fault: var fault }
                    ? $"the matrix in '{fragment.Text}' is {fault}; check its entries"
                    : $"'{fragment.Text}' is {(double.IsNaN(number) ? "not a real number" : "infinite")}", isAboutValues: true);
            }
        }
        if (canFail && value.Numbers is null)
            scope.Fragments.Add(fragment);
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
            throw formula.Error(token.Start, fault.Reason, fault.IsAboutValues);
        }
    }
}
