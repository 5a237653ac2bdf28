using System.Text.Json;
using Costate.Solvers;

namespace Costate.Cli;

/// <summary>summary.json. Within a format, keys may be added but never renamed or dropped.</summary>
internal static class SummaryJson
{
    private const int Format = 1;

    public static string Of(Result result) => JsonText.Object(json =>
    {
        var solution = result.Solution;
        WriteEnding(json, result.Request, solution.Status, solution.Message, solution.Iterations);
        WriteEstimate(json, "cost", solution.Cost);
        if (solution.Reward is { } reward)
            WriteEstimate(json, "reward", reward);
        WriteObjective(json, solution.Objective);
        WriteEstimate(json, "uncontrolled_cost", solution.UncontrolledCost);
        WriteGap(json, solution.Gap);
        WriteStops(json, solution.Stops);
        ConstraintOutput.Write(json, solution.Constraints);
        WritePoles(json, solution.Poles);
        if (solution.EstimatedOptimum is { } optimum)
        {
            json.WriteObject("estimated_optimum", () =>
            {
                json.WriteFinite("value", optimum.Value);
                json.WriteFinite("std_error", optimum.StandardError);
                json.WriteFinite("effective_paths", optimum.EffectivePaths);
                json.WriteBoolean("is_reliable", optimum.IsReliable);
            });
        }
        if (solution.Exact is { } exact)
        {
            json.WriteObject("exact", () =>
            {
                json.WriteFinite("cost", exact.Cost);
                json.WriteFinite("gain_mse", exact.GainMse);
            });
        }
        json.WriteString("final_basis", solution.BasisDescription);
        json.WriteNumber("evaluation_steps", solution.EvaluationSteps);
        if (result.Request.Repeats > 1)
            WriteRepeats(json, result.Repeats);
        WriteSeconds(json, solution.SolveSeconds, solution.TotalSeconds);
        WriteSettings(json, result.Request, solution.Settings, solution.Ranks);
        json.WriteStrings("warnings", result.Warnings);
    });

    /// <summary>The same keys when there is no policy, with null for what is not known.</summary>
    public static string OfFailure(SolveRequest request, SolveStatus status, string message, int iterations, double seconds) =>
        JsonText.Object(json =>
        {
            WriteEnding(json, request, status, message, iterations);
            json.WriteNull("cost");
            json.WriteNull("uncontrolled_cost");
            json.WriteNull("gap");
            WriteSeconds(json, seconds, seconds);
            WriteSettings(json, request, request.Options, request.Options.Cluster?.Size ?? 1);
            json.WriteStrings("warnings", request.Problem.Warnings);
        });

    /// <summary>The settings by their keys: each a word, a number, or null where it does not apply.</summary>
    public static (string Key, object? Value)[] Settings(SolveRequest request, SolverOptions used, int ranks) =>
    [
        ("method", (used.Method ?? Method.TimeReversal).Word()),
        ("reversal", used.Reversal?.Word()),
        ("basis", used.Basis?.Word()),
        ("particles", (long?)used.Particles),
        ("steps", (long?)used.Steps),
        ("iterations", (long?)used.Iterations),
        ("step_size", used.StepSize),
        ("seed", used.Seed),
        ("threads", (long?)used.Threads),
        ("ranks", (long)ranks),
        ("time_limit", used.TimeLimit?.TotalSeconds),
        ("start_from", used.StartFrom is null ? null : request.StartFrom),
        ("evaluation_paths", (long?)used.EvaluationPaths),
    ];

    public static void WriteStops(Utf8JsonWriter json, IReadOnlyList<StopStatistics> stops)
    {
        if (stops.Count == 0)
            return;
        json.WriteStartArray("stops");
        foreach (var stop in stops)
        {
            json.WriteStartObject();
            json.WriteString("name", stop.Name);
            json.WriteFinite("probability", stop.Probability);
            if (stop.MeanTime is { } time)
                json.WriteFinite("mean_time", time);
            else
                json.WriteNull("mean_time");
            json.WriteEndObject();
        }
        json.WriteEndArray();
    }

    public static void WriteObjective(Utf8JsonWriter json, Objective objective) =>
        json.WriteString("objective", objective == Objective.Average ? "average" : "total");

    private static void WritePoles(Utf8JsonWriter json, IReadOnlyList<System.Numerics.Complex> poles)
    {
        if (poles.Count == 0)
            return;
        json.WriteStartArray("poles");
        foreach (var pole in poles)
        {
            json.WriteStartObject();
            json.WriteFinite("real", pole.Real);
            json.WriteFinite("imaginary", pole.Imaginary);
            json.WriteEndObject();
        }
        json.WriteEndArray();
    }

    private static void WriteEnding(Utf8JsonWriter json, SolveRequest request, SolveStatus status, string message, int iterations)
    {
        json.WriteNumber("format", Format);
        json.WriteString("problem", request.Problem.Name);
        json.WriteString("status", status.Word());
        json.WriteString("message", message);
        json.WriteString("method", (request.Options.Method ?? Method.TimeReversal).Word());
        json.WriteNumber("iterations", iterations);
    }

    private static void WriteEstimate(Utf8JsonWriter json, string name, Estimate? estimate)
    {
        if (estimate is not { } known)
        {
            json.WriteNull(name);
            return;
        }
        json.WriteObject(name, () =>
        {
            json.WriteFinite("mean", known.Mean);
            json.WriteFinite("std_error", known.StandardError);
        });
    }

    private static void WriteGap(Utf8JsonWriter json, OptimalityGap? gap)
    {
        if (gap is not { } known)
        {
            json.WriteNull("gap");
            return;
        }
        json.WriteObject("gap", () =>
        {
            json.WriteFinite("value", known.Value);
            json.WriteFinite("std_error", known.StandardError);
            json.WriteBoolean("is_bound", known.IsBound);
        });
    }

    private static void WriteRepeats(Utf8JsonWriter json, IReadOnlyList<Solution> repeats)
    {
        json.WriteStartArray("repeats");
        foreach (var repeat in repeats)
        {
            json.WriteStartObject();
            json.WriteNumber("seed", repeat.Settings.Seed ?? 1);
            json.WriteString("status", repeat.Status.Word());
            WriteEstimate(json, "cost", repeat.Cost);
            if (repeat.Exact is { } exact)
                json.WriteFinite("gain_mse", exact.GainMse);
            json.WriteEndObject();
        }
        json.WriteEndArray();
    }

    private static void WriteSeconds(Utf8JsonWriter json, double solve, double total) => json.WriteObject("seconds", () =>
    {
        json.WriteFinite("solve", Math.Round(solve, 6));
        json.WriteFinite("total", Math.Round(total, 6));
    });

    private static void WriteSettings(Utf8JsonWriter json, SolveRequest request, SolverOptions used, int ranks) =>
        json.WriteObject("settings", () =>
        {
            foreach (var (key, value) in Settings(request, used, ranks))
            {
                if (value is long whole)
                    json.WriteNumber(key, whole);
                else if (value is double number)
                    json.WriteFinite(key, number);
                else
                    json.WriteString(key, (string?)value);
            }
            json.WriteStrings("features", used.Features ?? []);
            json.WriteObject("set", () =>
            {
                foreach (var (name, formula) in request.Problem.Source.Overrides)
                    json.WriteString(name, formula);
            });
        });
}
