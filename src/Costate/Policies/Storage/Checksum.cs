using System.Buffers;
using System.Buffers.Binary;
using System.Numerics;
using System.Runtime.CompilerServices;
using System.Text;
using Costate.Numerics;

namespace Costate.Policies;

/// <summary>Passes an open JSON object on to a stream, and closes it with the CRC-32C of all that went before.</summary>
internal sealed class Checksum(Stream stream) : IBufferWriter<byte>
{
    private byte[] buffer = new byte[1 << 16];
    private uint sum;

    /// <summary>Whether a file ends as <see cref="Close"/> would end it. White space after that does not count.</summary>
    public static bool Holds(ReadOnlySpan<byte> file)
    {
        file = file.TrimEnd(" \t\r\n"u8);
        int length = file.Length - Ending(0).Length;
        return length >= 0 && file[length..].SequenceEqual(Ending(Extend(0, file[..length])));
    }

    /// <summary>The CRC-32C of the bytes behind a sum followed by more bytes.</summary>
    [MethodImpl(Simd.Hot)]
    public static uint Extend(uint sum, ReadOnlySpan<byte> bytes)
    {
        sum = ~sum;
        for (; bytes.Length >= sizeof(ulong); bytes = bytes[sizeof(ulong)..])
            sum = BitOperations.Crc32C(sum, BinaryPrimitives.ReadUInt64LittleEndian(bytes));
        foreach (byte single in bytes)
            sum = BitOperations.Crc32C(sum, single);
        return ~sum;
    }

    public Memory<byte> GetMemory(int sizeHint = 0) => sizeHint <= buffer.Length ? buffer : buffer = new byte[sizeHint];

    public Span<byte> GetSpan(int sizeHint = 0) => GetMemory(sizeHint).Span;

    public void Advance(int count)
    {
        sum = Extend(sum, buffer.AsSpan(0, count));
        stream.Write(buffer, 0, count);
    }

    public void Close()
    {
        stream.Write(Ending(sum));
        stream.WriteByte((byte)'\n');
    }

    private static byte[] Ending(uint sum) => Encoding.ASCII.GetBytes($",\"checksum\":\"{sum:x8}\"}}");
}
