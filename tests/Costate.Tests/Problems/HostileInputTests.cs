using System.Text;
using System.Text.Json;
using Costate.Formulas;
using Costate.Problems;
using Costate.Tests.Formulas;
using static Costate.Tests.Problems.Sample;

namespace Costate.Tests.Problems;

/// <summary>Whatever the input, it loads or gives a located <see cref="InputException"/>.</summary>
public class HostileInputTests
{
    private static readonly string[] Splinters =
    [
        "\"", "'", "\"\"\"", "'''", "\\", "\\u", "\\\n", "[", "]", "(", ")", "{", "}", ",", ";", ":", ".", "=", "#", "\n", "\r",
        "\t", " ", "\0", "-", "*", "/", "^", "0", "-1", "1e308", "1e-320", "inf", "nan", "true", "1979-05-27", "end", "t", "dt",
        "dW", "x", "u", "size", "sqrt(", "θ", "²", "⁻", "\uD83D", "😀", "\uFFFE", "[]", "{}",
    ];

    [Fact]
    public void Mutated_problem_files() => Fuzz(
        [.. new[] { "mass-spring", "pendulum", "tracking", "merton", "obstacle" }.Select(name =>
            File.ReadAllText(Repository.Example(name)))],
        6000,
        text =>
        {
            var problem = Problem.Parse(text);
            problem.Describe();
            problem.ExplainNonFinite(0, problem.Start.Mean, new double[problem.ControlCount], terminal: false);
        });

    [Fact]
    public void Mutated_formulas() => Fuzz(
        ["x'*A*x + norm(x - [1; 2])^2", "[0 1; -1 k]*x.^2./(1 + t)", "A[end, 1:2]*max(x, θ) - x(1)**2",
            "inv(eye(2) + diag(ones(2, 1)))*A^2", @"if(x > 1 & ~(t <= k), (t*A)\x, chol(x*x')*mod(x, 2))*det(kron(A, x*x'))",
            "interp2([0 1], [0 1], A, t, np.sum(x))*interp1([0 1], A, x)"],
        10_000,
        text => Formula.Read(text));

    [Fact]
    public void Mutated_tables() => Fuzz(
        ["title\na,b\n1.5,2\n3,4\n", "\"1,5\";2\n3;4\n", "# a b\n1 2\n3 4", ",0,1\n0,1.0,2.0\n1,3.0,4.0",
            "\"a\" \"b\"\n\"1\" 1 2 # c\n\"2\" 3 4", "a (m),\"b\nc\",d\nx,1,2,y\n,3,4,"],
        10_000,
        text =>
            Assert.True(TableReader.Read(Encoding.UTF8.GetBytes(text), "a.csv").Numbers is { IsFinite: true, Data.Length: > 0 }));

    [Fact]
    public void Mutated_arrays() => Fuzz(
        [Encoding.Latin1.GetString(TableTests.Npy("<i2", "True", "(2, 3)", "01000400020005000300FAFF"))],
        3000,
        text => Assert.True(TableReader.Read(Encoding.Latin1.GetBytes(text), "a.npy").Numbers.IsFinite),
        keepsLength: true);

    [Theory]
    [InlineData("[]")]
    [InlineData("""{"file": "p", "text": null, "set": {}, "tables": {}}""")]
    [InlineData("""{"file": "p", "text": "\ud800", "set": {}, "tables": {}}""")]
    [InlineData("""{"file": "p", "text": "", "set": {"a": "1", "a": "2"}, "tables": {}}""")]
    [InlineData("""{"file": "p", "text": "", "set": {}, "tables": {"a": {"columns": 2, "headings": [], "numbers": [1]}}}""")]
    public void An_edited_stored_problem_is_refused(string json) =>
        Assert.Contains("edited", Assert.Throws<InputException>(() => Problem.ReadJson(JsonElement.Parse(json))).Reason);

    [Theory]
    [InlineData("k = ", "[", "1", "]")]
    [InlineData("k = ", "{a=", "1", "}")]
    [InlineData("k", ".k", " = 1", "")]
    public void Deep_TOML_is_refused(string start, string open, string middle, string close)
    {
        string line =
            start + string.Concat(Enumerable.Repeat(open, 100_000)) + middle + string.Concat(Enumerable.Repeat(close, 100_000));
        var fault = Assert.Throws<InputException>(() => Problem.Parse(Text(line)));
        Assert.Equal(3, fault.Location!.Line);
        Assert.Contains("nest", fault.Reason);
    }

    [Fact]
    public void A_long_chain_of_parameters_needs_no_stack()
    {
        string chain = string.Concat(Enumerable.Range(0, 20_000).Select(i => $"p{i} = \"p{i + 1} + 1\"\n"));
        Assert.Equal(20_000, Problem.Parse(Text(chain + "p20000 = 0", "x = { mean = \"p0\" }")).Start.Mean[0]);
    }

    [Theory]
    [InlineData("[@; @]", "limit")]
    [InlineData("sin([@; @])", "operations")]
    [InlineData("@*@ + @", null)]
    public void Definitions_that_double_are_shared_or_refused(string step, string? refusal)
    {
        string chain = string.Concat(Enumerable.Range(0, 100).Select(i => $"a{i + 1} = \"{step.Replace("@", $"a{i}")}\"\n"));
        string text = Text(cost: "running = \"a100\"", more: "[definitions]\na0 = \"x\"\n" + chain);
        if (refusal is null)
            Assert.Contains("...", Problem.Parse(text).Describe());
        else
            Assert.Contains(refusal, Assert.Throws<InputException>(() => Problem.Parse(text)).Reason);
    }

    [Fact]
    public void A_file_past_the_limit_is_refused()
    {
        using var folder = new TemporaryFolder();
        string path = folder.Write("p.toml", new string('#', Limits.ProblemBytes + 1));
        Assert.Contains("limit", Assert.Throws<InputException>(() => Problem.Load(path)).Reason);
    }

    private static void Fuzz(string[] seeds, int trials, Action<string> read, bool keepsLength = false)
    {
        var random = new Random(1);
        int loaded = 0;
        for (int trial = 0; trial < trials; trial++)
        {
            string text = seeds[trial % seeds.Length];
            for (int edits = random.Next(1, 4); edits > 0; edits--)
                text = Mutate(text, random, keepsLength);
            var fault = Record.Exception(() => read(text));
            Assert.True(fault is null or InputException { Location: not null }, $"{fault}\non\n{text}");
            loaded += fault is null ? 1 : 0;
        }
        Assert.InRange(loaded, trials / 100, trials - trials / 100);
    }

    private static string Mutate(string text, Random random, bool keepsLength)
    {
        int at = random.Next(text.Length + 1), length = Math.Min(random.Next(6), text.Length - at);
        int from = random.Next(text.Length + 1);
        string piece = random.Next(4) switch
        {
            0 => "",
            1 => text.Substring(from, Math.Min(random.Next(20), text.Length - from)),
            _ => Splinters[random.Next(Splinters.Length)],
        };
        string mutant = text[..at] + piece + text[Math.Min(at + (keepsLength ? piece.Length : length), text.Length)..];
        return random.Next(30) == 0 ? mutant[..at] : mutant;
    }
}
