using System.Text.Json;
using Costate.Formulas;
using Costate.Problems;

namespace Costate;

// The problem and its text: reading it, storing it, and explaining it in the user's words.
public sealed partial class Problem
{
    /// <summary>The problem as TOML, without the overrides of <see cref="ProblemSource.Overrides"/>.</summary>
    internal string Text => Source.Text;

    internal ProblemSource Source { get; init; } = null!;

    /// <summary>A name for each entry of dW.</summary>
    internal IReadOnlyList<string> NoiseNames { get; init; } = [];

    internal Scope Scope { get; init; } = null!;

    internal Model Model { get; init; } = null!;

    /// <summary>Reads a problem file.</summary>
    /// <param name="path">The TOML file. Tables that it names are found relative to it.</param>
    /// <param name="parameters">Formulas that replace those of some parameters, or of <c>horizon</c>.</param>
    /// <exception cref="InputException">The file cannot be read, or does not state a valid problem.</exception>
    public static Problem Load(string path, IReadOnlyDictionary<string, string>? parameters = null)
    {
        ArgumentNullException.ThrowIfNull(path);
        string text = SourceText.Decode(SourceText.ReadBytes(path, Limits.ProblemBytes, new SourceLocation(path)), path);
        return Read(new(path, text, new Dictionary<string, string>(), new Dictionary<string, Table>())
        {
            Folder = Path.GetDirectoryName(path) ?? "",
        }, parameters);
    }

    /// <summary>Reads a problem from the text of a problem file.</summary>
    /// <param name="toml">The text. Tables that it names are found relative to the current directory.</param>
    /// <param name="parameters">Formulas that replace those of some parameters, or of <c>horizon</c>.</param>
    /// <exception cref="InputException">The text does not state a valid problem.</exception>
    public static Problem Parse(string toml, IReadOnlyDictionary<string, string>? parameters = null)
    {
        ArgumentNullException.ThrowIfNull(toml);
        return Read(
            new("problem", toml, new Dictionary<string, string>(), new Dictionary<string, Table>()) { Folder = "" }, parameters);
    }

    /// <summary>The same problem with other values for some parameters. No file is read again.</summary>
    /// <param name="parameters">Formulas that replace those of some parameters, or of <c>horizon</c>.</param>
    /// <exception cref="InputException">A name is not that of a parameter, or a value makes the problem invalid.</exception>
    public Problem With(IReadOnlyDictionary<string, string> parameters) => Read(Source, parameters);

    /// <summary>Reads what <see cref="WriteJson"/> wrote. It opens no file.</summary>
    internal static Problem ReadJson(JsonElement json, IReadOnlyDictionary<string, string>? parameters = null) =>
        Read(SourceJson.Read(json), parameters);

    internal static Problem Read(ProblemSource source, IReadOnlyDictionary<string, string>? parameters = null)
    {
        if (source.Text.Length > Limits.ProblemBytes)
            throw new InputException($"the problem is over the limit of {Limits.ProblemBytes >> 20} MB", new(source.File));
        var overrides = new Dictionary<string, string>(source.Overrides);
        foreach (var (name, formula) in parameters ?? source.Overrides)
            overrides[Lexer.PlainName(name)] = formula;
        var kept = source.FirstEditionOverrides.Except(parameters?.Keys.Select(Lexer.PlainName) ?? []);
        return Readings.Choose(source with { Overrides = overrides, FirstEditionOverrides = [.. kept] });
    }

    /// <summary>Writes one JSON object that holds the whole problem, tables included.</summary>
    internal void WriteJson(Utf8JsonWriter writer) => SourceJson.Write(writer, Source);

    /// <summary>The entries of a formula of t and the states, which may use the parameters and definitions.</summary>
    internal Node[] ParseFeature(string formula, SourceLocation where) => SquareRoots.Truncate(
        Scope.Copy().Evaluate(FormulaText.At(formula, where), new Context("a feature", Role.Time | Role.State)).Entries,
        Model);

    /// <summary>What was understood, as lines of text: sizes, start, formulas, structure and warnings.</summary>
    internal string Describe() => Description.Of(this);

    /// <summary>
    /// Names the first formula whose value or derivative is not finite at a point, with its place in the file, the time and
    /// the state; null if there is none. It looks at the terminal cost, or else at the dynamics and the running cost.
    /// </summary>
    internal string? ExplainNonFinite(double t, ReadOnlySpan<double> x, ReadOnlySpan<double> u, bool terminal) =>
        new Diagnosis(this, t, x.ToArray(), u.ToArray()).Explain(terminal);
}
