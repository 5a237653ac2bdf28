using System.CommandLine;
using Costate.Formulas;

namespace Costate.Cli;

internal sealed class ExportCommand : Command
{
    public ExportCommand(Terminal terminal) : base("export", "Writes a policy as one source file.")
    {
        var policy = Flags.File("POLICY", "A policy.json, or the results folder that holds it.");
        var to = Flags.Value("--to", "c|csharp|python", "The language; by default that of the file's extension.");
        var output = Flags.Value("--out", "FILE", "The file to write; standard output by default.");
        var force = Flags.Switch("--force", "Replaces a file that is not an unedited export.");
        Add(policy);
        Add(to);
        Add(output);
        Add(force);
        SetAction(line =>
        {
            string? path = line.GetValue(output);
            var language = LanguageOf(line.GetValue(to), Path.GetExtension(path));
            var loaded = ResultFiles.LoadPolicy(line.GetRequiredValue(policy));
            if (path is null)
            {
                terminal.Output.Write(loaded.Export(language));
                return;
            }
            new OutputFile(path, line.GetValue(force), IsExport).Write(stream =>
            {
                using var writer = new StreamWriter(stream, leaveOpen: true);
                loaded.Export(language, writer);
            });
        });
    }

    private static bool IsExport(string path)
    {
        using var text = File.OpenText(path);
        return Policies.Signature.Holds(text);
    }

    private static ExportLanguage LanguageOf(string? name, string? extension) => (name ?? extension)?.ToLowerInvariant() switch
    {
        "c" or ".c" or ".h" => ExportLanguage.C,
        "csharp" or "c#" or "cs" or ".cs" => ExportLanguage.CSharp,
        "python" or "py" or ".py" => ExportLanguage.Python,
        _ when name is null => throw new InputException("name the language with --to c, --to csharp or --to python"),
        _ => throw new InputException(
            $"there is no language '{name}'; {Spelling.Suggest(name, ["c", "csharp", "python"])}", new("--to")),
    };
}
