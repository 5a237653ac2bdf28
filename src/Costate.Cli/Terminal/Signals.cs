using System.Runtime.InteropServices;

namespace Costate.Cli;

/// <summary>The first Ctrl-C or SIGTERM asks the work to stop and save. A second one ends the process.</summary>
internal sealed class Signals : IDisposable
{
    // timeout(1) and launchers signal both the process and its group, which is one request and not two.
    private const long EchoMilliseconds = 100;

    // SIGXFSZ would end the process at a limit on file size; without it the write fails, as on a full disk.
    private const PosixSignal FileTooLarge = (PosixSignal)25;

    private readonly List<PosixSignalRegistration> registrations = [];
    private readonly Lock gate = new();
    private long? first;

    public static Signals Route(Terminal terminal)
    {
        var signals = new Signals();
        signals.Handle(PosixSignal.SIGINT, () => signals.Stop(terminal));
        signals.Handle(PosixSignal.SIGTERM, () => signals.Stop(terminal));
        if (!OperatingSystem.IsWindows())
            signals.Handle(FileTooLarge, () => { });
        return signals;
    }

    public void Dispose() => registrations.ForEach(registration => registration.Dispose());

    private void Handle(PosixSignal signal, Action action) => registrations.Add(PosixSignalRegistration.Create(signal, context =>
    {
        context.Cancel = true;
        action();
    }));

    private void Stop(Terminal terminal)
    {
        lock (gate)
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
