namespace Costate.Numerics;

/// <summary>Statistics of angles.</summary>
internal static class Circle
{
    /// <summary>The direction of the mean of the unit vectors, within half a period of zero.</summary>
    public static double Mean(double[] angles, double period) => period / Math.Tau
        * Math.Atan2(
            angles.Sum(angle => Math.Sin(Math.Tau / period * angle)), angles.Sum(angle => Math.Cos(Math.Tau / period * angle)));
}
