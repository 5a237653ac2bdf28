using System.Diagnostics;
using System.Globalization;
using System.Reflection;
using System.Runtime.InteropServices;

namespace Costate.Tests.Policies;

/// <summary>Each export is built by its own toolchain, and run on points that a driver reads from a file.</summary>
public sealed class ExportTests : IDisposable
{
    // In TOML's escapes: the ends of comments, lines and strings in all three languages, a trigraph and a template's value.
    private const string AwkwardName = """a */ b /* \n#error c\r\u2028 d \u0085 \"\"\" $numbers$ \u202E ??/ \\""";

    private const string CDriver = """
        #include <stdio.h>
        void costate_control(double, const double *, double *), costate_adjoint(double, const double *, double *);
        int main(void)
        {
            double point[4], values[5];
            FILE *in = fopen("points", "rb"), *out = fopen("values", "wb");
            while (fread(point, sizeof point, 1, in) == 1) {
                costate_control(point[0], point + 1, values);
                costate_adjoint(point[0], point + 1, values + 2);
                fwrite(values, sizeof values, 1, out);
            }
            return fclose(out);
        }
        """;

    private const string PythonDriver = """
        import numpy as np, policy
        points = np.fromfile("points").reshape(-1, 4)
        t, x = points[:, 0], points[:, 1:]
        u, y = policy.control(t, x), policy.adjoint(t, x)
        np.testing.assert_allclose(policy.control(t[1], list(x[1])), u[1], 1e-12)
        assert policy.adjoint(0.3, x[:6].reshape(2, 3, 3)).shape == (2, 3, 3)
        assert policy.control(0.3, x[:0]).shape == (0, 2)
        np.hstack([u, y]).tofile("values")
        """;

    private static readonly double[][] Ordinary = SamplePolicies.Points(500);
    private static readonly double[][] Points = [.. Ordinary, .. SamplePolicies.ExtremePoints()];

    private readonly TemporaryFolder folder = new();

    private delegate void Law(double t, ReadOnlySpan<double> x, Span<double> result);

    public static TheoryData<string> Kinds =>
        ["mixed", "affine", "radial", "additive", "polynomial", "formula", "lattice", "network", "constrained"];

    public void Dispose() => folder.Dispose();

    [Theory, MemberData(nameof(Kinds))]
    public void C_builds_strictly_and_matches_the_library(string kind)
    {
        string gcc = Programs.Require("gcc");
        var policy = Prepare(kind, ExportLanguage.C, "policy.c");
        File.WriteAllText(folder["driver.c"], CDriver + "\n");
        Run(gcc, "-std=c99", "-Wall", "-Wextra", "-Werror", "-pedantic", "-O2", "policy.c", "driver.c", "-lm", "-o", "driver");
        Run(folder["driver"]);
        Compare(policy, ReadValues());
    }

    [Theory, MemberData(nameof(Kinds))]
    public void Python_takes_batches_and_matches_the_library(string kind)
    {
        string python = Programs.RequireNumPy();
        var policy = Prepare(kind, ExportLanguage.Python, "policy.py");
        Run(python, "-W", "error", "-c", PythonDriver);
        Compare(policy, ReadValues());
    }

    [Theory, InlineData("mixed"), InlineData("affine"), InlineData("network"), InlineData("constrained")]
    public void CSharp_builds_strictly_and_matches_the_library(string kind)
    {
        var policy = Prepare(kind, ExportLanguage.CSharp, "Policy.cs");
        string runtime = RuntimeEnvironment.GetRuntimeDirectory();
        string root = Path.GetFullPath(Path.Combine(runtime, "..", "..", ".."));
        string compiler = Path.Combine(
            Directory.GetDirectories(Path.Combine(root, "sdk")).Max()!, "Roslyn", "bincore", "csc.dll");
        string[] references = ["System.Private.CoreLib.dll", "System.Runtime.dll", "System.Memory.dll"];
        Run(Path.Combine(root, "dotnet"), [
            compiler, "-nologo", "-target:library", "-langversion:8", "-warnaserror", "-warn:9999",
            "-doc:Policy.xml", "Policy.cs",
            .. references.Select(name => "-r:" + Path.Combine(runtime, name))]);

        var type = Assembly.Load(File.ReadAllBytes(folder["Policy.dll"])).GetType("CostatePolicy")!;
        Law control = type.GetMethod("Control")!.CreateDelegate<Law>();
        Law adjoint = type.GetMethod("Adjoint")!.CreateDelegate<Law>();
        var values = new double[5 * Points.Length];
        for (int i = 0; i < Points.Length; i++)
        {
            control(Points[i][0], Points[i].AsSpan(1), values.AsSpan(5 * i, 2));
            adjoint(Points[i][0], Points[i].AsSpan(1), values.AsSpan(5 * i + 2, 3));
        }
        Compare(policy, values);
    }

    [Theory, InlineData(ExportLanguage.C), InlineData(ExportLanguage.CSharp), InlineData(ExportLanguage.Python)]
    public void An_export_shows_the_users_names_and_is_the_same_in_any_culture(ExportLanguage language)
    {
        var (policy, culture) = (SamplePolicies.Mixed(), CultureInfo.CurrentCulture);
        string text = policy.Export(language);
        Assert.Contains("x: θ, x[1], x[2]\n", text);
        Assert.Contains("Costate", text.Split('\n')[0]);
        try
        {
            CultureInfo.CurrentCulture =
                new CultureInfo("") { NumberFormat = { NumberDecimalSeparator = ",", NegativeSign = "−" } };
            Assert.Equal(text, policy.Export(language));
        }
        finally
        {
            CultureInfo.CurrentCulture = culture;
        }
    }

    private static void Compare(Policy policy, double[] values)
    {
        Assert.Equal(5 * Points.Length, values.Length);
        SamplePolicies.AssertClose([.. Ordinary.SelectMany(policy.At)], values[..(5 * Ordinary.Length)]);
        Assert.All(values, value => Assert.True(double.IsFinite(value)));
        Assert.All(values.Chunk(5), row => Assert.InRange(row[0], -3, 4));
    }

    private Policy Prepare(string kind, ExportLanguage language, string file)
    {
        var policy = kind == "mixed" ? SamplePolicies.Mixed(AwkwardName)
            : kind == "constrained" ? SamplePolicies.Constrained()
            : SamplePolicies.Of(SamplePolicies.Problem(), kind, kind);
        File.WriteAllText(folder[file], policy.Export(language));
        File.WriteAllBytes(folder["points"], MemoryMarshal.AsBytes<double>([.. Points.SelectMany(point => point)]));
        return policy;
    }

    private double[] ReadValues() => MemoryMarshal.Cast<byte, double>(File.ReadAllBytes(folder["values"])).ToArray();

    private void Run(string program, params string[] arguments) =>
        Programs.Run(new ProcessStartInfo(program, arguments) { WorkingDirectory = folder.Root }).Succeeded();
}
