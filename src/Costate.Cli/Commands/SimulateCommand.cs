using System.CommandLine;
using Costate.Solvers;

namespace Costate.Cli;

internal sealed class SimulateCommand : Command
{
    private readonly Argument<string> policy = Flags.File("POLICY", "A policy.json, or the results folder that holds it.");
    private readonly Option<string> problem =
        Flags.Value("--problem", "FILE", "Runs the policy on this plant and cost instead of its own.");
    private readonly Option<string[]> set = Flags.Set();
    private readonly Option<string> compare =
        Flags.Value("--compare", "POLICY", "Runs a second policy on the same plant and noise.");
    private readonly Option<string> paths = Flags.Value("--paths", "N", "The number of paths.");
    private readonly Option<string> steps =
        Flags.Value("--steps", "N", "The number of time steps, rounded up to a multiple of the policy's.");
    private readonly Option<string> seed = Flags.Value("--seed", "N", "The seed of the noise; 1 by default.");
    private readonly Option<string> threads =
        Flags.Value("--threads", "N", "All cores by default. The result does not depend on it.");
    private readonly Option<string> output =
        Flags.Value("--out", "FILE", "Writes paths of the first policy to a .csv or .npz file.");
    private readonly Option<string> saved =
        Flags.Value("--saved-paths", "N", "How many to write; by default --paths, or else 100.");
    private readonly Option<bool> force =
        Flags.Switch("--force", "Replaces a file other than the unedited paths of an earlier run.");
    private readonly Option<bool> json = Flags.Switch("--json", "Prints the result as JSON.");

    public SimulateCommand(Terminal terminal) : base("simulate", "Runs a saved policy on fresh paths.")
    {
        Add(policy);
        foreach (var flag in new Option[] { problem, set, compare, paths, steps, seed, threads, output, saved, force, json })
            Add(flag);
        SetAction(line => Run(line, terminal));
    }

    private void Run(ParseResult line, Terminal terminal)
    {
        var first = ResultFiles.LoadPolicy(line.GetRequiredValue(policy));
        var second = line.GetValue(compare) is { } other ? ResultFiles.LoadPolicy(other) : null;
        var plant = Plant(line, first);
        var options = new SimulationOptions
        {
            Plant = plant,
            Paths = Value(paths)?.Count(CountRange.Paths),
            Steps = Value(steps)?.Count(CountRange.Steps),
            Seed = Value(seed)?.Whole(CountRange.Seed),
            Threads = Value(threads)?.Count(CountRange.Threads),
        };
        int? count = Value(saved)?.Count(PathFiles.Range);
        string? path = line.GetValue(output);
        if (count is not null && path is null)
            throw new InputException("name the file for the paths with --out", new(saved.Name));
        var file = path is null ? null : PathFiles.Open(path, line.GetValue(force));

        var comparison = second is null ? null : Simulator.Compare(first, second, options);
        var result = comparison?.First ?? Simulator.Run(first, options);
        List<string> warnings =
            [.. result.Warnings, .. comparison?.Second.Warnings.Select(text => $"second policy: {text}") ?? []];
        if (file is not null)
        {
            count = PathFiles.Fitting(
                Math.Min(count ?? options.Paths ?? 100, result.Paths), first, isChosen: count is not null, warnings);
            PathFiles.Write(file, result.SamplePaths(count.Value, withZ: PathFiles.IsNpz(file)), plant);
        }
        terminal.Warn(warnings);
        terminal.Print(line.GetValue(json)
            ? SimulationSummary.Json(result, comparison, options.Seed ?? 1, warnings)
            : SimulationSummary.Text(result, comparison)
                + (file is null ? "" : $"\n\nWrote {Wording.Count(count!.Value, "path")} to {path}"));

        SettingValue? Value(Option flag) => line.AsSetting(flag) is { } setting ? new SettingValue(setting, plant) : null;
    }

    private Problem Plant(ParseResult line, Policy first)
    {
        var parameters = line.Parameters(set);
        return line.GetValue(problem) is { } file ? Problem.Load(file, parameters)
            : parameters is null ? first.Problem
            : first.Problem.With(parameters);
    }
}
