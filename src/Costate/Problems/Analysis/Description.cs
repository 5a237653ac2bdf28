using System.Text;
using Costate.Formulas;

namespace Costate.Problems;

/// <summary>Says what was understood of a problem, with numbers in place of its parameters.</summary>
internal static partial class Description
{
    private const int MostLines = 12;
    private const int MostNames = 8;

    public static string Of(Problem problem)
    {
        var text = new StringBuilder(FormulaText.Abridge(problem.Name)).Append("\n\n");
        foreach (var (label, lines) in Rows(problem).Concat(problem.Warnings.Select(warning => new Entry("warning", [warning]))))
            text.Append($"{label} ".PadRight(15)).AppendJoin("\n".PadRight(16), lines).Append('\n');
        return text.ToString();
    }

    public static List<Entry> Rows(Problem problem)
    {
        var rows = new List<Entry>();
        int n = problem.StateCount;
        string word = problem.Word;
        Node[] stops = [.. problem.Stops.SelectMany(stop => new[] { stop.Condition, stop.Written })];
        var (formulas, labels) = Label([.. Terms(problem), .. problem.Drift, .. problem.Noise, .. stops], problem);
        var printer = new Printer(variable => variable.Uses switch
        {
            Role.State => problem.StateNames[variable.Index],
            Role.Control => problem.ControlNames[variable.Index],
            Role.Noise => problem.NoiseNames[variable.Index],
            _ => "t",
        }, labels);
        Add("horizon", [problem.IsStationary ? $"infinite: {Aim(problem)}" : Printer.Number(problem.Horizon)]);
        Add("states",
            [$"{problem.StateCount}: {List([.. problem.StateNames.Select((name, i) => name + Period(problem.Periods[i]))])}"]);
        Add("controls", [$"{problem.ControlCount}: {List([.. problem.ControlNames.Select((_, i) => Bounded(problem, i))])}"]);
        Add("noises", [problem.NoiseCount == 0 ? "none" : $"{problem.NoiseCount}: {List(problem.NoiseNames)}"]);
        Add("start", [Start(problem.Start)]);
        Add("drift", ByState(formulas[2..(2 + n)]));
        Add("diffusion", Array.TrueForAll(problem.Noise, term => term.Is(0)) ? ["none"] : ByState(formulas[(2 + n)..]));
        Add($"running {word}", [printer.Print(formulas[0])]);
        if (!problem.IsStationary)
            Add($"terminal {word}", [printer.Print(formulas[1])]);
        if (problem.Discount > 0)
            Add("discount", [Printer.Number(problem.Discount)]);
        var ends = formulas[(2 + 2 * n)..].Select(printer.Print).Chunk(2);
        if (stops.Length > 0)
            Add("stops", [.. problem.Stops.Zip(ends, (stop, texts) => $"{stop.Name}: when {texts[0]}, {word} {texts[1]}")]);
        if (problem.Bounds.Vary)
            Add("control bounds", [.. VaryingBounds(problem, printer).Take(MostLines)]);
        if (problem.Constraints.Length > 0)
            Add("constraints", Constraints(problem));
        Add("structure", [InWords(problem)]);
        return rows;

        void Add(string label, List<string> lines) => rows.Add(new(label, lines));

        List<string> ByState(Node[] terms)
        {
            int shown = n <= MostLines ? n : MostLines / 2;
            var lines = Enumerable.Range(0, shown).Select(i => $"{problem.StateNames[i]}: {printer.Print(terms[i])}");
            return shown == n ? [.. lines] : [.. lines, $"... and {n - shown} more"];
        }
    }

