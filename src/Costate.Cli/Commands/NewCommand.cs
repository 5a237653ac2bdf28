using System.CommandLine;
using System.Text;
using Costate.Formulas;

namespace Costate.Cli;

internal sealed class NewCommand : Command
{
    private const string Extension = ".toml";

    private readonly Terminal terminal;

    public NewCommand(Terminal terminal) : base("new", "Writes a bundled example to start from; with no name, lists them.")
    {
        this.terminal = terminal;
        var example = new Argument<string>("EXAMPLE") { Description = "The example's name.", Arity = ArgumentArity.ZeroOrOne };
        var output = Flags.Value("--out", "FILE", "The file or folder to write to; EXAMPLE.toml by default.");
        var force = Flags.Switch("--force", "Replaces a file that is there already.");
        Add(example);
        Add(output);
        Add(force);
        SetAction(line =>
        {
            if (line.GetValue(example) is { } name)
                Write(name.Replace(Extension, "", StringComparison.Ordinal), line.GetValue(output), line.GetValue(force));
            else
                List();
        });
    }

    private static string[] Files => typeof(NewCommand).Assembly.GetManifestResourceNames();

    private static IEnumerable<string> Names =>
        Files.Where(file => file.EndsWith(Extension, StringComparison.Ordinal))
            .Select(file => file[..^Extension.Length]).Order(StringComparer.Ordinal);

    private static byte[] Content(string file)
    {
        using var stream = typeof(NewCommand).Assembly.GetManifestResourceStream(file)!;
        var bytes = new byte[stream.Length];
        stream.ReadExactly(bytes);
        return bytes;
    }

    private static string Text(string name) => Encoding.UTF8.GetString(Content(name + Extension));

    private static string Title(string name) =>
        Text(name).Split('\n')
            .FirstOrDefault(line => line.StartsWith("name = \"", StringComparison.Ordinal))?.Split('"')[1] ?? "";

    private void List()
    {
        terminal.Print(Wording.Table([.. Names.Select(name => (name, Title(name), ""))]));
        terminal.Tell("Write one with 'costate new NAME'.");
    }

    private void Write(string name, string? path, bool force)
    {
        if (!Names.Contains(name))
            throw new InputException($"there is no example '{name}'; {Spelling.Suggest(name, Names)}");
        if (path is null || Directory.Exists(path) || Path.EndsInDirectorySeparator(path))
            path = Path.Combine(path ?? "", name + Extension);
        string folder = Path.GetDirectoryName(path) ?? "";
        var tables = Files.Where(file => Text(name).Contains($"\"{file}\"", StringComparison.Ordinal));
        var files = tables.Select(table => (Path: Path.Combine(folder, table), Bytes: Content(table)))
            .Append((Path: path, Bytes: Content(name + Extension)))
            .Select(file => (Output: new OutputFile(file.Path, force), file.Bytes))
            .ToList();
        foreach (var (output, bytes) in files)
            output.Write(stream => stream.Write(bytes));
        terminal.Print($"Wrote {path}. Solve it with: costate solve {path}");
    }
}
