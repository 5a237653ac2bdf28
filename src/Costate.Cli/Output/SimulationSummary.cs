using System.Globalization;
using System.Text.Json;

namespace Costate.Cli;

/// <summary>What <c>simulate</c> prints.</summary>
internal static class SimulationSummary
{
    private const int Format = 1;

    private static readonly int[] Percents = [1, 5, 25, 50, 75, 95, 99];

    public static string Text(SimulationResult result, PolicyComparison? comparison)
    {
        var plant = result.Plant;
        string heading = $"{result.Plant.Name}: {Wording.Count(result.Paths, "path")} of {Wording.Count(result.Steps, "step")}";
        string percents =
            QuantileRow(plant.IsReward ? "Quantiles of the reward" : "Quantiles of a path's cost", percent => $"{percent}%");
        (string, string, string) Row(string label, Estimate cost) => Interval(label, plant.AsStated(cost));
        if (comparison is not var (_, second, difference))
        {
            string table = Wording.Table(
            [
                Row(Wording.Label(plant, result.Objective), result.Cost), .. Wording.Stops(result.Stops),
                .. ConstraintOutput.Rows(result.Constraints),
            ]);
            return $"{heading}\n\n{table}\n\n{percents}\n{QuantileRow("", result)}";
        }
        string costs = Wording.Table(
        [
            Row("First policy", result.Cost), .. ConstraintOutput.Rows(result.Constraints),
            Row("Second policy", second.Cost), .. ConstraintOutput.Rows(second.Constraints),
            Row("First - second", difference),
        ]);
        string wins = plant.IsReward ? "earns more" : "costs less";
        string winner = difference.Upper < 0 ? $"The first policy {wins}."
            : difference.Lower > 0 ? $"The second policy {wins}."
            : "These paths cannot tell the two policies apart.";
        return $"""
            {heading}

            {costs}

            {percents}
            {QuantileRow("First policy", result)}
            {QuantileRow("Second policy", second)}

            {winner}
            """;
    }

    public static string Json(SimulationResult result, PolicyComparison? comparison, long seed, IEnumerable<string> warnings) =>
        JsonText.Object(json =>
        {
            json.WriteNumber("format", Format);
            json.WriteString("problem", result.Plant.Name);
            json.WriteNumber("paths", result.Paths);
            json.WriteNumber("steps", result.Steps);
            json.WriteNumber("seed", seed);
            WriteCosts(json, result);
            if (comparison is not null)
            {
                json.WriteObject("second", () => WriteCosts(json, comparison.Second));
                WriteInterval(json, "difference", comparison.Difference);
            }
            json.WriteStrings("warnings", warnings);
        });

    private static (string, string, string) Interval(string label, Estimate cost) => (label, Wording.Estimate(cost),
        $"95% interval {Wording.Rounded(cost.Lower, cost.StandardError)} to {Wording.Rounded(cost.Upper, cost.StandardError)}");

    private static string QuantileRow(string label, SimulationResult result) =>
        QuantileRow(label, percent => Wording.Number(StatedQuantile(result, percent), 3));

    /// <summary>A low reward is a high cost.</summary>
    private static double StatedQuantile(SimulationResult result, int percent) =>
        result.Plant.AsStated(result.Quantile((result.Plant.IsReward ? 100 - percent : percent) / 100.0));

    private static string QuantileRow(string label, Func<int, string> cell) =>
        $"  {label,-26}{string.Concat(Percents.Select(percent => $" {cell(percent),8}"))}";

    private static void WriteCosts(Utf8JsonWriter json, SimulationResult result)
    {
        WriteInterval(json, "cost", result.Cost);
        if (result.Reward is { } reward)
            WriteInterval(json, "reward", reward);
        SummaryJson.WriteObjective(json, result.Objective);
        SummaryJson.WriteStops(json, result.Stops);
        ConstraintOutput.Write(json, result.Constraints);
        json.WriteObject("quantiles", () =>
        {
            foreach (int percent in Percents)
                json.WriteFinite((percent / 100.0).ToString(CultureInfo.InvariantCulture), result.Quantile(percent / 100.0));
        });
    }

    private static void WriteInterval(Utf8JsonWriter json, string name, Estimate estimate) => json.WriteObject(name, () =>
    {
        json.WriteFinite("mean", estimate.Mean);
        json.WriteFinite("std_error", estimate.StandardError);
        json.WriteFinite("lower", estimate.Lower);
        json.WriteFinite("upper", estimate.Upper);
    });
}
