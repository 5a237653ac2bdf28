using System.Diagnostics;
using System.Globalization;
using System.Runtime.InteropServices;
using Costate.Numerics;
using Costate.Policies;

namespace Costate.Tests.Policies;

/// <summary>The options of an export to C, as compilers for a desktop and for a microcontroller see them.</summary>
public sealed class SmallControllerTests : IDisposable
{
    private const string Driver = """
        #include <stdio.h>
        #include "full.h"
        #include "lean.h"
        int main(void)
        {
            float point[1 + FULL_STATES], values[FULL_CONTROLS + FULL_STATES + LEAN_CONTROLS];
            FILE *in = fopen("points", "rb"), *out = fopen("values", "wb");
            while (fread(point, sizeof point, 1, in) == 1) {
                full_control(point[0], point + 1, values);
                full_adjoint(point[0], point + 1, values + FULL_CONTROLS);
                lean_control(point[0], point + 1, values + FULL_CONTROLS + FULL_STATES);
                fwrite(values, sizeof values, 1, out);
            }
            return fclose(out);
        }

        """;

    private static readonly string[] Strict =
        ["-std=c99", "-Os", "-Wall", "-Wextra", "-Werror", "-pedantic", "-Wdouble-promotion", "-Wfloat-conversion"];

    private static readonly string[] CortexM4 = ["-mcpu=cortex-m4", "-mthumb", "-mfloat-abi=hard", "-mfpu=fpv4-sp-d16"];

    private static readonly ExportOptions Lean = new() { SinglePrecision = true, NoAdjoint = true, Prefix = "lean" };

    private readonly TemporaryFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Fact]
    public void Two_policies_in_single_precision_link_into_one_program_and_match_the_library()
    {
        var policy = SamplePolicies.Mixed();
        float[][] ordinary = [.. SamplePolicies.Points(500).Select(ToFloats)];
        var rows = Evaluate(policy, [.. ordinary, .. SamplePolicies.ExtremePoints().Select(ToFloats)]);

        foreach (var (point, row) in ordinary.Zip(rows))
            SamplePolicies.AssertClose(policy.At(ToDoubles(point)), ToDoubles(row[..5]), 2e-4);
        Assert.All(rows, row => Assert.Equal(row[..2], row[5..]));
        Assert.All(rows, row => Assert.True(Array.TrueForAll(row, float.IsFinite) && row[0] is >= -3 and <= 4));
        Assert.DoesNotContain("lean_adjoint", File.ReadAllText(folder["lean.c"]) + File.ReadAllText(folder["lean.h"]));
    }

    [Fact]
    public void Bounds_hold_and_times_stay_apart_where_floats_cannot_hold_them()
    {
        var problem = Problem.Parse(SamplePolicies.Problem().Source.Text.Replace("min = -3, max = 4", "min = -0.1, max = 0.1"));
        var slice = FittedSlice.Affine(new Matrix(2, 3, [1, 0, 0, 0, 1, 0]), [0, 0], Matrix.Identity(3), [0, 0, 0]);
        var policy = new Policy(problem, new TimeGrid([0, 2 - 1e-9, 2]), [slice, slice, slice]);

        var rows = Evaluate(policy, [[2, 1, 5, 0], [2, -1, 5, 0]]);

        Assert.InRange(rows[0][0], -0.1, -0.0999999);
        Assert.InRange(rows[1][0], 0.0999999, 0.1);
        Assert.Equal(-5, rows[0][1]);
    }

    [Theory]
    [InlineData("affine", true)]
    [InlineData("network", true)]
    [InlineData("mixed", true)]
    [InlineData("network", false)]
    public void A_Cortex_M4_build_has_no_warnings_and_keeps_to_the_printed_size_and_stack(string kind, bool isLean)
    {
        string gcc = Programs.Require("arm-none-eabi-gcc");
        var policy = kind == "mixed" ? SamplePolicies.Mixed() : SamplePolicies.Of(SamplePolicies.Problem(), kind, kind);
        var options = isLean ? Lean : new();
        folder.Write("policy.c", policy.ExportC(options));
        Run(gcc, [.. Strict, .. CortexM4, "-fstack-usage", "-c", "policy.c"]);

        long[] sections =
            [.. Run(Programs.Require("arm-none-eabi-size"), "policy.o").Split('\n')[1].Split('\t')[..3].Select(Number)];
        long stack = File.ReadLines(folder["policy.su"]).Sum(line => Number(line.Split('\t')[1]));
        var footprint = Exporter.ForC(policy, options).Footprint;
        Assert.Equal([0, 0], sections[1..]);
        Assert.InRange(sections[0], footprint.Size / 2, footprint.Size);
        Assert.InRange(stack, 1, footprint.Stack);
        // Without hardware for doubles, each operation on one calls a function of this family.
        string called = Run(Programs.Require("arm-none-eabi-nm"), "-u", "policy.o");
        Assert.Equal(!isLean, called.Contains("__aeabi_d") || called.Contains("2d\n"));
    }

    [Fact]
    public void A_network_takes_about_four_operations_for_each_weight()
    {
        var policy = SamplePolicies.Of(SamplePolicies.Problem(), "network", "network");
        int weights = ((NetworkSlice)policy.Slices[0]).Network.Perceptron.Count;
        Assert.InRange(Exporter.ForC(policy, Lean).Footprint.Operations, 4 * weights, 6 * weights);
    }

    [Fact]
    public void Numbers_beyond_the_range_of_floats_are_refused()
    {
        var slice = FittedSlice.Affine(new Matrix(2, 3), [0, 1e40], new Matrix(3, 3), new double[3]);
        var policy = new Policy(SamplePolicies.Problem(), [slice, slice]);
        Assert.Contains("1e40, which is too large", Assert.Throws<InputException>(() => policy.ExportC(Lean)).Message);
    }

    private static long Number(string text) => long.Parse(text, CultureInfo.InvariantCulture);

    private static float[] ToFloats(double[] point) => Array.ConvertAll(point, value => (float)Rounding.ToSingle(value));

    private static double[] ToDoubles(float[] point) => Array.ConvertAll(point, value => (double)value);

    /// <summary>For each point, (u, y) from an export in single precision, and u from one without the adjoint.</summary>
    private float[][] Evaluate(Policy policy, float[][] points)
    {
        foreach (var options in new[] { Lean, new() { SinglePrecision = true, Prefix = "full_" } })
        {
            folder.Write(options.Prefix + ".c", policy.ExportC(options));
            folder.Write(options.Prefix + ".h", policy.ExportCHeader(options));
        }
        folder.Write("driver.c", Driver);
        File.WriteAllBytes(folder["points"], MemoryMarshal.AsBytes<float>([.. points.SelectMany(point => point)]));
        Run(Programs.Require("gcc"), [.. Strict, "full.c", "lean.c", "driver.c", "-lm", "-o", "driver"]);
        Run(folder["driver"]);
        float[][] rows = [.. MemoryMarshal.Cast<byte, float>(File.ReadAllBytes(folder["values"])).ToArray().Chunk(7)];
        Assert.Equal(points.Length, rows.Length);
        return rows;
    }

    private string Run(string program, params string[] arguments) =>
        Programs.Run(new ProcessStartInfo(program, arguments) { WorkingDirectory = folder.Root }).Succeeded();
}
