using System.Globalization;
using System.Text.Json.Nodes;
using Costate.Cli;

namespace Costate.Tests.Cli;

/// <summary>Runs the tool in this process, in a folder of its own, on a problem with a closed form.</summary>
internal sealed class Tool : IDisposable
{
    /// <summary>With q = 1, V(t, x) = x² + σ²(T − t) and u = −x. So G = 2, K = 1, and the optimal cost is 1 + σ².</summary>
    public const string Scalar = """
        name = "Scalar"
        horizon = 1

        [parameters]
        q = 1
        sigma = 0.5

        [states]
        x = { std = 1 }

        [controls]
        u = {}

        [noise]
        W = {}

        [dynamics]
        dx = "u*dt + sigma*dW"

        [cost]
        running = "q*x^2 + u^2"
        terminal = "x^2"

        [solver]
        steps = 20
        particles = 512
        threads = 1

        """;

    public const double Optimum = 1.25;

    public Tool() => Problem = Folder.Write("scalar.toml", Scalar);

    public TemporaryFolder Folder { get; } = new();

    /// <summary>The path of the problem file.</summary>
    public string Problem { get; }

    public string Out => Folder["out"];

    public JsonNode Summary => JsonNode.Parse(File.ReadAllText(this["summary.json"]))!;

    /// <summary>The path of a result.</summary>
    public string this[string name] => Path.Combine(Out, name);

    public static Ending Run(params string[] arguments) => Run(arguments, new StringWriter(), columns: null);

    public static Ending Run(string[] arguments, StringWriter error, int? columns, Action<Terminal>? prepare = null)
    {
        var output = new StringWriter();
        var terminal = new Terminal(output, error, columns is { } width ? () => width : null);
        prepare?.Invoke(terminal);
        return new Ending(Program.Run(arguments, terminal), output.ToString(), error.ToString());
    }

    /// <summary>Asserts that the tool ended with this code and no result, and said why without a stack trace.</summary>
    public static void AssertRefused(Ending ending, string cause, int code = 2)
    {
        Assert.Contains(cause, ending.Error);
        Assert.Equal((code, ""), (ending.ExitCode, ending.Output));
        Assert.DoesNotMatch(@"Exception|\n +at ", ending.Error);
    }

    /// <summary>The columns of a CSV file, by their headings.</summary>
    public static Dictionary<string, double[]> Columns(string path)
    {
        var rows = File.ReadAllLines(path).Select(line => line.Split(',')).ToArray();
        return rows[0].Index().Where(column => column.Item != "stage").ToDictionary(
            column => column.Item,
            column => rows[1..].Select(row => double.Parse(row[column.Index], CultureInfo.InvariantCulture)).ToArray());
    }

    /// <summary>The name and content of each file that a user sees in a folder.</summary>
    public static string Contents(string folder) => string.Join('\n', Directory.GetFiles(folder)
        .Where(path => Path.GetFileName(path) is not (['.', ..] or "costate-files.txt"))
        .Where(path => File.Exists(File.ResolveLinkTarget(path, true)?.FullName ?? path))
        .Order(StringComparer.Ordinal)
        .Select(path => $"{Path.GetFileName(path)}: {File.ReadAllText(path)}"));

    public string[] SolveLine(params string[] flags) => ["solve", Problem, "--out", Out, "--no-report", .. flags];

    public Ending Solve(params string[] flags) => Run(SolveLine(flags));

    /// <summary>Changes the text of the problem file.</summary>
    public void Edit(string old, string replacement)
    {
        string text = File.ReadAllText(Problem);
        Assert.Contains(old, text);
        File.WriteAllText(Problem, text.Replace(old, replacement));
    }

    public void Dispose() => Folder.Dispose();
}
