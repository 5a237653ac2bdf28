using System.Text.Json;
using Costate.Formulas;

namespace Costate.Tests.Problems;

/// <summary>Small problems for tests, and ways to compare them.</summary>
internal static class Sample
{
    /// <summary>A problem with one line a section, so that the formulas stand on lines 3 (parameters) to 13 (costs).</summary>
    public static string Text(
        string parameters = "k = 2", string states = "x = { mean = 1 }", string controls = "u = {}", string noise = "W = {}",
        string dynamics = "dx = \"u*dt + dW\"", string cost = "running = \"x^2 + u^2\"", string more = "") =>
        $"horizon = 2\n[parameters]\n{parameters}\n[states]\n{states}\n[controls]\n{controls}\n[noise]\n{noise}\n"
        + $"[dynamics]\n{dynamics}\n[cost]\n{cost}\n{more}";

    /// <summary>Two integrators, with a state x and a control u of two entries each.</summary>
    public static Problem Plane(string running, string controls = "u = { size = 2 }", string states = "x = { size = 2 }") =>
        Problem.Parse(Text("Q = [[2, 1], [1, 2]]", states, controls, "W = { size = 2 }", cost: $"running = \"{running}\""));

    /// <summary>Every number that defines the problem, with its formulas at one point.</summary>
    public static double[] Fingerprint(Problem problem)
    {
        var point = new Point(0.3, Ramp(problem.StateCount), Ramp(problem.ControlCount)) { Noise = Ramp(problem.NoiseCount) };
        var formulas = new Interpreter([.. problem.Drift, .. problem.Noise, problem.Running, problem.Terminal, .. problem.Guess]);
        return
        [
            problem.Horizon, .. formulas.Evaluate(point), .. problem.Lower, .. problem.Upper, .. problem.Periods,
            .. problem.Start.Mean, .. problem.Start.Covariance.Data, .. problem.Start.Samples?.Data ?? [],
        ];

        static double[] Ramp(int count) => [.. Enumerable.Range(0, count).Select(i => 0.7 + 0.13 * i)];
    }

    public static JsonElement ToJson(Problem problem)
    {
        using var stream = new MemoryStream();
        using (var writer = new Utf8JsonWriter(stream))
            problem.WriteJson(writer);
        return JsonElement.Parse(stream.ToArray());
    }

    public static double At(Node formula, double[] x, double[]? u = null) =>
        new Interpreter(formula).Evaluate(new Point(0, x, u) { Noise = [1, 1] })[0];
}
