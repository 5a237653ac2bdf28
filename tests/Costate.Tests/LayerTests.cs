using System.Text.RegularExpressions;

namespace Costate.Tests;

/// <summary>Each folder of the library uses only those before it.</summary>
public partial class LayerTests
{
    private static readonly string[] Layers =
        ["Numerics", "Formulas", "Problems", "Regression", "Policies", "Reversal", "Simulation", "Solvers"];

    private static readonly string Library = Path.Combine(Repository.Root, "src", "Costate");

    [Fact]
    public void Every_folder_has_a_place_in_the_order() =>
        Assert.Empty(Directory.GetDirectories(Library).Select(Path.GetFileName).Except([.. Layers, "bin", "obj"]));

    /// <summary>Internal types are seen by their namespace, and public ones, which share one namespace, by their name.</summary>
    [Fact]
    public void No_folder_names_a_later_one_or_its_public_types()
    {
        var faults =
            from early in Layers.Index()
            from late in Layers.Skip(early.Index + 1)
            let types = Sources(late).SelectMany(source => PublicType().Matches(source.Code))
                .Select(match => match.Groups[1].Value)
            let use = new Regex(
                $@"using Costate\.{late}\b|\b{late}\.[A-Z]|(?<![.\w])({string.Join('|', types.Append("-{9}"))}) [a-z]\w*[,)]")
            from source in Sources(early.Item)
            from match in use.Matches(source.Code)
            select $"{source.Name} uses {match.Value}";
        Assert.Empty(faults);
    }

    private static IEnumerable<(string Name, string Code)> Sources(string layer) =>
        Directory.GetFiles(Path.Combine(Library, layer), "*.cs", SearchOption.AllDirectories)
            .Select(path => (Path.GetFileName(path), CommentOrText().Replace(File.ReadAllText(path), "")));

    [GeneratedRegex(@"^public (?:\w+ )*?(?:class|struct|record|enum|interface) ([A-Z]\w+)", RegexOptions.Multiline)]
    private static partial Regex PublicType();

    [GeneratedRegex("//.*|\"[^\"\n]*\"")]
    private static partial Regex CommentOrText();
}
