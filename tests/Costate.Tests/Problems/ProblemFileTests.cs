using System.Globalization;
using System.Text;
using System.Text.Json;
using Costate.Formulas;
using static Costate.Tests.Problems.Sample;

namespace Costate.Tests.Problems;

public class ProblemFileTests
{
    private static readonly Dictionary<string, (string Text, int Line, int Column, string Hint)> Faults = new()
    {
        ["name"] = (Text(cost: "running = \"x^2 + U\""), 13, 18, "did you mean 'u'"),
        ["after escapes"] = (Text(cost: "running = \"\\u0078\\t+ y\""), 13, 22, "unknown name 'y'"),
        ["several lines"] = (Text(cost: "running = \"\"\"\nx^2 \\\n   + u^2\n  + y\"\"\""), 16, 5, "unknown name 'y'"),
        ["literal string"] = (Text(cost: "running = 'x + y'"), 13, 16, "unknown name 'y'"),
        ["in an array"] = (Text("k = [1, \"2*y\"]"), 3, 12, "unknown name 'y'"),
        ["section"] = (Text(more: "[solvr]"), 14, 2, "did you mean 'solver'"),
        ["option"] = (Text(states: "x = { maen = 1 }"), 5, 7, "did you mean 'mean'"),
        ["synonym"] = (Text(controls: "u = { upper = 1 }"), 7, 7, "did you mean 'max'"),
        ["late horizon"] = (Text(more: "horizon = 3"), 14, 1, "top of the file"),
        ["no horizon"] = (Text()[11..], 1, 1, "horizon = 1"),
        ["zero horizon"] = (Text().Replace("horizon = 2", "horizon = 0"), 1, 11, "positive"),
        ["twice"] = (Text("k = 1\nk = 2"), 4, 1, "line 3"),
        ["twice in two cases"] = (Text(states: "x = { mean = 1, Mean = 2 }"), 5, 17, "twice"),
        ["two meanings"] = (Text("x = 1"), 5, 1, "already declared on line 3"),
        ["time"] = (Text("t = 1"), 3, 1, "kept for time"),
        ["circle"] = (Text("a = \"b\"\nb = \"c\"\nc = \"2*b\""), 4, 1, "b -> c -> b"),
        ["varying parameter"] = (Text("k = \"2*x\""), 3, 8, "[definitions]"),
        ["nan"] = (Text("k = nan"), 3, 5, "not a number"),
        ["overflow"] = (Text("k = 1e999"), 3, 5, "too large"),
        ["infinite mean"] = (Text("k = inf", "x = { mean = \"k\" }"), 5, 15, "infinite"),
        ["ragged"] = (Text("k = [[1, 2], [3]]"), 3, 5, "differ in length"),
        ["size"] = (Text(states: "x = { size = 2000000000 }"), 5, 14, "1 to 1000"),
        ["mean's length"] = (Text(states: "x = { mean = [1, 2] }"), 5, 14, "the size is 1"),
        ["bare state"] = (Text(states: "x = 1"), 5, 5, "x = { mean = 0 }"),
        ["negative std"] = (Text(states: "x = { std = -1 }"), 5, 13, "between 0"),
        ["std and cov"] = (Text(states: "x = { std = 1, cov = 1 }"), 5, 16, "both"),
        ["bounds"] = (Text(controls: "u = { min = 1, max = -1 }"), 7, 1, "between its min and its max"),
        ["guess"] = (Text(controls: "u = { guess = \"u\" }"), 7, 16, "cannot depend on a control"),
        ["no dt"] = (Text(dynamics: "dx = \"u + dW\""), 11, 6, "neither dt nor a noise"),
        ["dt squared"] = (Text(dynamics: "dx = \"u*dt*dW\""), 11, 6, "not linear"),
        ["root of dt"] = (Text(dynamics: "dx = \"u*dt + sqrt(dt)*dW\""), 11, 6, "not linear"),
        ["W"] = (Text(dynamics: "dx = \"u*dt + W\""), 11, 14, "increment dW"),
        ["undeclared noise"] = (Text(noise: ""), 11, 14, "[noise]"),
        ["no equation"] = (Text(dynamics: ""), 5, 1, "no equation"),
        ["equation's key"] = (Text(dynamics: "x = \"u*dt\""), 11, 1, "did you mean 'dx'"),
        ["equation's shape"] = (Text(states: "x = { size = 2 }"), 11, 1, "a column of 2"),
        ["no cost"] = (Text(cost: ""), 12, 2, "nothing to minimise"),
        ["vector cost"] = (Text(cost: "running = \"[x; u]\""), 13, 11, "scalar"),
        ["dt in a cost"] = (Text(cost: "running = \"x*dt\""), 13, 14, "cannot depend on dt"),
        ["terminal control"] = (Text(cost: "terminal = \"x + u\""), 13, 17, "cannot depend on a control"),
        ["terminal time"] = (Text(cost: "terminal = \"x/(2 - t)\""), 13, 12, "not finite"),
        ["missing table"] = (Text("k = { file = \"absent.csv\" }"), 3, 14, "no such file"),
        ["unquoted"] = (Text("k = pi/2"), 3, 0, "double quotes"),
        ["unquoted product"] = (Text("k = 2*pi"), 3, 0, "double quotes"),
        ["decimal comma"] = (Text("k = 0,5"), 3, 0, "decimal comma"),
        ["decimal commas"] = (Text("k = [0,5, -1,25]"), 3, 5, "decimal commas"),
        ["fence"] = ("```toml\n" + Text(), 1, 0, "Markdown"),
        ["bare times"] = (Text("k = 2 × 3"), 3, 7, "'×' stands outside quotes"),
        ["bare file"] = (Text("k = \"k.csv\""), 3, 7, "{ file = \"k.csv\" }"),
        ["bare point"] = (Text("k = .5"), 3, 0, "0.5"),
        ["MATLAB matrix"] = (Text("k = [0 1; -1 0]"), 3, 0, "in quotes"),
        ["MATLAB comment"] = (Text("% gain"), 3, 0, "#"),
        ["curly quotes"] = (Text("k = “2”"), 3, 0, "curly"),
        ["prime in single quotes"] = (Text(cost: "running = 'x'*x'"), 13, 0, "double quotes"),
        ["open quote"] = (Text(cost: "running = \"x^2"), 13, 0, "closing quote"),
    };

