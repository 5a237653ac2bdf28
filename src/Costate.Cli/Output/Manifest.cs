using System.Buffers.Binary;
using System.Numerics;
using System.Text;

namespace Costate.Cli;

/// <summary>
/// The list of files that Costate wrote in a folder. A file is ours only if it is listed and unchanged, so its name alone
/// never gets it replaced. A name may be listed twice, as the list is written before a file takes its predecessor's place.
/// </summary>
internal static class Manifest
{
    public const string FileName = ".costate-files";

    private const string Heading = "# costate files 1: the length, checksum and name of each file that a later solve may replace";

    /// <summary>The files of the folder that are ours now.</summary>
    public static List<OwnedFile> Read(string folder)
    {
        string path = Path.Combine(folder, FileName);
        if (!Disk.Exists(path))
            return [];
        if (File.ReadAllLines(path) is not [Heading, .. var lines])
            throw new IOException($"the {FileName} there was not written by this version of Costate");
        return
        [
            .. lines.Select(line => Path.Combine(folder, Path.GetFileName(line.Split(' ')[^1]))).Distinct()
                .Where(file => new FileInfo(file) is { Exists: true, LinkTarget: null, Length: > 0 })
                .Select(OwnedFile.Of)
                .Where(file => lines.Contains(file.Line)),
        ];
    }

    public static void Write(string folder, IEnumerable<OwnedFile> files, string temporary)
    {
        string text = string.Join('\n', [Heading, .. files.Select(file => file.Line), ""]);
        Disk.Create(temporary, stream => stream.Write(Encoding.UTF8.GetBytes(text)));
        File.Move(temporary, Path.Combine(folder, FileName), overwrite: true);
    }
}

/// <summary>A file's name, and its line in the <see cref="Manifest"/>.</summary>
internal sealed record OwnedFile(string Name, string Line)
{
    /// <summary>CRC-32C is enough to notice an edit; a cryptographic hash would load a native library.</summary>
    public static OwnedFile Of(string path)
    {
        using var stream = File.OpenRead(path);
        var buffer = new byte[1 << 16];
        uint checksum = 0;
        for (int count; (count = stream.ReadAtLeast(buffer, buffer.Length, throwOnEndOfStream: false)) > 0;)
        {
            buffer.AsSpan(count).Clear();
            for (int at = 0; at < count; at += sizeof(ulong))
                checksum = BitOperations.Crc32C(checksum, BinaryPrimitives.ReadUInt64LittleEndian(buffer.AsSpan(at)));
        }
        string name = Path.GetFileName(path);
        return new OwnedFile(name, $"{stream.Length} {checksum:x8} {name}");
    }
}
