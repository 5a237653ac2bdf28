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
    private readonly PolicyTables tables;
    private readonly FormulaCode formulas;

    public Exporter(Policy policy, Dialect dialect)
    {
        (this.policy, this.dialect, tables) = (policy, dialect, new PolicyTables(policy));
        formulas = new FormulaCode(tables, dialect);
    }

    public void Write(TextWriter target)
    {
        using var writer = new Signature(target);
        var conditions = new Stack<bool>();
        foreach (string line in Lines(dialect.Template))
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

    /// <summary>The lines of a template, with those of another in place of each <c>$include name</c>.</summary>
    private static IEnumerable<string> Lines(string name)
    {
        using var template = new StreamReader(typeof(Exporter).Assembly.GetManifestResourceStream(name)!);
        while (template.ReadLine() is { } line)
        {
            foreach (string part in line.StartsWith("$include ", StringComparison.Ordinal) ? Lines(line[9..]) : [line])
                yield return part;
        }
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
            WriteList(writer, i % 2 == 0 ? [parts[i]] : Values(parts[i]));
        writer.Write('\n');
    }

    private IEnumerable<string> Values(string name) => name switch
    {
        "title" => [Inert(policy.Problem.Name is "" ? "(no name)" : policy.Problem.Name)],
        "state_names" => [Inert(string.Join(", ", policy.Problem.StateNames))],
        "control_names" => [Inert(string.Join(", ", policy.Problem.ControlNames))],
        "states" => Integers(policy.Problem.StateCount),
        "controls" => Integers(policy.Problem.ControlCount),
        "steps" => Integers(policy.Steps),
        "features" => Integers(tables.MostFeatures),
        "network_size" => Integers(tables.LargestNetwork.Size),
        "network_width" => Integers(tables.LargestNetwork.Width),
        "network_depth" => Integers(tables.LargestNetwork.Depth),
        "results" => Integers(tables.Formulas.Max(set => set.Nodes.Length)),
        "filter" => Integers(tables.Filter),
        "backoff" => Integers(tables.Backoff),
        "slots" => Integers(formulas.Slots),
        "layout" => Integers([.. tables.Layout]),
        "horizon" => Literals(policy.Problem.Horizon),
        "times" => Literals(policy.Grid.Times),
        "largest" => Literals(Basis.Largest),
        "reach" => Literals(PolynomialFeatures.Reach),
        "lower" => Literals(policy.Problem.Lower),
        "upper" => Literals(policy.Problem.Upper),
        "numbers" => tables.Numbers.SelectMany(Literals),
        "formulas" => [formulas.Text],
        _ => throw new ArgumentOutOfRangeException(nameof(name), name, "The template names an unknown value."),
    };

    private static IEnumerable<string> Integers(params int[] values) =>
        values.Select(value => value.ToString(CultureInfo.InvariantCulture));

    private IEnumerable<string> Literals(params double[] values) => values.Select(dialect.Literal);
}
