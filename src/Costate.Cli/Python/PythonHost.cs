namespace Costate.Cli;

/// <summary>
/// The tool as the Python package starts it. A process either runs one command, or evaluates policies until its input closes.
/// The protocol is private, as the package carries its own copy of the tool.
/// </summary>
internal static class PythonHost
{
    public const string Flag = "--serve-python";

    public static int Serve()
    {
        var channel = new Channel(Console.OpenStandardInput(), Console.OpenStandardOutput());
        var policies = new PolicyServer();
        while (channel.Receive() is var (kind, body))
        {
            if (kind == FrameKind.Command)
                return PythonCommand.Run(channel, body);
            try
            {
                channel.Send(FrameKind.Reply, policies.Answer(kind, body));
            }
            catch (Exception fault)
            {
                channel.SendFault(fault);
            }
        }
        return ExitCode.Success;
    }
}
