using System.CommandLine;
using System.Globalization;
using System.Text.RegularExpressions;
using Costate.Formulas;
using Costate.Policies;
using Costate.Simulation;

namespace Costate.Cli;

internal sealed partial class ExportCommand : Command
{
    private readonly Argument<string> policy = Flags.File("POLICY", "A policy.json, or the results folder that holds it.");
    private readonly Option<string> to =
        Flags.Value("--to", "c|csharp|python", "The language; by default that of the file's extension.");
    private readonly Option<string> output = Flags.Value("--out", "FILE", "The file to write; standard output by default.");
    private readonly Option<string> precision =
        Flags.Value("--precision", "double|single", "For C: single writes the functions on float.");
    private readonly Option<bool> noAdjoint = Flags.Switch("--no-adjoint", "For C: leaves out the adjoint.");
    private readonly Option<string> prefix =
        Flags.Value("--prefix", "NAME", "For C: names the functions NAME_control and NAME_adjoint.");
    private readonly Option<string> header = Flags.Value("--header", "FILE", "For C: also writes a header.");
    private readonly Option<string> maxSize =
        Flags.Value("--max-size", "SIZE", "For C: fits a smaller policy if code and tables would exceed a size, such as 16kB.");
    private readonly Option<bool> force = Flags.Switch("--force", "Replaces a file that is not an unedited export.");

    public ExportCommand(Terminal terminal) : base("export", "Writes a policy as one source file.")
    {
        Add(policy);
        foreach (var flag in new Option[] { to, output, precision, noAdjoint, prefix, header, maxSize, force })
            Add(flag);
        SetAction(line => Run(line, terminal));
    }

    private static bool IsExport(string path)
    {
        using var text = File.OpenText(path);
        return Signature.Holds(text);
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

    private static void Write(OutputFile? file, Terminal terminal, Action<TextWriter> write)
    {
        if (file is null)
        {
            // The terminal flushes at every call, and an export makes one for each number.
            using var text = new StringWriter(CultureInfo.InvariantCulture);
            write(text);
            terminal.Output.Write(text.ToString());
            return;
        }
        file.Write(stream =>
        {
            using var writer = new StreamWriter(stream, leaveOpen: true);
            write(writer);
        });
    }

    [GeneratedRegex(@"^([0-9]{1,12}(?:\.[0-9]+)?) ?(?:([km])(i?))?b?$", RegexOptions.IgnoreCase | RegexOptions.CultureInvariant)]
    private static partial Regex Size();

    private void Run(ParseResult line, Terminal terminal)
    {
        var language = LanguageOf(line.GetValue(to), Path.GetExtension(line.GetValue(output)));
        var (options, budget) = (OptionsOf(line), Budget(line));
        if (language != ExportLanguage.C)
            RefuseFlagsOfC(line, options);
        var loaded = ResultFiles.LoadPolicy(line.GetRequiredValue(policy));
        var (file, headerFile) = (Open(line, output), Open(line, header));
        if (file is not null && file.Target == headerFile?.Target)
            throw new InputException("this is the file of --out; give the header a name of its own", new(header.Name));
        if (language != ExportLanguage.C)
        {
            Write(file, terminal, writer => loaded.Export(language, writer));
            return;
        }

        var fitted = budget is { } bytes ? new Shrinker(loaded, options, bytes).Fit() : loaded;
        var exporter = Exporter.ForC(fitted, options);
        var summary = new ExportSummary(loaded, fitted, options, exporter.Footprint);
        Write(file, terminal, exporter.Write);
        if (headerFile is not null)
            Write(headerFile, terminal, exporter.WriteHeader);
        terminal.Warn(summary.Warnings);
        // Where the code itself may be going to standard output, nothing else does.
        if (file?.Written is null || headerFile is { Written: null })
            terminal.Tell(summary.Text);
        else
            terminal.Print($"Wrote {file.Name}{(headerFile is null ? "" : $" and {headerFile.Name}")}\n{summary.Text}");
    }

    private OutputFile? Open(ParseResult line, Option<string> flag) =>
        line.GetValue(flag) is { } path ? new OutputFile(path, line.GetValue(force), IsExport, flag.Name) : null;

    private ExportOptions OptionsOf(ParseResult line) => new()
    {
        SinglePrecision = line.GetValue(precision)?.ToLowerInvariant() switch
        {
            null or "double" => false,
            "single" => true,
            var word => throw new InputException($"there is no precision '{word}'; use single or double", new(precision.Name)),
        },
        NoAdjoint = line.GetValue(noAdjoint),
        Prefix = line.GetValue(prefix) ?? new ExportOptions().Prefix,
    };

    private long? Budget(ParseResult line)
    {
        if (line.GetValue(maxSize) is not { } text)
            return null;
        if (Size().Match(text.Trim()) is not { Success: true, Groups: var parts })
            throw new InputException($"'{text}' is not a size; write bytes, or a size such as 16kB or 64KiB", new(maxSize.Name));
        decimal unit = parts[3].Length > 0 ? 1024 : 1000;
        return (long)(decimal.Parse(parts[1].Value, CultureInfo.InvariantCulture)
            * parts[2].Value switch { "" => 1, "k" or "K" => unit, _ => unit * unit });
    }

    private void RefuseFlagsOfC(ParseResult line, ExportOptions options)
    {
        Option? given = options.SinglePrecision ? precision
            : options.NoAdjoint ? noAdjoint
            : Array.Find([prefix, header, maxSize], flag => line.GetValue(flag) is not null);
        if (given is not null)
            throw new InputException("this is only for C; leave it out, or export with --to c", new(given.Name));
    }
}
