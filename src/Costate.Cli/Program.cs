using System.CommandLine;
using Costate.Formulas;

namespace Costate.Cli;

/// <summary>What the process returns.</summary>
internal static class ExitCode
{
    public const int Success = 0;
    public const int Failed = 1;
    public const int BadInput = 2;
    public const int Interrupted = 130;
}

internal static class Program
{
    private static readonly SourceLocation Tool = new("costate");

    public static int Main(string[] args)
    {
        var terminal = Terminal.OfProcess();
        AppDomain.CurrentDomain.UnhandledException += (_, crash) =>
            Environment.Exit(Fail((Exception)crash.ExceptionObject, terminal));
        if (args is [PythonHost.Flag])
            return PythonHost.Serve();
        Signals.Route(terminal);
        return Run(args, terminal);
    }

    public static int Run(string[] args, Terminal terminal, Func<Exception, int>? report = null)
    {
        try
        {
            var root = new Command("costate", "Stochastic optimal control: from an SDE and a cost to a feedback policy.")
            {
                new SolveCommand(terminal),
                new CheckCommand(terminal),
                new SimulateCommand(terminal),
                new ExportCommand(terminal),
                new NewCommand(terminal),
                new System.CommandLine.Help.HelpOption(),
                new VersionOption(),
            };
            string[] words = args is [] or ["help", ..] ? [.. args.Skip(1), "--help"] : args;
            var line = root.Parse(words, new() { ResponseFileTokenReplacer = null });
            if (line.Errors.Count > 0)
                throw UsageError(line);
            int code = line.Invoke(new()
            {
                Output = terminal.Output,
                EnableDefaultExceptionHandler = false,
                ProcessTerminationTimeout = null,
            });
            return args is [] ? ExitCode.BadInput : code;
        }
        catch (Exception fault)
        {
            return report?.Invoke(fault) ?? Fail(fault, terminal);
        }
    }

    /// <summary>What to tell the user of a fault, and how to exit.</summary>
    public static (string Message, int Code) Explain(Exception fault) => fault switch
    {
        AggregateException or TypeInitializationException when fault.InnerException is { } inner => Explain(inner),
        InputException { Location: null } => ($"{Tool}: {fault.Message}", ExitCode.BadInput),
        InputException => (fault.Message, ExitCode.BadInput),
        OperationCanceledException => ("interrupted before there was a result", ExitCode.Interrupted),
        OutOfMemoryException => ("out of memory; use fewer particles, steps or paths", ExitCode.Failed),
        SolveFailedException or IOException or UnauthorizedAccessException => (fault.Message, ExitCode.Failed),
        _ => ($"this is a fault in Costate, not in your input: {fault.Message} ({fault.GetType().Name}; "
            + "COSTATE_TRACE=1 shows where)", ExitCode.Failed),
    };

    private static int Fail(Exception fault, Terminal terminal)
    {
        var (message, code) = Explain(fault);
        terminal.Tell(code == ExitCode.BadInput ? message : $"{Tool}: {message}");
        if (Environment.GetEnvironmentVariable("COSTATE_TRACE") == "1")
            terminal.Tell(fault.ToString());
        return code;
    }

    private static InputException UsageError(ParseResult line)
    {
        var command = line.CommandResult.Command;
        bool isRoot = line.CommandResult == line.RootCommandResult;
        var flags = command.Options.Select(option => option.Name);
        // A misspelt flag that stands first is taken for the file, so it is not among the unmatched words.
        string? flag = line.CommandResult.Tokens.Select(token => token.Value).Concat(line.UnmatchedTokens)
            .FirstOrDefault(word => word.Length > 1 && word[0] == '-')?.Split('=')[0];
        string reason = (isRoot, flag, line.UnmatchedTokens) switch
        {
            (true, _, [var word, ..]) =>
                $"there is no command '{word}'; {Spelling.Suggest(word, command.Subcommands.Select(c => c.Name))}",
            (_, not null, _) => $"'{command.Name}' has no flag {flag}; {Spelling.Suggest(flag, flags)}",
            (_, _, [var word, ..]) => $"'{word}' was not expected; put a value that has spaces in quotes",
            _ => line.Errors[0].Message.TrimEnd('.'),
        };
        return new InputException($"{reason} (see 'costate {(isRoot ? "" : command.Name + " ")}--help')", Tool);
    }
}
