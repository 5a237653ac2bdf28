using System.Diagnostics;
using System.Runtime.InteropServices;
using System.Text;
using System.Text.RegularExpressions;

namespace Costate.Tests.Docs;

/// <summary>The examples in the README and docs/ work as printed.</summary>
public partial class SnippetTests
{
    private const string ImplicitUsings = """
        global using System;
        global using System.Collections.Generic;
        global using System.IO;
        global using System.Linq;
        global using System.Threading;
        global using System.Threading.Tasks;
        """;

    private static readonly string[] Libraries =
        ["Costate", "Costate.Mpi", "MatFlat", "MathNet.Numerics", "System.Numerics.Tensors", "Tomlyn"];

    [Fact]
    public void Every_problem_in_TOML_loads_without_a_warning()
    {
        var problems = Snippets("toml").Where(snippet => snippet.Page == "problem-file.md" || snippet.Code.Contains("horizon ="));
        Assert.NotEmpty(problems);
        Assert.All(problems, snippet => Assert.Empty(Problem.Parse(snippet.Code).Warnings));
    }

    /// <summary>A snippet that starts with a using directive begins a program, and the others of its page continue it.</summary>
    [Fact]
    public void Every_CSharp_snippet_compiles_and_runs()
    {
        using var folder = new TemporaryFolder();
        var programs = new List<List<Snippet>>();
        foreach (var snippet in Snippets("csharp|cs|c#"))
        {
            if (programs.Count == 0 || programs[^1][0].Page != snippet.Page || Directive().IsMatch(snippet.Code))
                programs.Add([]);
            programs[^1].Add(snippet);
        }
        Assert.NotEmpty(programs);
        string main = string.Concat(programs.Select((_, i) => $"Snippet{i}.Run();")) + "Console.WriteLine(\"all ran\");";
        Compile(folder, [ImplicitUsings + main, .. programs.Select(AsClass)]);

        foreach (string example in Directory.GetFiles(Path.Combine(Repository.Root, "examples")))
        {
            folder.Write(Path.GetFileName(example), File.ReadAllBytes(example));
            folder.Write($"examples/{Path.GetFileName(example)}", File.ReadAllBytes(example));
        }
        string settings = Path.Combine(AppContext.BaseDirectory, "Costate.Tests.runtimeconfig.json");
        string output = Dotnet(folder, "exec", "--runtimeconfig", settings, "Snippets.dll");
        Assert.Contains("all ran", output);
        Assert.DoesNotContain("NaN", output);
    }

    private static string AsClass(List<Snippet> program, int number)
    {
        var (directives, body) = (new StringBuilder(), new StringBuilder());
        foreach (var (page, line, code) in program)
        {
            directives.AppendJoin('\n', Directive().Matches(code).Select(directive => directive.Value));
            body.Append(FormattableString.Invariant($"\n#line {line} \"{page}\"\n{Directive().Replace(code, "")}"));
        }
        return $"{directives}\nstatic class Snippet{number} {{ public static void Run() {{ {body} }} }}";
    }

    /// <summary>Uses the compiler and the reference assemblies of the SDK that runs the tests.</summary>
    private static void Compile(TemporaryFolder folder, string[] sources)
    {
        string compiler = Path.Combine(Newest("sdk"), "Roslyn", "bincore", "csc.dll");
        string framework = Directory.GetDirectories(Path.Combine(Newest("packs/Microsoft.NETCore.App.Ref"), "ref")).Single();
        var libraries = Libraries.Select(name => Path.Combine(AppContext.BaseDirectory, name + ".dll")).Where(File.Exists)
            .Select(path => folder.Write(Path.GetFileName(path), File.ReadAllBytes(path)));
        var references = Directory.GetFiles(framework, "*.dll").Concat(libraries).Select(path => $"-r:\"{path}\"");
        Dotnet(folder,
        [
            compiler, "-nologo", "-nullable:enable", "-warnaserror", "-debug:embedded", "-out:Snippets.dll",
            "@" + folder.Write("references.rsp", string.Join('\n', references)),
            .. sources.Select((source, i) => folder.Write($"{i}.cs", source)),
        ]);

        static string Newest(string path) => Directory.GetDirectories(Path.Combine(DotnetRoot, path))
            .MaxBy(version => Version.Parse(Path.GetFileName(version).Split('-')[0]))!;
    }

    private static string DotnetRoot => Path.GetFullPath(Path.Combine(RuntimeEnvironment.GetRuntimeDirectory(), "../../.."));

    private static string Dotnet(TemporaryFolder folder, params string[] arguments) => Programs.Run(
        new ProcessStartInfo(Path.Combine(DotnetRoot, "dotnet"), arguments) { WorkingDirectory = folder.Root }).Succeeded();

    private static IEnumerable<Snippet> Snippets(string languages) =>
        from page in Directory.GetFiles(Repository.Root, "README.md")
            .Concat(Directory.GetFiles(Path.Combine(Repository.Root, "docs"), "*.md", SearchOption.AllDirectories).Order())
        let text = File.ReadAllText(page).ReplaceLineEndings("\n")
        from block in Regex.Matches(
            text, $@"^ *```(?:{languages})\n(.*?)^ *```", RegexOptions.Multiline | RegexOptions.Singleline)
        select new Snippet(Path.GetFileName(page), text.AsSpan(0, block.Index).Count('\n') + 2, block.Groups[1].Value);

    [GeneratedRegex(@"^using (static )?[\w.]+;", RegexOptions.Multiline)]
    private static partial Regex Directive();

    private sealed record Snippet(string Page, int Line, string Code);
}
