namespace Costate.Cli;

/// <summary>One file that the user named. It is checked before the work, and then replaced whole or not at all.</summary>
internal sealed class OutputFile
{
    private readonly string target;
    private readonly string temporaryName = $".costate-{Path.GetRandomFileName()}";
    private readonly bool mayBeDevice;

    /// <param name="path">The path as the user gave it.</param>
    /// <param name="force">Whether any file may be replaced.</param>
    /// <param name="isOurs">Whether the file at a path is an earlier output that no one has edited, and may be replaced.</param>
    /// <param name="flag">The flag that named it.</param>
    public OutputFile(string path, bool force, Func<string, bool>? isOurs = null, string flag = "--out")
    {
        Name = path;
        try
        {
            target = Path.GetFullPath(path);
            if (Directory.Exists(target) || Path.EndsInDirectorySeparator(target))
                throw new InputException($"'{path}' is a folder; name a file", new(flag));
            if (!IsUnderDev(target) && new FileInfo(target).LinkTarget is not null)
                target = File.ResolveLinkTarget(target, returnFinalTarget: true)!.FullName;
            mayBeDevice = File.Exists(target) && (IsUnderDev(target) || new FileInfo(target).Length == 0);
            if (mayBeDevice)
                return;
            if (!force && File.Exists(target) && isOurs?.Invoke(target) != true)
            {
                throw new InputException($"'{path}' is there already{(isOurs is null ? "" : ", and may hold your own work")}; "
                    + $"choose another name with {flag}, or replace it with --force");
            }
            Directory.CreateDirectory(Path.GetDirectoryName(target)!);
            File.Create(Temporary, 1, FileOptions.DeleteOnClose).Dispose();
        }
        catch (Exception fault) when (Disk.IsFault(fault) || fault is ArgumentException)
        {
            throw new InputException($"cannot write '{path}': {Disk.Reason(fault)}; choose another place with {flag}");
        }
    }

    public string Name { get; }

    /// <summary>The full path, with a link followed.</summary>
    public string Target => target;

    /// <summary>The plain file that was written; null before that, and for a device or a pipe.</summary>
    public string? Written { get; private set; }

    private string Temporary => Path.Combine(Path.GetDirectoryName(target)!, temporaryName);

    public void Write(Action<Stream> write)
    {
        try
        {
            if (mayBeDevice && TryWriteToDevice(write))
                return;
            Disk.Create(Temporary, write);
            File.Move(Temporary, target, overwrite: true);
            Written = target;
        }
        catch (Exception fault) when (Disk.IsFault(fault))
        {
            throw new IOException($"cannot write '{Name}': {Disk.Reason(fault)}", fault);
        }
    }

    private static bool IsUnderDev(string path) => Path.GetDirectoryName(path) is "/dev" or "/dev/fd";

    /// <summary>Devices and pipes are written to, never replaced. Only opening a pipe tells it from an empty file.</summary>
    private bool TryWriteToDevice(Action<Stream> write)
    {
        using var stream = new FileStream(target, FileMode.Open, FileAccess.Write, FileShare.ReadWrite);
        if (stream.CanSeek && !IsUnderDev(target))
            return false;
        write(stream);
        return true;
    }
}
