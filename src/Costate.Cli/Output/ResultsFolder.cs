namespace Costate.Cli;

/// <summary>A results folder, held by one solve at a time. It replaces our files as a set, and touches no others.</summary>
internal sealed class ResultsFolder : IDisposable
{
    private readonly string path;
    private readonly string work;
    private readonly Switchover switchover;
    private readonly List<string> staged = [];
    private readonly List<string> created = [];
    private FileStream? hold;

    private ResultsFolder(string path) =>
        (this.path, work, switchover) = (path, Path.Combine(path, Switchover.WorkName), new(path));

    /// <summary>Makes sure, before any work is done, that files of these names can be written.</summary>
    /// <exception cref="InputException">They cannot.</exception>
    public static ResultsFolder Open(string path, IEnumerable<string> names) =>
        OpenUnlessBusy(path, names) ?? throw Refusal(path, "another solve is writing there");

    /// <summary>The same, but null if another solve holds the folder.</summary>
    public static ResultsFolder? OpenUnlessBusy(string path, IEnumerable<string> names)
    {
        var folder = new ResultsFolder(path);
        try
        {
            if (!folder.TryAcquire())
                return null;
            folder.AdoptUnlistedResults();
            folder.Owned(names);
            return folder;
        }
        catch (Exception fault) when (Disk.IsFault(fault) || fault is ArgumentException)
        {
            folder.Dispose();
            throw Refusal(path, Disk.Reason(fault));
        }
    }

    /// <summary>What the user should know of the state in which the folder was found.</summary>
    public string? Note { get; private set; }

    /// <summary>The first of name, name-2, name-3, … that nothing in the folder has.</summary>
    public string FreePath(string name) =>
        Enumerable.Range(1, int.MaxValue).Select(k => PathOf(k == 1 ? name : $"{name}-{k}")).First(place => !Disk.Exists(place));

    public string PathOf(string name) => Path.Combine(path, name);

    public bool Holds(string name) => File.Exists(PathOf(name));

    /// <summary>Writes a file of the new set, out of sight until <see cref="Commit"/>.</summary>
    public void Stage(string name, Action<Stream> write) => Guard(name, () =>
    {
        Directory.CreateDirectory(switchover.Staging);
        Disk.Create(Path.Combine(switchover.Staging, name), write);
        staged.Add(name);
    });

    /// <summary>Puts the staged files in the place of all our earlier ones.</summary>
    public void Commit() => Guard("", () => switchover.Run(Announce(staged), staged));

    /// <summary>Replaces one file at once, and leaves the others as they are.</summary>
    public void WriteAlone(string name, Action<Stream> write) => Guard(name, () =>
    {
        string fresh = Path.Combine(Directory.CreateDirectory(switchover.Staging).FullName, name);
        File.Delete(fresh);
        Disk.Create(fresh, write);
        Announce([name]);
        File.Move(fresh, PathOf(name), overwrite: true);
    });

    public void Dispose()
    {
        try
        {
            if (hold is not null)
            {
                switchover.Settle();
                hold.Dispose();
                Directory.Delete(work);
            }
            foreach (string directory in created.Where(IsEmptyFolder))
                Directory.Delete(directory);
        }
        catch (Exception fault) when (Disk.IsFault(fault))
        {
            // The next solve in this folder clears away what is left.
            hold?.Dispose();
        }
    }

    private static bool IsEmptyFolder(string path) => Directory.Exists(path) && Directory.GetFileSystemEntries(path) is [];

    private static InputException Refusal(string path, string reason) =>
        new($"cannot write results to '{path}': {reason}; choose another folder", new("--out"));

    private bool TryAcquire()
    {
        for (string? up = Path.GetFullPath(path); up is not null && !Directory.Exists(up); up = Path.GetDirectoryName(up))
            created.Add(Disk.Exists(up) ? throw new IOException($"'{Path.GetFileName(up)}' is a file") : up);
        Directory.CreateDirectory(work);
        string file = Path.Combine(work, "lock");
        try
        {
            hold = new FileStream(file, FileMode.OpenOrCreate, FileAccess.Write, FileShare.None, 0, FileOptions.DeleteOnClose);
        }
        catch (IOException) when (File.Exists(file))
        {
            return false;
        }
        switchover.Settle();
        hold.WriteByte(0); // A disk that is full already is found now.
        return true;
    }

    /// <summary>Results that were copied without their list cannot be shown to be unedited, so a copy of them is kept.</summary>
    private void AdoptUnlistedResults()
    {
        if (Manifest.OfResults.IsIn(path) || !ResultFiles.IsPolicy(PathOf(ResultFiles.Policy)))
            return;
        string[] found =
            [.. ResultFiles.AllNames.Where(name => new FileInfo(PathOf(name)) is { Exists: true, LinkTarget: null })];
        string copy = FreePath("earlier");
        Directory.CreateDirectory(copy);
        foreach (string name in found)
            File.Copy(PathOf(name), Path.Combine(copy, name));
        List([.. found.Select(name => OwnedFile.Of(PathOf(name)))]);
        Note = $"the results in {path} came without their list of files, so a copy of them is kept in {copy}";
    }

    /// <summary>Our files in the folder, after making sure that no other file has one of these names.</summary>
    private List<OwnedFile> Owned(IEnumerable<string> names)
    {
        var owned = Manifest.OfResults.Read(path);
        return names.Except(owned.Select(file => file.Name)).FirstOrDefault(name => Disk.Exists(PathOf(name))) is { } foreign
            ? throw new IOException(
                $"the {foreign} there was changed, or not written by Costate, and stays until you move it")
            : owned;
    }

    /// <summary>Lists staged files as ours before they appear, and returns the names that were ours until now.</summary>
    private List<string> Announce(List<string> names)
    {
        var owned = Owned(names);
        var coming = names.Select(name => OwnedFile.Of(Path.Combine(switchover.Staging, name)));
        List([.. owned, .. coming]);
        return [.. owned.Select(file => file.Name)];
    }

    private void List(OwnedFile[] files) =>
        Manifest.OfResults.Write(path, files, Path.Combine(Directory.CreateDirectory(switchover.Staging).FullName, "list"));

    private void Guard(string name, Action write)
    {
        try
        {
            write();
        }
        catch (Exception fault) when (Disk.IsFault(fault))
        {
            throw new IOException($"cannot write '{PathOf(name)}': {Disk.Reason(fault)}", fault);
        }
    }
}
