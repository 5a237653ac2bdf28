using System.CommandLine;
using Costate.Problems;

namespace Costate.Cli;

/// <summary>Flags keep their values as text, so that one reader serves them and the <c>[solver]</c> table.</summary>
internal static class Flags
{
    public static Option<string> Value(string name, string value, string help) =>
        new(name) { HelpName = value, Description = help };

    public static Option<string[]> Repeated(string name, string value, string help) =>
        new(name) { HelpName = value, Description = help + " May be repeated.", Arity = ArgumentArity.OneOrMore };

    public static Option<bool> Switch(string name, string help) => new(name) { Description = help };

    public static Argument<string> File(string name, string help) => new(name) { Description = help };

    public static Option<string[]> Set() =>
        Repeated("--set", "name=value", "Changes a parameter or the horizon; the value is a formula.");

    /// <summary>The flag as an entry of <c>[solver]</c>, or null if it was not given.</summary>
    public static Setting? AsSetting(this ParseResult line, Option flag) => line.GetResult(flag) is { Implicit: false } given
        ? new Setting(
            flag.Name == "--feature" ? "features" : flag.Name[2..].Replace('-', '_'),
            given.Tokens.Count == 0 ? ["true"] : [.. given.Tokens.Select(token => token.Value)],
            new SourceLocation(flag.Name))
        : null;

    /// <summary>The values of <c>--set</c>, or null if there are none.</summary>
    public static Dictionary<string, string>? Parameters(this ParseResult line, Option<string[]> set)
    {
        Dictionary<string, string>? parameters = null;
        foreach (string assignment in line.GetValue(set) ?? [])
        {
            if (assignment.Split('=', 2, StringSplitOptions.TrimEntries) is not [{ Length: > 0 } name, { Length: > 0 } formula])
                throw new InputException($"'{assignment}' is not of the form name=value, as in --set mass=2", new(set.Name));
            (parameters ??= [])[name] = formula;
        }
        return parameters;
    }
}
