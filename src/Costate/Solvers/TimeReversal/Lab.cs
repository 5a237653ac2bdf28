namespace Costate.Solvers;

internal static class Lab
{
    public static bool Off(string name) => (Environment.GetEnvironmentVariable("OFF") ?? "").Split(',').Contains(name);

    public static double Get(string name, double value) => Environment.GetEnvironmentVariable(name) is { } s ? double.Parse(s, System.Globalization.CultureInfo.InvariantCulture) : value;

    public static void Log(string text)
    {
        if (Environment.GetEnvironmentVariable("LOG") is not null)
            Console.Error.WriteLine($"  # [{Environment.CpuUsage.TotalTime.TotalSeconds:F1}] " + text);
    }
}
