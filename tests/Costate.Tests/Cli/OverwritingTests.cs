namespace Costate.Tests.Cli;

/// <summary>export and simulate replace only what they wrote, as they wrote it.</summary>
public sealed class OverwritingTests : IDisposable
{
    private readonly Tool tool = new();

    public OverwritingTests() => tool.Solve().Succeeded();

    public void Dispose() => tool.Dispose();

    [Theory]
    [InlineData("export", "mine.py", "# Runs the policy made by Costate.\n")]
    [InlineData("export", "mine.c", "/* A feedback policy exported by Costate. */\n")]
    [InlineData("export", "Mine.cs", "// by Costate\n")]
    [InlineData("simulate", "my paths.csv", "path,t,x,u\n1,0,1,1\n")]
    public void Only_an_unedited_output_is_replaced(string command, string name, string own)
    {
        string path = tool.Folder.Write(name, own);
        string[] line = [command, tool.Out, "--out", path, .. command == "simulate" ? (string[])["--paths", "4"] : []];
        AssertKept(own);

        Tool.Run([.. line, "--force"]).Succeeded();
        string written = File.ReadAllText(path);
        File.WriteAllText(path, written.ReplaceLineEndings("\r\n"));
        Tool.Run(line).Succeeded();
        Assert.Equal(written, File.ReadAllText(path));

        AssertKept(written + "# mine\n");
        AssertKept(written.Replace("0.05", "0.06"));

        void AssertKept(string content)
        {
            File.WriteAllText(path, content);
            Tool.AssertRefused(Tool.Run(line), "may hold your own work");
            Assert.Equal(content, File.ReadAllText(path));
        }
    }
}