    /// <summary>The structure as one phrase, such as "linear-quadratic, convex, additive noise".</summary>
    public static string InWords(Problem problem)
    {
        var structure = problem.Structure;
        List<string> words = structure.IsLinearQuadratic ? ["linear-quadratic"] :
        [
            structure.HasAffineDrift ? "affine drift"
                : structure.IsControlAffine ? "nonlinear, control-affine"
                : "nonlinear in the control",
            structure.HasQuadraticCost ? "quadratic cost" : "non-quadratic cost",
        ];
        if (structure.IsConvex || (structure.HasAffineDrift && structure.HasAffineNoise))
            words.Add(structure.IsConvex ? "convex" : "convexity not established");
        bool onState = Degrees.Highest(problem.Noise, Role.State) > 0;
        bool onControl = Degrees.Highest(problem.Noise, Role.Control) > 0;
        words.Add(Array.TrueForAll(problem.Noise, term => term.Is(0)) ? "no noise"
            : structure.HasAdditiveNoise ? "additive noise"
            : $"noise that depends on the {(onState && onControl ? "state and the control" : onState ? "state" : "control")}");
        if (problem.Bounds.Vary || Array.Exists([.. problem.Lower, .. problem.Upper], double.IsFinite))
            words.Add("bounded controls");
        if (structure.HasConstraints)
            words.Add("constraints");
        if (structure.HasStops)
            words.Add("stops");
        if (Array.Exists([.. problem.Drift, .. problem.Noise, problem.Model.Running], formula => formula.DependsOn(Role.Time)))
            words.Add("time-varying");
        return string.Join(", ", words);
    }

    public static string List(IReadOnlyList<string> names) =>
        string.Join(", ", names.Count <= MostNames ? names : [.. names.Take(MostNames / 2), "...", names[^1]]);

    /// <summary>
    /// A solved system or a table is shown in the user's words, since its operations would tell a reader nothing.
    /// </summary>
    private static (Node[] Formulas, Dictionary<Node, string> Labels) Label(Node[] formulas, Problem problem)
    {
        List<(Node Node, string Text)> parts =
        [
            .. from fragment in problem.Scope.Fragments
               where fragment.IsComposite
               from entry in fragment.Value.Entries.Index()
               where entry.Item.Operands.Length > 0
               select (entry.Item, EntryOf(fragment, entry.Index)),
        ];
        if (parts.Count == 0)
            return (formulas, []);
        var truncated = SquareRoots.Truncate([.. parts.Select(part => part.Node)], problem.Model);
        var outputs = new Tape([.. formulas, .. truncated]).Outputs;
        var labels = new Dictionary<Node, string>();
        for (int k = 0; k < parts.Count; k++)
            labels[outputs[formulas.Length + k]] = parts[k].Text;
        return (outputs[..formulas.Length], labels);
    }

    private static string EntryOf(Fragment fragment, int k)
    {
        var value = fragment.Value;
        string text = fragment.Text, index = value.IsVector ? $"{k + 1}" : $"{k / value.Width + 1}, {k % value.Width + 1}";
        bool isCall = Functions.IsComposite(text.Split('(')[0]);
        return (isCall ? text : $"({text})") + (value.IsScalar ? "" : $"[{index}]");
    }

    /// <summary>
    /// The running and the terminal term as the user knows them: with their own sign, and without the discount.
    /// </summary>
    private static Node[] Terms(Problem problem) => problem.IsReward || problem.Discount > 0
        ? SquareRoots.Truncate([problem.Model.Running, problem.Model.Terminal], problem.Model)
        : [problem.Running, problem.Terminal];

    private static string Aim(Problem problem) => problem.Discount > 0 ? "the discounted total"
        : problem.Stops.Length > 0 ? "the total until a stop"
        : problem.HasNoise ? "the long-run average per unit time"
        : "the total if it is finite, or else the long-run average";

    private static string Period(double period) => period > 0 ? $" (period {Printer.Number(period)})" : "";

    private static string Bounded(Problem problem, int i) =>
        double.IsFinite(problem.Lower[i]) || double.IsFinite(problem.Upper[i])
        ? $"{problem.ControlNames[i]} in [{Printer.Number(problem.Lower[i])}, {Printer.Number(problem.Upper[i])}]"
        : problem.ControlNames[i];

    private static string Start(InitialLaw law)
    {
        string mean = $"({List(Array.ConvertAll(law.Mean, Printer.Number))})";
        string spread =
            $"mean {mean}, std ({List([.. law.Mean.Select((_, i) => Printer.Number(Math.Sqrt(law.Covariance[i, i])))])})";
        return law.Samples is { } samples ? $"{samples.Height} samples, {spread}"
            : Array.TrueForAll(law.Covariance.Data, entry => entry == 0) ? $"known, {mean}"
            : $"Gaussian, {spread}";
    }

    internal sealed record Entry(string Label, List<string> Lines);
}
