using System.Text;
using System.Text.Json;

namespace Costate.Cli;

/// <summary>Runs one command line for Python, which gets its messages as they come, and then its output or its fault.</summary>
internal static class PythonCommand
{
    /// <param name="channel">The pipes.</param>
    /// <param name="body">
    /// JSON: the <c>arguments</c>, the <c>columns</c> of a progress bar or 0 for plain lines, and Python's <c>scratch</c> folder.
    /// </param>
    public static int Run(Channel channel, byte[] body)
    {
        using var document = JsonDocument.Parse(body);
        var request = document.RootElement;
        string[] arguments = [.. request.GetProperty("arguments").EnumerateArray().Select(word => word.GetString()!)];
        int columns = request.GetProperty("columns").GetInt32();
        string scratch = request.GetProperty("scratch").GetString()!;

        var output = new StringWriter { NewLine = "\n" };
        var terminal = new Terminal(output, new MessageWriter(channel), columns > 0 ? () => columns : null);
        Signals.Route(terminal);
        var watch = new Thread(() => Watch(channel, terminal, scratch)) { IsBackground = true };
        watch.Start();

        int? failure = null;
        int code = Program.Run(arguments, terminal, fault =>
        {
            terminal.ClearBar();
            return (failure = channel.SendFault(fault)).Value;
        });
        if (failure is null)
            channel.Send(FrameKind.Reply, output.ToString());
        if (!watch.IsAlive)
            Remove(scratch);
        return code;
    }

    /// <summary>
    /// Passes on Ctrl-C. If Python is killed, as when a notebook's kernel restarts, the work stops in the same way, and the
    /// scratch folder is this process's to remove.
    /// </summary>
    private static void Watch(Channel channel, Terminal terminal, string scratch)
    {
        while (channel.Receive() is not null)
        {
            if (!terminal.TryInterrupt())
                Environment.Exit(ExitCode.Interrupted);
        }
        if (terminal.TryInterrupt())
            return;
        Remove(scratch);
        Environment.Exit(ExitCode.Interrupted);
    }

    private static void Remove(string scratch)
    {
        try
        {
            Directory.Delete(scratch, recursive: true);
        }
        catch (Exception fault) when (Disk.IsFault(fault))
        {
            // No one is left to tell.
        }
    }

    /// <summary>The terminal writes each message in one call, which becomes one frame.</summary>
    private sealed class MessageWriter(Channel channel) : TextWriter
    {
        public override Encoding Encoding => Encoding.UTF8;

        public override void Write(char value) => Write(value.ToString());

        public override void Write(string? value) => channel.Send(FrameKind.Message, value ?? "");
    }
}
