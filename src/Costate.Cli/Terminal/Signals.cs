using System.Runtime.InteropServices;

namespace Costate.Cli;

/// <summary>The first Ctrl-C or SIGTERM asks the work to stop and save. A second one ends the process.</summary>
internal static class Signals
{
    // timeout(1) and launchers signal both the process and its group, which is one request and not two.
    private const long EchoMilliseconds = 100;

    // SIGXFSZ would end the process at a limit on file size; without it the write fails, as on a full disk.
    private const PosixSignal FileTooLarge = (PosixSignal)25;

    // Never disposed: the runtime delivers a signal on another thread, and ends the process if by then its handler is gone.
    private static readonly List<PosixSignalRegistration> Handlers = [];
    private static readonly Lock Gate = new();
    private static long? first;

    public static void Route(Terminal terminal)
    {
        Handle(PosixSignal.SIGINT, () => Stop(terminal));
        Handle(PosixSignal.SIGTERM, () => Stop(terminal));
        if (!OperatingSystem.IsWindows())
            Handle(FileTooLarge, () => { });
    }

    private static void Handle(PosixSignal signal, Action act) => Handlers.Add(PosixSignalRegistration.Create(signal, context =>
    {
        context.Cancel = true;
        act();
    }));

    private static void Stop(Terminal terminal)
    {
        lock (Gate)
        {
            if (Environment.TickCount64 - first < EchoMilliseconds)
                return;
            first ??= Environment.TickCount64;
        }
        if (terminal.TryInterrupt())
            return;
        terminal.ClearBar();
        Environment.Exit(ExitCode.Interrupted);
    }
}
