using System.Globalization;
using System.Text;
using System.Text.Json.Nodes;
using Costate.Numerics;
using Costate.Policies;

namespace Costate.Tests.Policies;

public sealed class PolicyFileTests : IDisposable
{
    private static readonly Policy Mixed = SamplePolicies.Mixed();
    private static readonly string Text = TextOf(Mixed);

    private readonly TemporaryFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Fact]
    public void A_saved_policy_loads_with_every_bit()
    {
        string path = folder["policy.json"];
        File.WriteAllText(path, "an older file");
        Mixed.Save(path);
        var loaded = Policy.Load(path);

        Assert.All(SamplePolicies.Points(200), point => Assert.Equal(Mixed.At(point), loaded.At(point)));
        Assert.Equal(Text, TextOf(loaded));
        Assert.Equal(Mixed.Slices[1].Region!.Reach, loaded.Slices[1].Region!.Reach);
        Assert.Single(Directory.GetFiles(folder.Root));
    }

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    public void A_file_of_each_format_still_gives_the_values_that_it_gave_when_written(int format)
    {
        string fixtures = Path.Combine(Repository.Root, "tests", "Costate.Tests", "Policies", "Fixtures");
        var policy = Policy.Load(Path.Combine(fixtures, $"format-{format}.json"));
        string[] lines = File.ReadAllLines(Path.Combine(fixtures, $"format-{format}-values.csv"));
        Assert.Equal(41, lines.Length);
        foreach (string line in lines.Skip(1))
        {
            double[] row = [.. line.Split(',').Select(cell => double.Parse(cell, CultureInfo.InvariantCulture))];
            SamplePolicies.AssertClose(row[4..], policy.At(row[..4]));
        }
    }

    [Fact]
    public void A_save_that_fails_leaves_the_old_file_and_nothing_else()
    {
        string path = folder["policy.json"];
        Mixed.Save(path);
        var broken = FittedSlice.Affine(new Matrix(2, 3), [0, double.NaN], new Matrix(3, 3), new double[3]);

        Assert.Throws<InvalidOperationException>(() => new Policy(Mixed.Problem, [Mixed.Slices[0], broken]).Save(path));
        Assert.Equal(Text, File.ReadAllText(path));
        Assert.Single(Directory.GetFiles(folder.Root));
    }

    [Fact]
    public void The_checksum_is_the_standard_CRC_32C() => Assert.Equal(0xE3069283, Checksum.Extend(0, "123456789"u8));

    [Fact]
    public void A_byte_order_mark_and_another_line_ending_do_no_harm() =>
        Assert.Equal(Text, TextOf(Load("\uFEFF" + Text.ReplaceLineEndings("\r\n"))));

    [Fact]
    public void Each_kind_of_bad_file_is_named()
    {
        Assert.Contains("truncated", Refusal(Text[..(Text.Length / 2)]));
        Assert.Contains("truncated", Refusal(""));
        Assert.Contains("edited", Refusal(Text.Replace("horizon = 2", "horizon = 3")));
        Assert.Contains("format 3, newer", Refusal(Text.Replace("\"format\":2", "\"format\":3")));
        Assert.Contains("'times' is out of range", Refusal(Seal(Text.Replace("horizon = 2", "horizon = 3"))));
        Assert.Contains("not a policy file", Refusal("""{"format": 1, "status": "converged"}"""));
        Assert.Contains("not a policy file", Refusal("horizon = 2"));
        Assert.Contains("'centres' has 21 numbers in place of 24", Refusal(Seal(Text.Replace("\"count\":7", "\"count\":8"))));
        Assert.Contains("stored problem does not load", Refusal(Seal(Text.Replace("horizon = 2", "horizon = q"))));
        Assert.Contains("no such file", Assert.Throws<InputException>(() => Policy.Load(folder["a"])).Message);
        Assert.Contains("folder", Assert.Throws<InputException>(() => Policy.Load(folder.Root)).Message);
    }

    [Fact]
    public void Any_changed_byte_is_noticed()
    {
        var random = new Random(1);
        for (int trial = 0; trial < 1000; trial++)
        {
            byte[] bytes = Encoding.UTF8.GetBytes(Text.TrimEnd());
            bytes[random.Next(trial % 2 == 0 ? 50 : bytes.Length)] ^= (byte)random.Next(1, 256);
            var fault = Assert.Throws<InputException>(() => Policy.Load(new MemoryStream(bytes), "p.json"));
            Assert.Equal("p.json", fault.Location?.File);
        }
    }

    [Fact]
    public void A_mutated_file_with_a_fresh_checksum_is_refused_or_works()
    {
        string[] values = ["0", "-1", "1", "2", "64", "2147483647", "1e999", "0.5", "null", "[]", "{}", "[0]", "\"\"",
            "\"AAAAAAAA+H8=\""];
        var random = new Random(2);
        double[][] points = SamplePolicies.Points(20);
        int loaded = 0, refused = 0;
        for (int trial = 0; trial < 1000; trial++)
        {
            var root = JsonNode.Parse(Text)!;
            JsonNode[] all = [.. Below(root).Where(node => node != root["checksum"])];
            var replacement = trial % 2 == 0
                ? JsonNode.Parse(values[random.Next(values.Length)])
                : all[random.Next(all.Length)].DeepClone();
            all[random.Next(all.Length)].ReplaceWith(replacement);
            try
            {
                var policy = Load(Seal(root.ToJsonString()));
                Assert.All(points.SelectMany(policy.At), value => Assert.True(double.IsFinite(value)));
                Assert.Contains("costate_control", policy.Export(ExportLanguage.C));
                loaded++;
            }
            catch (InputException fault) when (fault.Location?.File == "p.json" && !fault.Reason.Contains("checksum"))
            {
                refused++;
            }
        }
        Assert.True(loaded > 20 && refused > 500, $"{loaded} loaded and {refused} were refused");

        static IEnumerable<JsonNode> Below(JsonNode node) =>
            (node is JsonObject fields ? fields.Select(field => field.Value) : node as JsonArray ?? [])
                .SelectMany(child => Below(child!).Prepend(child!));
    }

    private static string TextOf(Policy policy)
    {
        using var stream = new MemoryStream();
        policy.Save(stream);
        return Encoding.UTF8.GetString(stream.ToArray());
    }

    private static Policy Load(string text) => Policy.Load(new MemoryStream(Encoding.UTF8.GetBytes(text)), "p.json");

    private static string Refusal(string text) => Assert.Throws<InputException>(() => Load(text)).Message;

    private static string Seal(string text)
    {
        string body = text[..text.LastIndexOf(",\"checksum\"", StringComparison.Ordinal)];
        return $"{body},\"checksum\":\"{Checksum.Extend(0, Encoding.UTF8.GetBytes(body)):x8}\"}}";
    }
}
