using Costate.Policies;

namespace Costate;

/// <summary>A language in which a policy can be written out as one source file.</summary>
public enum ExportLanguage
{
    /// <summary>C99 that needs only math.h: <c>costate_control</c> and <c>costate_adjoint</c>.</summary>
    C,

    /// <summary>A static class <c>CostatePolicy</c> that needs no package: <c>Control</c> and <c>Adjoint</c>.</summary>
    CSharp,

    /// <summary>A module that needs only NumPy, and takes batches of states: <c>control</c> and <c>adjoint</c>.</summary>
    Python,
}

// How a policy is stored and deployed.
public sealed partial class Policy
{
    /// <summary>Reads a policy that <see cref="Save(string)"/> or the command-line tool wrote. It needs no other file.</summary>
    /// <param name="path">The policy file.</param>
    /// <exception cref="InputException">The file cannot be read, is truncated or edited, or has a newer format.</exception>
    public static Policy Load(string path)
    {
        ArgumentNullException.ThrowIfNull(path);
        try
        {
            using var file = File.OpenRead(path);
            return Load(file, path);
        }
        catch (Exception fault) when (fault is IOException or UnauthorizedAccessException or ArgumentException)
        {
            string reason = Directory.Exists(path) ? "it is a folder; name the policy.json in it"
                : fault is FileNotFoundException or DirectoryNotFoundException or ArgumentException ? "there is no such file"
                : fault.Message.TrimEnd('.');
            throw new InputException($"cannot read the policy: {reason}", new SourceLocation(path));
        }
    }

    /// <summary>
    /// Writes the policy with its problem. Whatever happens, the path holds either its old content or the whole policy.
    /// </summary>
    /// <param name="path">The file to create or replace, in a folder that exists.</param>
    /// <exception cref="IOException">The file cannot be written.</exception>
    public void Save(string path)
    {
        ArgumentException.ThrowIfNullOrEmpty(path);
        string draft = $"{path}.{Path.GetRandomFileName()}.tmp";
        try
        {
            using (var file = new FileStream(draft, FileMode.CreateNew, FileAccess.Write))
            {
                Save(file);
                file.Flush(flushToDisk: true);
            }
            File.Move(draft, path, overwrite: true);
        }
        finally
        {
            if (File.Exists(draft))
                File.Delete(draft);
        }
    }

    /// <summary>The policy as the text of one source file that does not depend on Costate.</summary>
    /// <param name="language">The language to write.</param>
    public string Export(ExportLanguage language)
    {
        using var text = new StringWriter(System.Globalization.CultureInfo.InvariantCulture);
        Export(language, text);
        return text.ToString();
    }

    /// <summary>Reads a policy file's content; the name is for messages.</summary>
    internal static Policy Load(Stream stream, string name) => PolicyFile.Read(stream, name);

    internal void Save(Stream stream) => PolicyFile.Write(this, stream);

    /// <summary>Exports without holding the text in memory.</summary>
    internal void Export(ExportLanguage language, TextWriter writer) => new Exporter(this, Dialect.Of(language)).Write(writer);
}
