using System.CommandLine;
using System.Text;
using Costate.Formulas;

namespace Costate.Cli;

internal sealed class ExportCommand : Command
{
    public ExportCommand(Terminal terminal) : base("export", "Writes a policy as one source file.")
    {
        var policy = Flags.File("POLICY", "A policy.json, or the results folder that holds it.");
        var to = Flags.Value("--to", "c|csharp|python", "The language; by default that of the file's extension.");
        var output = Flags.Value("--out", "FILE", "The file to write; standard output by default.");
        var force = Flags.Switch("--force", "Replaces a file that is not an earlier export.");
        Add(policy);
        Add(to);
        Add(output);
        Add(force);
        SetAction(line =>
        {
            string? path = line.GetValue(output);
            var language = LanguageOf(line.GetValue(to), path);
            string source = ResultFiles.LoadPolicy(line.GetRequiredValue(policy)).Export(language);
            if (path is null)
            {
                terminal.Output.Write(source);
                return;
            }
            new OutputFile(path, line.GetValue(force), IsExport).Write(stream => stream.Write(Encoding.UTF8.GetBytes(source)));
        });
    }

    private static bool IsExport(string start) => start.Contains("by Costate", StringComparison.Ordinal);

    private static ExportLanguage LanguageOf(string? name, string? path) => (name ?? Path.GetExtension(path))?.ToLowerInvariant() switch
    {
        "c" or ".c" or ".h" => ExportLanguage.C,
        "csharp" or "c#" or "cs" or ".cs" => ExportLanguage.CSharp,
        "python" or "py" or ".py" => ExportLanguage.Python,
        _ when name is null => throw new InputException("name the language with --to c, --to csharp or --to python"),
        _ => throw new InputException($"there is no language '{name}'; {Spelling.Suggest(name, ["c", "csharp", "python"])}", new("--to")),
    };
}