    public static TheoryData<string> FaultNames => [.. Faults.Keys];

    [Theory]
    [MemberData(nameof(FaultNames))]
    public void A_fault_is_located_and_explained(string name)
    {
        var (text, line, column, hint) = Faults[name];
        var fault = Assert.Throws<InputException>(() => Problem.Parse(text));
        Assert.Contains(hint, fault.Reason);
        Assert.Equal((line, column), (fault.Location!.Line, column == 0 ? 0 : fault.Location.Column));
    }

    [Fact]
    public void Every_key_has_its_meaning()
    {
        var problem = Problem.Parse("""
            name = "All"
            horizon = "2*half"
            [parameters]
            limit = "2*half"
            half = 1.5
            none = inf
            n = 2
            [states]
            q = { size = "n", mean = [1, "pi"], cov = [[4, 1], [1, 2]] }
            [states.a]
            std = 0.5
            period = "2*pi"
            [controls]
            u = { size = 2, min = ["-limit", -inf], max = "none", guess = "-t*q" }
            [noise]
            W = {}
            V.size = 1
            [definitions]
            pull = "-gain*q"
            gain = "horizon - 1"
            [dynamics]
            da = "u[1]*dt + dq[2]"
            dq = ["(pull[1] + u[2])*dt + 2*dW", "q[1]*(dt - dV)"]
            [cost]
            running = "u'*u + cos(a)"
            terminal = "t*q[1]"
            [solver]
            Seed = 9007199254740993
            step_size = 0.5
            features = ["q[1]", "a"]
            """);
        Assert.Equal(("All", 3.0), (problem.Name, problem.Horizon));
        Assert.Equal(["q[1]", "q[2]", "a"], problem.StateNames);
        Assert.Equal([1, Math.PI, 0], problem.Start.Mean);
        Assert.Equal([4, 1, 0, 1, 2, 0, 0, 0, 0.25], problem.Start.Covariance.Data);
        Assert.Equal([0, 0, Math.Tau], problem.Periods);
        Assert.Equal([-3, double.NegativeInfinity, double.PositiveInfinity, double.PositiveInfinity],
            [.. problem.Lower, .. problem.Upper]);
        var formulas = new Interpreter([.. problem.Drift, .. problem.Noise, problem.Running, problem.Terminal, .. problem.Guess]);
        Assert.Equal(
            [10, 5, 15, 2, -15, -15, 501, 15, -10, -14], formulas.Evaluate(new Point(2, [5, 7, 0], [10, 20]) { Noise = [1, 3] }));
        Assert.Equal(["seed 9007199254740993", "step_size 0.5", "features q[1] a"],
            problem.Settings.Select(setting => $"{setting.Key} {string.Join(' ', setting.Values)}"));
        Assert.Equal(-14, At(problem.ParseFeature("pull", new("flag"))[1], [5, 7, 0]));
        Assert.StartsWith("flag: ", Assert.Throws<InputException>(() => problem.ParseFeature("u", new("flag"))).Message);
    }

