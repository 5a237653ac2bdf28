using System.Globalization;
using Costate.Regression;

namespace Costate.Policies;

/// <summary>
/// Fills a language's template with a policy. In a template, <c>$name$</c> stands for a value, and the lines between
/// <c>$if kind</c> and <c>$end</c> are kept only if the policy has slices or features of that kind.
/// </summary>
internal sealed class Exporter
{
    private const int LineLength = 100;
    private const int LongestComment = 1000;

    private readonly Policy policy;
    private readonly Dialect dialect;
    private readonly ExportOptions options;
    private readonly PolicyTables tables;
    private readonly FormulaCode formulas;

    public Exporter(Policy policy, Dialect dialect, ExportOptions? options = null)
    {
        (this.policy, this.dialect, this.options) = (policy, dialect, options ?? new());
        tables = new PolicyTables(policy, hasAdjoint: !this.options.NoAdjoint);
        formulas = new FormulaCode(tables, dialect);
        if (dialect.IsSingle)
            Rounding.RequireRange(tables.Numbers.SelectMany(numbers => numbers).Append(policy.Grid.Horizon));
    }

    /// <summary>What the export takes, if it is C.</summary>
    public Footprint Footprint => Footprint.Of(policy, options, tables, formulas.Slots);

    public static Exporter ForC(Policy policy, ExportOptions options)
    {
        ArgumentNullException.ThrowIfNull(options);
        var c = Dialect.Of(ExportLanguage.C);
        return options.SinglePrecision ? new(Rounding.WithDistinctTimes(policy), c.InSingle(), options) : new(policy, c, options);
    }

    public void Write(TextWriter target) => Write(target, dialect.Template);

    public void WriteHeader(TextWriter target) => Write(target, "policy.h.in");

    private void Write(TextWriter target, string templateName)
    {
        using var writer = new Signature(target);
        using var template = new StreamReader(typeof(Exporter).Assembly.GetManifestResourceStream(templateName)!);
        var conditions = new Stack<bool>();
        while (template.ReadLine() is { } line)
        {
            if (line.StartsWith("$if ", StringComparison.Ordinal))
                conditions.Push(tables.Kinds.Contains(line[4..]));
            else if (line == "$end")
                conditions.Pop();
            else if (!conditions.Contains(false))
                WriteLine(writer, line.Split('$'));
        }
        writer.Sign(dialect);
    }

    /// <summary>
    /// The user's text with nothing left that could end a comment, continue a line or reorder what an editor shows.
    /// </summary>
    private static string Inert(string text)
    {
        string shown = text.Length > LongestComment ? text[..LongestComment] + "..." : text;
        return string.Concat(shown.Select(c => char.IsLetterOrDigit(c) || " _-+.,:'()[]".Contains(c) ? c : '_')).Trim();
    }

    private static void WriteList(TextWriter writer, IEnumerable<string> items)
    {
        int column = 0;
        foreach (string item in items)
        {
            if (column > 0)
                writer.Write(column > LineLength ? ",\n    " : ", ");
            column = (column > LineLength ? 0 : column) + item.Length + 2;
            writer.Write(item);
        }
    }

    private void WriteLine(TextWriter writer, string[] parts)
    {
        for (int i = 0; i < parts.Length; i++)
            WriteList(writer, i % 2 == 0 ? [Respell(parts[i])] : Values(parts[i]));
        writer.Write('\n');
    }

    private string Respell(string code) => dialect.IsC ? CVariant.Respell(code, options, tables) : code;

    private IEnumerable<string> Values(string name) => name switch
    {
        "title" => [Inert(policy.Problem.Name is "" ? "(no name)" : policy.Problem.Name)],
        "state_names" => [Inert(string.Join(", ", policy.Problem.StateNames))],
        "control_names" => [Inert(string.Join(", ", policy.Problem.ControlNames))],
        "states" => Integers(policy.Problem.StateCount),
        "controls" => Integers(policy.Problem.ControlCount),
        "lattice_columns" => Integers(policy.Problem.ControlCount + (options.NoAdjoint ? 0 : policy.Problem.StateCount)),
        "steps" => Integers(policy.Steps),
        "features" => Integers(tables.MostFeatures),
        "network_size" => Integers(tables.LargestNetwork.Size),
        "network_width" => Integers(tables.LargestNetwork.Width),
        "network_depth" => Integers(tables.LargestNetwork.Depth),
        "results" => Integers(tables.Formulas.Max(set => set.Nodes.Length)),
        "slots" => Integers(formulas.Slots),
        "layout" => Integers([.. tables.Layout]),
        "horizon" => Literals(policy.Problem.Horizon),
        "times" => Literals(policy.Grid.Times),
        "largest" => Literals(dialect.IsSingle ? Rounding.Largest : Basis.Largest),
        "reach" => Literals(PolynomialFeatures.Reach),
        "lower" => Literals([.. policy.Problem.Lower.Select(bound => dialect.IsSingle ? Rounding.Above(bound) : bound)]),
        "upper" => Literals([.. policy.Problem.Upper.Select(bound => dialect.IsSingle ? Rounding.Below(bound) : bound)]),
        "numbers" => tables.Numbers.SelectMany(Literals),
        "formulas" => [formulas.Text],
        _ => throw new ArgumentOutOfRangeException(nameof(name), name, "The template names an unknown value."),
    };

    private static IEnumerable<string> Integers(params int[] values) =>
        values.Select(value => value.ToString(CultureInfo.InvariantCulture));

    private IEnumerable<string> Literals(params double[] values) => values.Select(dialect.Literal);
}
