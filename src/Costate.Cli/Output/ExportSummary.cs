using Costate.Policies;

namespace Costate.Cli;

/// <summary>What exported C takes, and what shrinking or rounding has done to the policy's cost.</summary>
internal sealed class ExportSummary
{
    /// <summary>A rise of the cost by more than this part of it, and by more than chance, gets a warning.</summary>
    private const double NotableRise = 0.01;

    private readonly List<(string Label, string Value, string Note)> rows;

    /// <param name="saved">The policy as it was solved.</param>
    /// <param name="fitted">The one that is written, which is the same object unless it was shrunk.</param>
    /// <param name="options">How it is written.</param>
    /// <param name="footprint">What it takes.</param>
    public ExportSummary(Policy saved, Policy fitted, ExportOptions options, Footprint footprint)
    {
        rows =
        [
            ("Size", Bytes(footprint.Size),
                $"{Bytes(footprint.Tables)} of tables and an estimated {Bytes(footprint.Code)} of code, without math.h"),
            ("Stack", Bytes(footprint.Stack), "estimated, for one call"),
            ("One call", Wording.Count(footprint.Operations, "operation"),
                $"and {Wording.Count(footprint.Calls, "call")} to math.h"),
        ];
        if (fitted != saved)
            rows.Add(("Shrunk to", Form(fitted), $"from {Form(saved)}"));
        if (fitted != saved || options.SinglePrecision)
            Measure(saved, options.SinglePrecision ? Rounding.Of(fitted) : fitted, fitted != saved);
    }

    public List<string> Warnings { get; } = [];

    public string Text => Wording.Table(rows);

    private static string Bytes(long count) => count < 1000 ? $"{count} bytes"
        : count < 1_000_000 ? $"{Wording.Number(count / 1e3, 3)} kB"
        : $"{Wording.Number(count / 1e6, 3)} MB";

    private static string Form(Policy policy) => policy.Slices[0] is NetworkSlice { Network.Perceptron: var layers }
        ? $"a {layers.Depth} × {layers.Width} network"
        : Wording.Count(policy.Slices.Length, "time slice");

    /// <summary>A change that rounding alone makes is often too small for its standard error to have any digits.</summary>
    private static (string, string, string) Change(Estimate change, double share) => (
        "Change",
        (change.Mean > 0 ? "+" : "") + (share < 1e-6 ? Wording.Number(change.Mean, 2) : Wording.Estimate(change)),
        (share < 1e-5 ? "under 0.001% of the cost, " : share < 1 ? $"{Wording.Number(100 * share, 2)}% of the cost, " : "")
        + "on the same noise");

    private void Measure(Policy saved, Policy exported, bool isShrunk)
    {
        string remedy = isShrunk ? "allow a larger --max-size" : "export with --precision double, or solve in other units";
        try
        {
            var (after, before, change) = Simulator.Compare(exported, saved);
            double share = Math.Abs(change.Mean / before.Cost.Mean);
            rows.Add(("Cost", Wording.Estimate(after.Cost),
                $"on {Wording.Count(after.Paths, "fresh path")}; the saved policy has {Wording.Estimate(before.Cost)}"));
            rows.Add(Change(change, share));
            if (change.Lower > 0 && share > NotableRise)
                Warnings.Add($"the exported policy costs {Wording.Number(change.Mean, 3)} more than the saved one; {remedy}");
        }
        catch (SolveFailedException fault)
        {
            Warnings.Add($"the exported policy may not work, as its cost could not be measured: {fault.Message}");
        }
    }
}