    [Theory]
    [InlineData(65001, true, "\n")]
    [InlineData(65001, false, "\r\n")]
    [InlineData(65001, false, "\r")]
    [InlineData(1200, true, "\r\n")]
    [InlineData(1200, false, "\n")]
    [InlineData(1201, true, "\n")]
    [InlineData(12000, true, "\n")]
    [InlineData(1252, false, "\r\n")]
    public void Encodings_line_ends_and_letter_case_change_nothing(int codePage, bool hasMark, string lineEnd)
    {
        string text = "Name = \"Café\"\n" + Text("é = –2\nµ = 3", "x = { MEAN = \"é*µ\" }", cost: "Running = \"x’*x + u^2\"");
        var encoding = CodePagesEncodingProvider.Instance.GetEncoding(codePage) ?? Encoding.GetEncoding(codePage);
        using var folder = new TemporaryFolder();
        byte[] bytes =
            encoding.GetBytes((hasMark ? "\uFEFF" : "") + text.Replace("[states]", "[States]").ReplaceLineEndings(lineEnd));
        var problem = Problem.Load(folder.Write("p.toml", bytes));
        Assert.Equal("Café", problem.Name);
        Assert.Equal(Fingerprint(Problem.Parse(Text(states: "x = { mean = -6 }"))), Fingerprint(problem));
    }

    [Fact]
    public void Names_may_be_Greek_differ_in_case_or_hide_pi()
    {
        var problem = Problem.Parse(Text("\"σ\" = 2\nΣ = 3\ne\u0301 = 5", "θ = {}", "pi = {}",
            dynamics: "dθ = \"σ*pi*dt + Σ*é*dW\"", cost: "running = \"θ^2\""));
        Assert.Equal((14, 15), (At(problem.Drift[0], [0], [7]), At(problem.Noise[0], [0])));
    }

    [Fact]
    public void The_tool_knows_names_that_look_alike_though_it_runs_without_ICU()
    {
        using var folder = new TemporaryFolder();
        string text = Text("\u00B5 = 2\ne\u0301 = 3\nφ = 5\nstiff1 = 7", cost: "running = \"\u03BC*\u00E9*𝜙*stiﬀ₁*𝑥 + u^2\"");
        Assert.Contains("210*x + u^2", Programs.Run(Programs.Costate, "check", folder.Write("p.toml", text)).Succeeded());
    }

    [Fact]
    public void Names_fold_as_Unicode_folds_them()
    {
        var letters = Enumerable.Range(0x80, 0x1D800).Where(Rune.IsValid).Select(char.ConvertFromUtf32);
        var accented =
            Enumerable.Range('A', 1000).SelectMany(c => Enumerable.Range(0x300, 50).Select(mark => $"{(char)c}{(char)mark}"));
        var folded = letters.Concat(accented).Where(name => Lexer.IsName("a" + name) && Lookalikes.Fold(name) != name).ToList();
        Assert.InRange(folded.Count, 1000, 3000);
        Assert.All(folded, name => Assert.Equal(Nfkc(name), Nfkc(Lookalikes.Fold(name))));

        static string Nfkc(string text) => text.Normalize(NormalizationForm.FormKC);
    }

    [Theory]
    [InlineData("Маятник", 1251, true)]
    [InlineData("Größe à côté, não", 1252, false)]
    public void A_name_in_a_foreign_code_page_draws_a_warning(string name, int codePage, bool warns)
    {
        using var folder = new TemporaryFolder();
        byte[] bytes = CodePagesEncodingProvider.Instance.GetEncoding(codePage)!.GetBytes($"name = \"{name}\"\n{Text()}");
        Assert.Equal(warns, Problem.Load(folder.Write("p.toml", bytes)).Warnings.Any(warning => warning.Contains("UTF-8")));
    }

