using System.Globalization;
using Costate.Formulas;

namespace Costate.Policies;

/// <summary>How one language spells the few things that its template cannot hold: numbers, and the steps of formulas.</summary>
/// <param name="Template">The name of the embedded template.</param>
/// <param name="Infinity">+∞.</param>
/// <param name="NaN">Not a number.</param>
/// <param name="Function">The name to call for an operation that has no operator.</param>
/// <param name="Dot">The product of {1} numbers from place {0} of the table and the values from v[{2}] on.</param>
/// <param name="Branch">Opens the code for set {0} of the formulas.</param>
/// <param name="Statement">A line within it.</param>
/// <param name="BranchEnd">Closes it.</param>
/// <param name="Comment">A line of comment.</param>
internal sealed record Dialect(
    string Template, string Infinity, string NaN, Func<Op, string> Function, string Dot,
    string Branch, string Statement, string BranchEnd, string Comment)
{
    public bool IsC => Template == "policy.c.in";

    /// <summary>Whether numbers and functions are those of C's float.</summary>
    public bool IsSingle { get; private init; }

    public static Dialect Of(ExportLanguage language) => language switch
    {
        ExportLanguage.C => new(
            "policy.c.in", "INFINITY", "NAN", InC, "dot(NUMBERS + {0}, v + {2}, {1})",
            "    if (set == {0}) {{\n", "        {0};\n", "    }\n", "/* {0} */"),
        ExportLanguage.CSharp => new(
            "policy.cs.in", "double.PositiveInfinity", "double.NaN", InCSharp, "Dot({0}, v.Slice({2}, {1}))",
            "        if (set == {0})\n        {{\n", "            {0};\n", "        }\n", "// {0}"),
        ExportLanguage.Python => new(
            "policy.py.in", "np.inf", "np.nan", InPython, "_NUMBERS[{0}:][:{1}] @ v[{2}:][:{1}]",
            "    if which == {0}:\n", "        {0}\n", "", "# {0}"),
        _ => throw new ArgumentOutOfRangeException(nameof(language), language, "Not a language that policies export to."),
    };

    /// <summary>C on float. Macros and the template's own functions keep their names.</summary>
    public Dialect InSingle() => this with
    {
        IsSingle = true,
        Function = op => InC(op) + (op is Op.Locate or Op.Lookup || InC(op).EndsWith("_OF", StringComparison.Ordinal) ? "" : "f"),
    };

    /// <summary>The shortest literal that reads back as the same double.</summary>
    public string Literal(double value)
    {
        if (!double.IsFinite(value))
            return double.IsNaN(value) ? NaN : value > 0 ? Infinity : "-" + Infinity;
        if (IsSingle)
            return CVariant.SingleLiteral(value);
        string text = value.ToString("R", CultureInfo.InvariantCulture);
        return text.AsSpan().ContainsAny('.', 'E') ? text : text + ".0";
    }

    private static string InC(Op op) => op switch
    {
        Op.Power => "pow",
        Op.Abs => "fabs",
        Op.Min or Op.Max or Op.Gate or Op.Sign or Op.Less or Op.AtMost or Op.Equal => op.ToString().ToUpperInvariant() + "_OF",
        _ => op.ToString().ToLowerInvariant(),
    };

    private static string InCSharp(Op op) => op switch
    {
        Op.Power => "Math.Pow",
        Op.Gate or Op.Sign or Op.Less or Op.AtMost or Op.Equal or Op.Locate or Op.Lookup => op.ToString(),
        _ => $"Math.{op}",
    };

    private static string InPython(Op op) => op switch
    {
        Op.Min => "np.minimum",
        Op.Max => "np.maximum",
        Op.AtMost => "np.less_equal",
        Op.Gate or Op.Locate or Op.Lookup => "_" + op.ToString().ToLowerInvariant(),
        Op.Asin or Op.Acos or Op.Atan or Op.Atan2 or Op.Asinh => "np.arc" + op.ToString()[1..],
        _ => "np." + op.ToString().ToLowerInvariant(),
    };
}
