using Costate.Numerics;
using Costate.Policies;

namespace Costate.Tests.Simulation;

/// <summary>Problems of one state and one control, and affine policies for them.</summary>
internal static class Scalar
{
    /// <summary>By default dx = u dt + dW with cost ∫ (x² + u²)/2 dt + x²/2, whose optimum is u = −x, y = x at cost 1.</summary>
    public static Problem Problem(
        string dynamics = "u*dt + dW", string running = "(x^2 + u^2)/2", string terminal = "x^2/2", string start = "std = 1",
        string control = "", double horizon = 1) => Costate.Problem.Parse(FormattableString.Invariant($$"""
        horizon = {{horizon}}
        [states]
        x = { {{start}} }
        [controls]
        u = { {{control}} }
        {{(dynamics.Contains("dW") ? "[noise]\nW = {}" : "")}}
        [dynamics]
        dx = "{{dynamics}}"
        [cost]
        running = "{{running}}"
        terminal = "{{terminal}}"
        """));

    /// <summary>u = feedforward − feedback · x and y = gain · x.</summary>
    public static FittedSlice Slice(double feedback, double gain, double feedforward = 0) =>
        FittedSlice.Affine(new Matrix(1, 1, [feedback]), [feedforward], new Matrix(1, 1, [gain]), [0]);

    public static Policy Policy(Problem problem, double feedback, double gain, double feedforward = 0, int steps = 10) =>
        new(problem, [.. Enumerable.Repeat(Slice(feedback, gain, feedforward), steps + 1)]);

    /// <summary>
    /// The default problem's cost under u = −k x, with drift a x + u and noise σ dW + γ x dW': the second moment obeys
    /// m' = (2a − 2k + γ²) m + σ² from m(0) = 1.
    /// </summary>
    public static double Cost(double k, double a = 0, double sigma = 1, double gamma = 0)
    {
        double rate = 2 * (a - k) + gamma * gamma, limit = -sigma * sigma / rate;
        double integral = limit + (1 - limit) * (Math.Exp(rate) - 1) / rate;
        return (1 + k * k) / 2 * integral + (limit + (1 - limit) * Math.Exp(rate)) / 2;
    }

    public static void AssertNear(double expected, Estimate? estimate, double bias = 0)
    {
        Assert.NotNull(estimate);
        Assert.Equal(expected, estimate.Value.Mean, 4 * estimate.Value.StandardError + bias);
    }
}
