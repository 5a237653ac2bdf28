namespace Costate.Regression;

internal static class Tuning
{
    private static readonly System.Collections.Concurrent.ConcurrentDictionary<string, double> Known = new();

    public static double Get(string name, double value) => Known.GetOrAdd(name, static (key, fallback) =>
        Environment.GetEnvironmentVariable("T_" + key) is { } text ? double.Parse(text, System.Globalization.CultureInfo.InvariantCulture) : fallback, value);

    public static void Log(string text)
    {
        if (Get("log", 0) > 0)
            Console.Error.WriteLine(text);
    }
}
