using System.Buffers.Binary;
using System.Numerics;
using System.Text;

namespace Costate.Cli;

/// <summary>
/// A list of files that Costate wrote in a folder. A file is ours only if it is listed and unchanged, so its name alone
/// never gets it replaced. A name may be listed twice, as the list is written before a file takes its predecessor's place.
/// </summary>
/// <param name="names">The list's own name, and those that it had in earlier versions.</param>
internal sealed class Manifest(params string[] names)
{
    private const string Heading = "# costate files 1: the length, checksum and name of each file that a later solve may replace";

    /// <summary>The list of a results folder. It is not hidden, so that a copy of the visible files has it too.</summary>
    public static Manifest OfResults { get; } = new("costate-files.txt", ".costate-files");

    /// <summary>The list of the paths that <c>simulate</c> wrote, which have no room for a checksum of their own.</summary>
    public static Manifest OfPaths { get; } = new(".costate-paths");

    public bool IsIn(string folder) => names.Any(name => Disk.Exists(Path.Combine(folder, name)));

    /// <summary>The files of the folder that are ours now.</summary>
    public List<OwnedFile> Read(string folder)
    {
        string[] lines = Lines(folder);
        return
        [
            .. lines.Select(line => Path.Combine(folder, NameIn(line))).Distinct()
                .Select(path => Owned(path, lines)).OfType<OwnedFile>(),
        ];
    }

    public bool Holds(string path) => Owned(path, Lines(Path.GetDirectoryName(path)!)) is not null;

    public void Write(string folder, IEnumerable<OwnedFile> files, string temporary)
    {
        string text = string.Join('\n', [Heading, .. files.Select(file => file.Line), ""]);
        Disk.Create(temporary, stream => stream.Write(Encoding.UTF8.GetBytes(text)));
        File.Move(temporary, Path.Combine(folder, names[0]), overwrite: true);
        foreach (string former in names[1..])
            File.Delete(Path.Combine(folder, former));
    }

    /// <summary>Lists one more file, without reading the others.</summary>
    public void Add(string path)
    {
        var (folder, added) = (Path.GetDirectoryName(path)!, OwnedFile.Of(path));
        var others = Lines(folder).Select(line => new OwnedFile(NameIn(line), line))
            .Where(file => file.Name != added.Name && File.Exists(Path.Combine(folder, file.Name)));
        Write(folder, [.. others, added], Path.Combine(folder, $"{names[0]}-{Path.GetRandomFileName()}"));
    }

    private static string NameIn(string line) => Path.GetFileName(line.Split(' ', 3)[^1]);

    /// <summary>Version 0.1 counted carriage returns too.</summary>
    private static OwnedFile? Owned(string path, string[] lines) =>
        new FileInfo(path) is { Exists: true, LinkTarget: null, Length: > 0 } && OwnedFile.Of(path) is var file
            && (lines.Contains(file.Line) || lines.Contains(OwnedFile.Of(path, countsReturns: true).Line))
            ? file
            : null;

    private string[] Lines(string folder) =>
    [
        .. names.Where(name => Disk.Exists(Path.Combine(folder, name))).SelectMany(name =>
            File.ReadAllLines(Path.Combine(folder, name)) is [Heading, .. var lines]
                ? lines
                : throw new IOException($"the {name} there was not written by this version of Costate")),
    ];
}

/// <summary>A file's name, and its line in a <see cref="Manifest"/>.</summary>
internal sealed record OwnedFile(string Name, string Line)
{
    /// <summary>
    /// CRC-32C is enough to notice an edit; a cryptographic hash would load a native library. Carriage returns are left out,
    /// since git adds and removes them.
    /// </summary>
    public static OwnedFile Of(string path, bool countsReturns = false)
    {
        using var stream = File.OpenRead(path);
        var buffer = new byte[1 << 16];
        var (checksum, length, held) = (0u, 0L, 0);
        for (int count; (count = stream.Read(buffer, held, buffer.Length - held)) > 0;)
        {
            count = countsReturns ? count : RemoveReturns(buffer.AsSpan(held, count));
            (length, held) = (length + count, held + count);
            int at = 0;
            for (; held >= sizeof(ulong); at += sizeof(ulong), held -= sizeof(ulong))
                checksum = BitOperations.Crc32C(checksum, BinaryPrimitives.ReadUInt64LittleEndian(buffer.AsSpan(at)));
            buffer.AsSpan(at, held).CopyTo(buffer);
        }
        buffer.AsSpan(held, sizeof(ulong)).Clear();
        checksum = held == 0 ? checksum : BitOperations.Crc32C(checksum, BinaryPrimitives.ReadUInt64LittleEndian(buffer));
        string name = Path.GetFileName(path);
        return new OwnedFile(name, $"{length} {checksum:x8} {name}");
    }

    /// <summary>Closes the gaps, and returns how many bytes are left.</summary>
    private static int RemoveReturns(Span<byte> bytes)
    {
        int kept = 0;
        foreach (var range in ((ReadOnlySpan<byte>)bytes).Split((byte)'\r'))
        {
            bytes[range].CopyTo(bytes[kept..]);
            kept += bytes[range].Length;
        }
        return kept;
    }
}
