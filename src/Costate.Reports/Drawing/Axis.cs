using System.Globalization;

namespace Costate.Reports;

internal sealed record Tick(double Value, string Label);

/// <summary>A range of values, with ticks at round numbers.</summary>
internal sealed record Axis(double Low, double High, string Label = "")
{
    public bool IsLogarithmic { get; init; }

    /// <summary>Whether only whole numbers have a meaning.</summary>
    public bool IsCount { get; init; }

    /// <summary>Whether the values are radians, to be marked in parts of π.</summary>
    public bool IsAngle { get; init; }

    /// <summary>Labels for the values 1, 2, …, if they stand for entries.</summary>
    private IReadOnlyList<string>? Names { get; init; }

    public double Length => High - Low;

    /// <summary>A range that holds all the finite values, with a margin. It has a width even if they are all the same.</summary>
    public static Axis Around(IEnumerable<double[]> series, double margin = 0.06)
    {
        double low = double.PositiveInfinity, high = double.NegativeInfinity;
        foreach (double[] values in series)
        {
            foreach (double value in values)
                (low, high) = Math.Abs(value) < 1e300 ? (Math.Min(low, value), Math.Max(high, value)) : (low, high);
        }
        double size = Math.Max(Math.Abs(low), Math.Abs(high));
        if (low > high || size < 1e-300)
            return new(-1, 1);
        double room = high - low > 1e-4 * size ? margin * (high - low) : 0.05 * size;
        return new(low - room, high + room);
    }

    /// <summary>An axis with a place for each entry of a vector.</summary>
    public static Axis Entries(IReadOnlyList<string> names) => new(0.5, names.Count + 0.5) { IsCount = true, Names = names };

    /// <summary>The least of 1, 2 and 5 times a power of ten that is no less than a value.</summary>
    public static double RoundUp(double value)
    {
        double power = Math.Pow(10, Math.Floor(Math.Log10(value)));
        return power * (value / power) switch { <= 1.0001 => 1, <= 2.0001 => 2, <= 5.0001 => 5, _ => 10 };
    }

    /// <summary>A short label, with an exponent only if the magnitude is very large or small.</summary>
    public static string Format(double value, double magnitude) => (value == 0 ? "0"
        : value.ToString(magnitude is >= 1e5 or < 2e-3 ? "0.######e0" : "0.#########", CultureInfo.InvariantCulture))
        .Replace('-', '−');

    /// <summary>A value to three digits.</summary>
    public static string Format(double value) =>
        Format(double.Parse(value.ToString("G3", CultureInfo.InvariantCulture), CultureInfo.InvariantCulture), Math.Abs(value));

    /// <summary>Where a value stands, from 0 at the low end to 1 at the high one.</summary>
    public double Fraction(double value) =>
        IsLogarithmic ? Math.Log(value / Low) / Math.Log(High / Low) : (value - Low) / Length;

    /// <summary>Evenly spaced values from one end to the other.</summary>
    public double[] Grid(int count)
    {
        var values = new double[count];
        for (int i = 0; i < count; i++)
            values[i] = Low + Length * i / (count - 1);
        return values;
    }

    /// <summary>Ticks that divide the range into no more than so many parts.</summary>
    public List<Tick> Ticks(int parts)
    {
        if (IsLogarithmic)
            return Decades(parts);
        double step = RoundUp(Length / parts), magnitude = Math.Max(Math.Abs(Low), Math.Abs(High));
        if (!IsAngle || Length < Math.PI || magnitude > 100)
            return Multiples(Low, High, IsCount ? Math.Max(step, 1) : step, Labelled);
        double halfTurns = Math.Max(0.5, RoundUp(Length / Math.PI / parts));
        return Multiples(Low / Math.PI, High / Math.PI, halfTurns, value => new(value * Math.PI, InPi(value)));

        Tick Labelled(double value) =>
            new(value, Names is null ? Format(value, magnitude) : Panel.Abridge(Names[(int)Math.Round(value) - 1], 56));
    }

    private static string InPi(double multiple) => multiple == 0 ? "0"
        : !double.IsInteger(multiple) ? InPi(2 * multiple) + "/2"
        : Math.Abs(multiple) == 1 ? (multiple < 0 ? "−π" : "π")
        : Format(multiple) + "π";

    private static List<Tick> Multiples(double low, double high, double step, Func<double, Tick> tick)
    {
        var ticks = new List<Tick>();
        for (double k = Math.Ceiling(low / step - 1e-9); k <= high / step + 1e-9; k++)
            ticks.Add(tick(k * step));
        return ticks;
    }

    private List<Tick> Decades(int parts)
    {
        double low = Math.Log10(Low), high = Math.Log10(High);
        var ticks = Multiples(low, high, Math.Ceiling((high - low) / parts), power => At(Math.Pow(10, power)));
        double[] factors = high - low < 2.4 ? [2, 5] : [];
        foreach (double factor in factors)
            ticks.AddRange(Multiples(Math.Log10(Low / factor), Math.Log10(High / factor), 1, k => At(factor * Math.Pow(10, k))));
        return ticks;

        static Tick At(double value) => new(value, Format(value));
    }
}
