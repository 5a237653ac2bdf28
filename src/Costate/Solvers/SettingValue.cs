using System.Globalization;
using Costate.Formulas;
using Costate.Problems;

namespace Costate.Solvers;

/// <summary>Reads the text of a flag or of an entry of <c>[solver]</c>. A number may be a formula of the parameters.</summary>
internal sealed class SettingValue(Setting setting, Problem problem)
{
    public string Key => setting.Key;

    public IReadOnlyList<string> Items => setting.Values;

    private string Text => Items is [var text] ? text.Trim() : throw Error($"{Key} takes one value, not a list");

    public InputException Error(string reason) => new(reason, setting.Location);

    /// <summary>The index of the word. Letter case, and a space or an underscore for a hyphen, make no difference.</summary>
    public int Choice(string[] words)
    {
        int index = Array.IndexOf(words, Text.ToLowerInvariant().Replace('_', '-').Replace(' ', '-'));
        return index >= 0 ? index : throw Error($"there is no {Key} '{Text}'; {Spelling.Suggest(Text, words)}");
    }

    public bool Switch() => bool.TryParse(Text, out bool on) ? on : throw Error($"{Key} is '{Text}', but must be true or false");

    public double Number()
    {
        if (!double.TryParse(Text, NumberStyles.Float, CultureInfo.InvariantCulture, out double number))
            number = Formula();
        return double.IsFinite(number) ? number : throw Error($"{Key} is '{Text}', but must be a finite number");
    }

    public long Whole(CountRange range)
    {
        if (!long.TryParse(Text, NumberStyles.AllowLeadingSign, CultureInfo.InvariantCulture, out long whole))
        {
            // "horizon/0.1" is whole but for round-off.
            double number = Number(), nearest = Math.Round(number);
            whole = Math.Abs(number - nearest) <= 1e-14 * Math.Abs(number) && Math.Abs(number) < 9e15
                ? (long)nearest
                : throw Error(range.Refusal(Key, Text));
        }
        return range.Holds(whole) ? whole : throw Error(range.Refusal(Key, Text));
    }

    public int Count(CountRange range) => (int)Whole(range);

    public TimeSpan Duration()
    {
        const double Century = 3.2e9;
        return TimeSpan.FromTicks((long)Math.Ceiling(Math.Clamp(Number(), -Century, Century) * TimeSpan.TicksPerSecond));
    }

    /// <summary>A path in a problem file is relative to that file; one in a flag, to the current directory.</summary>
    public string FilePath() =>
        Text.Length == 0 ? throw Error($"{Key} is empty, but must be a path")
        : setting.Location.Line == 0 ? Items[0]
        : Path.Combine(Path.GetDirectoryName(setting.Location.File) ?? "", Items[0]);

    /// <summary>A results folder stands for its newest policy. A checkpoint is there only after an unfinished solve.</summary>
    public string PolicyPath()
    {
        string path = FilePath(), checkpoint = Path.Combine(path, "checkpoint.json");
        return !Directory.Exists(path) ? path : File.Exists(checkpoint) ? checkpoint : Path.Combine(path, "policy.json");
    }

    private double Formula()
    {
        string refusal = $"{Key} is '{Text}', but must be one number, such as 0.5 or 2e4, or a formula of the parameters";
        try
        {
            var entries = problem.ParseFeature(Text, setting.Location);
            return entries is [{ IsConstant: true } node] ? node.Value : throw Error(refusal);
        }
        catch (InputException)
        {
            throw Error(refusal);
        }
    }
}

/// <summary>The values that a whole-number setting may take.</summary>
internal readonly record struct CountRange(long Least, long Most)
{
    public static CountRange Particles => new(2, 1_000_000_000);

    public static CountRange Paths => new(2, 1_000_000_000);

    public static CountRange Steps => new(1, 1_000_000);

    public static CountRange Iterations => new(0, 10_000_000);

    public static CountRange Seed => new(0, long.MaxValue);

    public static CountRange Threads => new(1, 1024);

    public bool Holds(long value) => value >= Least && value <= Most;

    public string Refusal(string name, string value) =>
        FormattableString.Invariant($"{name} is {value}, but must be a whole number from {Least} to {Most:N0}");

    public void Check(string name, long? value)
    {
        if (value is { } given && !Holds(given))
            throw new InputException(Refusal(name, given.ToString(CultureInfo.InvariantCulture)));
    }
}

/// <summary>The names that files and flags use for the members of an enumeration, in their order.</summary>
internal static class Words
{
    public static readonly string[] Methods = ["time-reversal", "paper", "lsmc", "riccati"];
    public static readonly string[] Reversals = ["gaussian", "mixture", "replay"];
    public static readonly string[] Bases = ["auto", "affine", "polynomial", "radial", "additive", "network"];
    public static readonly string[] Statuses =
        ["converged", "iteration_limit", "time_limit", "stalled", "interrupted", "failed", "infeasible"];

    public static string Word(this Method method) => Methods[(int)method];

    public static string Word(this ReversalKind reversal) => Reversals[(int)reversal];

    public static string Word(this BasisKind basis) => Bases[(int)basis];

    public static string Word(this SolveStatus status) => Statuses[(int)status];
}
