namespace Costate.Cli;

/// <summary>
/// Replaces one set of files in a folder by another, so that at every instant the folder reads as all old or all new.
/// </summary>
/// <remarks>
/// A rename is atomic for one name only. So each name first becomes a link to <c>work/current/name</c>, where
/// <c>current</c> links to the old files; one rename points <c>current</c> at the new files; and then each link is replaced
/// by the file that it shows. <see cref="Settle"/> does that last part, also after a kill, whichever way <c>current</c>
/// points. Where there are no links, all the old files move out before the first new one moves in.
/// </remarks>
internal sealed class Switchover(string folder, Action? afterStep = null)
{
    public const string WorkName = ".costate-work";

    private readonly string work = Path.Combine(folder, WorkName);

    /// <summary>Where the new files are written.</summary>
    public string Staging => Path.Combine(work, "new");

    private string Old => Path.Combine(work, "old");

    /// <summary>Without links, the staged files take this name once all the old ones are out of the way.</summary>
    private string Ready => Path.Combine(work, "ready");

    private string Current => Path.Combine(work, "current");

    private string Spare => Path.Combine(work, "link");

    /// <summary>Replaces the old files by all that are staged.</summary>
    public void Run(IReadOnlyList<string> old, IReadOnlyList<string> staged, bool useLinks = true)
    {
        Directory.CreateDirectory(Old);
        if (!useLinks || !TryLink())
        {
            RunWithoutLinks(old);
            return;
        }
        foreach (string name in old)
        {
            Step(() => File.CreateSymbolicLink(Spare, LinkFor(name)));
            Step(() => File.Replace(Spare, Path.Combine(folder, name), Path.Combine(Old, name)));
        }
        foreach (string name in staged.Except(old))
            Step(() => File.CreateSymbolicLink(Path.Combine(folder, name), LinkFor(name)));
        Step(() => File.CreateSymbolicLink(Spare, "new"));
        Step(() => File.Replace(Spare, Current, null));
        Settle();
    }

    /// <summary>Leaves plain files in the folder, and nothing of a switch in the work folder.</summary>
    public void Settle()
    {
        if (new FileInfo(Current).LinkTarget is not null)
            SettleLinks();
        else if (Directory.Exists(Ready) || Directory.Exists(Old))
            MoveIn(Directory.Exists(Ready) ? Ready : Old);
        // The old files go first: left alone in the work folder, they would be taken for a switch to undo.
        Step(() => Remove(Old));
        Step(() => File.Delete(Current));
        Step(() => File.Delete(Spare));
        Step(() => Remove(Ready));
        Step(() => Remove(Staging));
    }

    private static string LinkFor(string name) => Path.Combine(WorkName, "current", name);

    private static void Remove(string directory)
    {
        if (Directory.Exists(directory))
            Directory.Delete(directory, recursive: true);
    }

    private bool TryLink()
    {
        try
        {
            if (!OperatingSystem.IsWindows())
                File.CreateSymbolicLink(Current, "old");
            return !OperatingSystem.IsWindows();
        }
        catch (Exception fault) when (Disk.IsFault(fault))
        {
            return false;
        }
    }

    /// <summary>Old and new files are never mixed, and the summary is there only with a whole set.</summary>
    private void RunWithoutLinks(IReadOnlyList<string> old)
    {
        foreach (string name in old.OrderBy(name => name != ResultFiles.Summary))
            Step(() => File.Move(Path.Combine(folder, name), Path.Combine(Old, name)));
        Step(() => Directory.Move(Staging, Ready));
        Settle();
    }

    private void SettleLinks()
    {
        foreach (string path in Directory.GetFileSystemEntries(folder))
        {
            string name = Path.GetFileName(path), shown = Path.Combine(Current, name);
            if (new FileInfo(path).LinkTarget == LinkFor(name))
                Step(File.Exists(shown) ? () => File.Move(shown, path, overwrite: true) : () => File.Delete(path));
        }
    }

    private void MoveIn(string source)
    {
        foreach (string path in Directory.GetFiles(source).OrderBy(path => Path.GetFileName(path) == ResultFiles.Summary))
        {
            if (Path.Combine(folder, Path.GetFileName(path)) is var place && !Disk.Exists(place))
                Step(() => File.Move(path, place));
        }
    }

    private void Step(Action step)
    {
        step();
        afterStep?.Invoke();
    }
}
