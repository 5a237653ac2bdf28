using System.Text.Json;
using System.Text.Json.Nodes;
using static Costate.Tests.Problems.Sample;

namespace Costate.Tests.Problems;

/// <summary>Text that could be read in two ways, and stored problems that were read the other way.</summary>
public class MisreadingTests
{
    [Theory]
    [InlineData("inv", "inv(2)", 7)]
    [InlineData("sum", "sum(1) + sum(end)", 12)]
    [InlineData("floor", "floor(2) + builtin.floor(floor(1)/2)", 9)]
    [InlineData("pi", "pi(1) + np.pi", 5 + Math.PI)]
    [InlineData("max", "np.max(max)", 7)]
    public void A_declared_name_wins_over_a_built_in_one(string name, string cost, double value) =>
        Assert.Equal(value, At(Problem.Parse(Named(name, cost)).Running, [5, 7]));

    [Theory]
    [InlineData("floor = 3", "floor(x)", "floor")]
    [InlineData("floor = \"floor(2.5)\"", "x", "floor")]
    [InlineData("inv = 3", "inv(2)", "inv")]
    [InlineData("inv = 3", "inv(x + 1)", "inv")]
    [InlineData("sqrt = [1, 2]", "sqrt(4)", "sqrt")]
    public void A_call_of_a_hidden_function_is_told_how_to_reach_it(string parameter, string cost, string name) =>
        Assert.Contains($"write builtin.{name}(...)",
            Assert.Throws<InputException>(() => Problem.Parse(Text(parameter, cost: $"running = \"{cost}\""))).Reason);

    [Theory]
    [InlineData("max = 3", "max(x, max)", 5, true)]
    [InlineData("max = 3", "max(1, 2)*x", 10, true)]
    [InlineData("sum = [4, 6]", "sum(x*sum) + sum(2) + dot(sum(1:2), sum(:))", 108, true)]
    [InlineData("sqrt = 1", "sqrt(0.25)*x", 2.5, true)]
    [InlineData("norm = \"norm([3 4])\"", "norm*x", 25, false)]
    [InlineData("a = \"max([1 2])\"\nmax = \"a + 1\"", "max*x", 15, false)]
    public void A_released_call_that_can_be_no_index_keeps_its_meaning(string parameter, string cost, double value, bool warns)
    {
        var problem = Problem.Parse(Text(parameter, cost: $"running = \"{cost}\""));
        Assert.Equal(value, At(problem.Running, [5]));
        Assert.Equal(warns, problem.Warnings.Any(warning => warning.Contains("is read as the function")));
    }

    [Fact]
    public void Nested_indices_of_a_name_that_hides_a_function_are_read_in_a_moment()
    {
        string nested = string.Concat(Enumerable.Repeat("sum(", 40)) + "2" + new string(')', 40);
        Assert.Equal(10, At(Problem.Parse(Text("sum = [1, 2]", cost: $"running = 'x*{nested}'")).Running, [5]));
    }

    [Fact]
    public void A_state_is_not_taken_for_a_function_of_time() =>
        Assert.Contains("without (t)", Assert.Throws<InputException>(() => Problem.Parse(Named("sum", "sum(t)"))).Reason);

    [Theory]
    [InlineData(@"""M\b""")]
    [InlineData(@"""M\f - b""")]
    [InlineData(@"""M\r*2""")]
    [InlineData(@"""M\tau""")]
    [InlineData(@"""[M\tau]""")]
    [InlineData(@"""M\tanh(b)""")]
    [InlineData(@"""M\(b - f)""")]
    [InlineData("\"\"\"b\n + M\\(b - f)\"\"\"")]
    public void A_backslash_that_TOML_takes_for_an_escape_is_refused(string formula)
    {
        const string Parameters = "M = [[2, 0], [0, 2]]\nb = [2, 4]\nf = \"b\"\nr = \"b\"\ntau = \"b\"\nau = \"b\"\nk = ";
        Assert.Contains("write it twice", Assert.Throws<InputException>(() => Problem.Parse(Text(Parameters + formula))).Reason);
        Assert.Equal(2, Problem.Parse(Text(Parameters + formula.Replace(@"\", @"\\"))).Scope.Find("k")!.Value!.Count);
    }

    [Fact]
    public void Escapes_that_only_lay_out_a_formula_are_read() =>
        Assert.Equal(4, At(Problem.Parse(Text("n = 2\nr = 1", cost: @"running = ""x\n + n\r\n\t+ r\t""")).Running, [1]));

    [Theory]
    [InlineData("inv", "inv(2)", 0.5, 7)]
    [InlineData("floor", "floor(2)", 7, 7)]
    [InlineData("x", "2^x[1]²/1024", 1, 32768)]
    [InlineData("x", "np.sum(np.ones(2))*x", 24, 0)]
    [InlineData("x", "norm([x(2)\n - x(1)], 1)", 2, 12)]
    public void A_stored_problem_keeps_the_meaning_that_it_was_solved_with(string name, string cost, double then, double now)
    {
        var old = Problem.ReadJson(Released(Named(name, cost)));
        Assert.Equal(then, At(old.Running, [5, 7]));
        Assert.Equal(then,
            At(Problem.ReadJson(ToJson(old.With(new Dictionary<string, string> { ["k"] = "1" }))).Running, [5, 7]));
        if (now != 0)
            Assert.Equal(now, At(Problem.ReadJson(ToJson(Problem.Parse(Named(name, cost)))).Running, [5, 7]));
    }

    [Fact]
    public void A_new_value_for_a_stored_problem_is_read_by_the_present_rules()
    {
        var old = Problem.ReadJson(Released(Text("a = 0\nb = 0", "x = { mean = \"a + b\" }"), set: """{"a": "2^3²"}"""));
        var changed = old.With(new Dictionary<string, string> { ["b"] = "2^3²" });
        Assert.Equal([64, 64 + 512, 64 + 512],
            [.. old.Start.Mean, .. changed.Start.Mean, .. Problem.ReadJson(ToJson(changed)).Start.Mean]);
    }

    [Theory]
    [InlineData("\"x0.csv\"", "Vel", "Pos", 1)]
    [InlineData("\"x0.csv\"", "vel", "pos", 2)]
    [InlineData("\"x0.csv\"", "pos", "speed", 1)]
    [InlineData("{ file = \"x0.csv\" }", "vel", "pos", 1)]
    public void Stored_samples_keep_their_columns(string samples, string first, string second, double position)
    {
        string text = Text(states: "pos = {}\nvel = {}", dynamics: "dpos = \"vel*dt\"\ndvel = \"u*dt + dW\"",
            cost: "running = \"u^2\"", more: $"[initial]\nsamples = {samples}");
        var old = Problem.ReadJson(Released(
            text, tables: $$$"""{"x0.csv": {"columns": 2, "headings": ["{{{first}}}", "{{{second}}}"], "numbers": [1, 2]}}"""));
        Assert.Equal([position, position], [old.Start.Mean[0], Problem.ReadJson(ToJson(old)).Start.Mean[0]]);
    }

    private static string Named(string state, string cost) => Text(
        states: $"{state} = {{ size = 2 }}", dynamics: $"d{state} = \"[u; 1]*(dt + dW)\"", cost: $"running = '''{cost}'''");

    /// <summary>A problem as version 0.1 stored it.</summary>
    private static JsonElement Released(string text, string set = "{}", string tables = "{}") => JsonElement.Parse(
        new JsonObject { ["file"] = "p", ["text"] = text, ["set"] = JsonNode.Parse(set), ["tables"] = JsonNode.Parse(tables) }
            .ToJsonString());
}
