using System.Diagnostics;
using System.Text;

namespace Costate.Tests;

/// <summary>How a process ended.</summary>
internal sealed record Ending(int ExitCode, string Output, string Error)
{
    /// <summary>Asserts success, and returns the standard output.</summary>
    public string Succeeded()
    {
        Assert.True(ExitCode == 0, $"Exit code {ExitCode}:\n{Error}{Output}");
        return Output;
    }
}

/// <summary>Finds and runs the other programs that tests need. Without one a test is skipped, but fails when CI=true.</summary>
internal static class Programs
{
    private static readonly TimeSpan MostRejections = TimeSpan.FromMinutes(5);

    private static readonly Lazy<string?> NumPy = new(() => FindPython("numpy"));

    /// <summary>The costate tool as built with the tests.</summary>
    public static string Costate { get; } = Path.Combine(AppContext.BaseDirectory, "Costate.Cli" + Suffix);

    private static string Suffix => OperatingSystem.IsWindows() ? ".exe" : "";

    /// <summary>The path of the first of these programs that is installed.</summary>
    public static string Require(params string[] names) => names.SelectMany(Find).FirstOrDefault() ?? Missing(names[0]);

    /// <summary>The path of a Python that has NumPy.</summary>
    public static string RequireNumPy() => NumPy.Value ?? Missing("Python with NumPy");

    /// <summary>The path of a Python that has NumPy and pytest.</summary>
    public static string RequirePytest() => FindPython("numpy, pytest") ?? Missing("Python with NumPy and pytest");

    public static Ending Run(string program, params string[] arguments) => Run(new ProcessStartInfo(program, arguments));

    public static Ending Run(ProcessStartInfo start)
    {
        using var process = Start(start);
        return Finish(process);
    }

    public static Process Start(ProcessStartInfo start)
    {
        start.RedirectStandardOutput = start.RedirectStandardError = true;
        start.StandardOutputEncoding = start.StandardErrorEncoding = Encoding.UTF8;
        return Process.Start(start)!;
    }

    /// <summary>Waits for a process. One that hangs is ended, and fails the test.</summary>
    public static Ending Finish(Process process)
    {
        var (output, error) = (ReadAll(process.StandardOutput), ReadAll(process.StandardError));
        if (!process.WaitForExit(MostRejections))
        {
            process.Kill(entireProcessTree: true);
            Assert.Fail($"{process.StartInfo.FileName} did not end.");
        }
        return new Ending(process.ExitCode, output.Result, error.Result);

        static Task<string> ReadAll(StreamReader reader) =>
            Task.Factory.StartNew(reader.ReadToEnd, TaskCreationOptions.LongRunning);
    }

    private static string? FindPython(string modules) =>
        Find("python3").Concat(Find("python")).FirstOrDefault(python => Run(python, "-c", $"import {modules}").ExitCode == 0);

    private static IEnumerable<string> Find(string name) => (Environment.GetEnvironmentVariable("PATH") ?? "")
        .Split(Path.PathSeparator, StringSplitOptions.RemoveEmptyEntries)
        .Select(folder => Path.Combine(folder, name + Suffix))
        .Where(File.Exists);

    private static string Missing(string what)
    {
        Assert.False(Environment.GetEnvironmentVariable("CI") == "true", $"{what} is not installed, and CI skips nothing.");
        Assert.Skip($"{what} is not installed.");
        return "";
    }
}

/// <summary>A folder that a test has to itself.</summary>
internal sealed class TemporaryFolder : IDisposable
{
    public string Root { get; } = Directory.CreateTempSubdirectory("costate-test-").FullName;

    /// <summary>The path of an entry.</summary>
    public string this[string name] => Path.Combine(Root, name);

    /// <summary>Writes a file, and returns its path.</summary>
    public string Write(string name, string text) => Write(name, Encoding.UTF8.GetBytes(text));

    public string Write(string name, byte[] bytes)
    {
        Directory.CreateDirectory(Path.GetDirectoryName(this[name])!);
        File.WriteAllBytes(this[name], bytes);
        return this[name];
    }

    public void Dispose() => Directory.Delete(Root, recursive: true);
}
