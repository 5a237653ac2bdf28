using System.Text;

namespace Costate.Cli;

/// <summary>The user's side of a run: results go to one stream, all else to another, and the user may interrupt.</summary>
internal sealed class Terminal(TextWriter output, TextWriter error, Func<int>? columns = null)
{
    private readonly Lock gate = new();
    private int barLength;
    private volatile CancellationTokenSource? listener;

    public TextWriter Output => output;

    /// <summary>Whether a line can be drawn again in place.</summary>
    public bool IsInteractive => columns is not null;

    /// <summary>Whether progress, warnings and errors are dropped, as on all ranks of a cluster but the first.</summary>
    public bool IsSilent { get; set; }

    public static Terminal OfProcess()
    {
        if (OperatingSystem.IsWindows() && !(Console.IsOutputRedirected && Console.IsErrorRedirected))
            Console.OutputEncoding = Encoding.UTF8;
        // .NET sends a keypad code to an output that is a terminal. mpirun lends each rank one, and passes the code on to a pipe.
        if (Console.IsErrorRedirected)
            Environment.SetEnvironmentVariable("TERM", "dumb");
        bool interactive = !Console.IsErrorRedirected && Environment.GetEnvironmentVariable("TERM") != "dumb";
        return new Terminal(Open(Console.OpenStandardOutput()), Open(Console.OpenStandardError()),
            interactive ? () => Console.WindowWidth is > 0 and var width ? width : 80 : null);

        // Console.Out would take its encoding from the locale.
        static StreamWriter Open(Stream stream) => new(stream, new UTF8Encoding(false)) { AutoFlush = true, NewLine = "\n" };
    }

    /// <summary>Writes a result.</summary>
    public void Print(string text)
    {
        ClearBar();
        output.WriteLine(Inert(text));
    }

    /// <summary>Writes progress, a warning or an error.</summary>
    public void Tell(string text)
    {
        lock (gate)
        {
            ClearBar();
            WriteError(Inert(text) + "\n");
        }
    }

    public void Warn(IEnumerable<string> warnings)
    {
        foreach (string warning in warnings)
            Tell($"warning: {warning}");
    }

    /// <summary>Shows a line in place of the last one shown this way.</summary>
    public void DrawBar(string text)
    {
        lock (gate)
        {
            string line = Inert(text[..Math.Min(text.Length, columns!() - 1)]);
            WriteError("\r" + line.PadRight(barLength));
            barLength = line.Length;
        }
    }

    public void ClearBar()
    {
        lock (gate)
        {
            // The two columns more are for an echoed ^C.
            if (barLength > 0)
                WriteError($"\r{new string(' ', Math.Min(barLength + 2, columns!() - 1))}\r");
            barLength = 0;
        }
    }

    /// <summary>From now on an interruption cancels the token, instead of ending the process.</summary>
    public CancellationToken Listen() => (listener ??= new CancellationTokenSource()).Token;

    /// <summary>Asks the work to stop. False if nothing listens, or if it has been asked before.</summary>
    public bool TryInterrupt()
    {
        if (listener is not { IsCancellationRequested: false })
            return false;
        listener.Cancel();
        Tell("stopping and saving; press Ctrl-C again to quit at once");
        return true;
    }

    /// <summary>Names from a file must not be able to drive the terminal with escape sequences.</summary>
    private static string Inert(string text) => string.Create(text.Length, text, static (inert, text) =>
    {
        for (int i = 0; i < text.Length; i++)
            inert[i] = char.IsControl(text[i]) && text[i] is not ('\n' or '\t') ? ' ' : text[i];
    });

    private void WriteError(string text)
    {
        try
        {
            if (!IsSilent)
                error.Write(text);
        }
        catch (Exception fault) when (fault is IOException or UnauthorizedAccessException)
        {
            // A closed terminal or a full log is no reason to lose a solve, and there is nowhere left to say so.
        }
    }
}
