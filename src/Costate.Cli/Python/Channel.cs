using System.Buffers.Binary;
using System.Text;
using System.Text.Json;

namespace Costate.Cli;

/// <summary>What a frame holds. python/src/costate/_channel.py has the same letters.</summary>
internal enum FrameKind : byte
{
    Command = (byte)'C',
    Interrupt = (byte)'I',
    Load = (byte)'L',
    Control = (byte)'U',
    Adjoint = (byte)'Y',
    Forget = (byte)'X',
    Message = (byte)'M',
    Reply = (byte)'R',
    Fault = (byte)'F',
}

/// <summary>The pipes to Python. A frame is its kind in one byte, its length in four, little-endian, and its body.</summary>
internal sealed class Channel(Stream input, Stream output)
{
    private const int HeaderLength = 5;

    private readonly Lock gate = new();

    /// <summary>The next frame, or null once Python has gone.</summary>
    public (FrameKind Kind, byte[] Body)? Receive()
    {
        Span<byte> header = stackalloc byte[HeaderLength];
        if (!TryFill(header))
            return null;
        var body = new byte[BinaryPrimitives.ReadInt32LittleEndian(header[1..])];
        return TryFill(body) ? ((FrameKind)header[0], body) : null;
    }

    public void Send(FrameKind kind, ReadOnlySpan<byte> body)
    {
        byte[] frame = [(byte)kind, 0, 0, 0, 0, .. body];
        BinaryPrimitives.WriteInt32LittleEndian(frame.AsSpan(1), body.Length);
        lock (gate)
            output.Write(frame);
    }

    public void Send(FrameKind kind, string text) => Send(kind, Encoding.UTF8.GetBytes(text));

    /// <summary>Sends a fault with its place apart from its reason, and returns its exit code.</summary>
    public int SendFault(Exception fault)
    {
        var (message, code) = Program.Explain(fault);
        var invalid = fault as InputException ?? fault.GetBaseException() as InputException;
        bool isTraced = Environment.GetEnvironmentVariable("COSTATE_TRACE") == "1";
        Send(FrameKind.Fault, JsonText.Object(json =>
        {
            json.WriteNumber("code", code);
            json.WriteString("reason", (invalid?.Reason ?? message) + (isTraced ? $"\n{fault}" : ""));
            WritePlace(json, invalid?.Location);
        }));
        return code;
    }

    private static void WritePlace(Utf8JsonWriter json, SourceLocation? place)
    {
        json.WriteString("file", place?.File);
        json.WriteNumber("line", place?.Line ?? 0);
        json.WriteNumber("column", place?.Column ?? 0);
    }

    private bool TryFill(Span<byte> bytes) => input.ReadAtLeast(bytes, bytes.Length, throwOnEndOfStream: false) == bytes.Length;
}
