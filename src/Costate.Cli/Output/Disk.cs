namespace Costate.Cli;

/// <summary>What all writing of files shares.</summary>
internal static class Disk
{
    /// <summary>Writes a new file through to the disk, or leaves none.</summary>
    public static void Create(string path, Action<Stream> write)
    {
        try
        {
            using var stream = new FileStream(path, FileMode.CreateNew, FileAccess.Write, FileShare.Read, bufferSize: 1 << 16);
            write(stream);
            stream.Flush(flushToDisk: true);
        }
        catch
        {
            File.Delete(path);
            throw;
        }
    }

    /// <summary>Whether the file system refused. A limit on file size shows as an argument out of range.</summary>
    public static bool IsFault(Exception fault) =>
        fault is IOException or UnauthorizedAccessException or ArgumentOutOfRangeException { ParamName: "value" };

    /// <summary>Why it refused, without the path of a temporary file.</summary>
    public static string Reason(Exception fault) => fault switch
    {
        UnauthorizedAccessException => "permission denied",
        ArgumentOutOfRangeException => "the file is over the system's limit on size",
        ArgumentException => "that is not a valid path",
        DirectoryNotFoundException or FileNotFoundException => "no folder can be made there",
        PathTooLongException => "the name is too long",
        _ => fault.Message.Split(" : '")[0].TrimEnd('.'),
    };

    /// <summary>Whether anything has the name, even a link that leads nowhere.</summary>
    public static bool Exists(string path) => Path.Exists(path) || new FileInfo(path).LinkTarget is not null;
}