    [Fact]
    public void Overrides_replace_parameters_and_what_follows_from_them()
    {
        var problem = Problem.Parse(Text("k = 2\ntwice = \"2*k\"\ngoal = [0, 0]", "x = { mean = \"twice + [1 10]*goal\" }"),
            new Dictionary<string, string> { ["k"] = "1 + 2", ["goal"] = "[1, 2]" });
        var longer = problem.With(new Dictionary<string, string> { ["horizon"] = "twice" });
        Assert.Equal((27, 2, 27, 6), (problem.Start.Mean[0], problem.Horizon, longer.Start.Mean[0], longer.Horizon));
        var fault = Assert.Throws<InputException>(() => problem.With(new Dictionary<string, string> { ["gaol"] = "1" }));
        Assert.Equal("--set gaol: there is no such parameter; did you mean 'goal'?", fault.Message);
    }

    [Fact]
    public void A_stored_problem_needs_none_of_its_files()
    {
        Problem problem;
        using (var folder = new TemporaryFolder())
        {
            folder.Write("A.csv", "0.1,0.30000000000000004\n-1e-300,4\n");
            folder.Write("x0.csv", "b,a\n1,2\n3,6\n");
            string text = Text(
                "A = { file = \"A.csv\" }\nk = 1", "a = {}\nb = {}", dynamics: "da = \"A[1, :]*[a; b]*dt\"\ndb = \"k*u*dt + dW\"",
                cost: "running = \"a^2\"", more: "[initial]\nsamples = \"x0.csv\"");
            problem = Problem.Load(folder.Write("plant.toml", text), new Dictionary<string, string> { ["k"] = "5" });
        }
        Assert.Equal([2, 1, 6, 3, 4, 2, 4, 2, 2, 1],
            [.. problem.Start.Samples!.Data, .. problem.Start.Mean, .. problem.Start.Covariance.Data]);
        var json = ToJson(problem);
        Assert.Equal(Fingerprint(problem), Fingerprint(Problem.ReadJson(json)));
        Assert.Equal(json.GetRawText(), ToJson(Problem.ReadJson(json)).GetRawText());
        Assert.Equal("plant", Problem.ReadJson(json).Name);
        Assert.Equal(7, At(Problem.ReadJson(json, new Dictionary<string, string> { ["k"] = "7" }).Drift[1], [0, 0], [1]));
    }

    [Fact]
    public void A_stored_problem_opens_no_file()
    {
        using var folder = new TemporaryFolder();
        string text = Text($"k = {{ file = '{folder.Write("k.csv", "1")}' }}");
        var json = JsonElement.Parse(
            $$$"""{"file": "p", "text": "{{{JsonEncodedText.Encode(text)}}}", "set": {}, "tables": {}}""");
        Assert.Contains("not stored", Assert.Throws<InputException>(() => Problem.ReadJson(json)).Reason);
    }

    [Theory]
    [InlineData("[[2, 1.0000000000000004], [1, 2]]", null)]
    [InlineData("\"[300; -1]*[300; -1]'\"", null)]
    [InlineData("\"[1e6/3; 1e-3/7]*[1e6/3; 1e-3/7]'\"", null)]
    [InlineData("[[1, 1e-17], [-1e-17, -1e-17]]", null)]
    [InlineData("[[1, 1.001], [1.001, 1]]", "not positive semidefinite")]
    [InlineData("[[1e12, 2e3], [2e3, 1e-6]]", "not positive semidefinite")]
    [InlineData("[[0, 1], [1, 0]]", "not positive semidefinite")]
    [InlineData("[[2, 1], [0, 2]]", "not symmetric")]
    public void A_covariance_may_be_wrong_by_round_off_only(string cov, string? refusal)
    {
        string states = $"x = {{ size = 2, cov = {cov} }}";
        if (refusal is not null)
        {
            Assert.Contains(refusal, Assert.Throws<InputException>(() => Plane("u'*u", states: states)).Reason);
            return;
        }
        var covariance = Plane("u'*u", states: states).Start.Covariance;
        Assert.Equal(covariance[0, 1], covariance[1, 0]);
        Assert.True(covariance[0, 0] > 0 && covariance[1, 1] >= 0);
    }

    [Theory]
    [InlineData("de-DE")]
    [InlineData("tr-TR")]
    [InlineData("sv-SE")]
    public void The_locale_changes_nothing(string culture)
    {
        string text = Text("k = -1.5", controls: "u = { MIN = \"k*1.5\" }"), expected = Problem.Parse(text).Describe();
        var original = CultureInfo.CurrentCulture;
        try
        {
            CultureInfo.CurrentCulture = new CultureInfo(culture);
            Assert.Equal(expected, Problem.Parse(text).Describe());
        }
        finally
        {
            CultureInfo.CurrentCulture = original;
        }
    }
}
