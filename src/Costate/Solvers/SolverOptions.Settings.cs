using System.Globalization;
using Costate.Problems;
using Costate.Solvers;

namespace Costate;

// Options from text, the rules that they obey, and how those of a caller and a file combine.
public sealed partial record SolverOptions
{
    /// <summary>Settings of the command-line tool. A problem file may hold them, and the library passes over them.</summary>
    internal static readonly string[] ToolKeys =
        ["out", "save_paths", "saved_paths", "no_report", "repeats", "json", "quiet", "mpi"];

    private static readonly string[] Keys =
    [
        "method", "reversal", "basis", "features", "particles", "steps", "iterations", "step_size", "seed", "threads",
        "time_limit", "start_from", "evaluation_paths",
    ];

    /// <summary>These options, with those that are null taken from the problem's <c>[solver]</c> table.</summary>
    /// <exception cref="InputException">One of either kind is invalid.</exception>
    internal SolverOptions MergedWith(Problem problem)
    {
        var file = Read(problem.Settings.Where(setting => StartFrom is null || setting.Key != "start_from"), problem);
        Check(problem, location: null);
        return this with
        {
            Method = Method ?? file.Method,
            Reversal = Reversal ?? file.Reversal,
            Basis = Basis ?? file.Basis,
            Features = Features ?? file.Features,
            Particles = Particles ?? file.Particles,
            Steps = Steps ?? file.Steps,
            Iterations = Iterations ?? file.Iterations,
            StepSize = StepSize ?? file.StepSize,
            Seed = Seed ?? file.Seed,
            Threads = Threads ?? file.Threads,
            TimeLimit = TimeLimit ?? file.TimeLimit,
            StartFrom = Policies.Reordering.For(problem, StartFrom ?? file.StartFrom),
            EvaluationPaths = EvaluationPaths ?? file.EvaluationPaths,
        };
    }

    /// <summary>The options that a table or some flags state. A fault is reported where its setting stands.</summary>
    internal static SolverOptions Read(IEnumerable<Setting> settings, Problem problem)
    {
        var options = new SolverOptions();
        foreach (var setting in settings)
        {
            options = options.With(new SettingValue(setting, problem));
            options.Check(problem, setting.Location);
        }
        return options;
    }

    private SolverOptions With(SettingValue value) => value.Key switch
    {
        "method" => this with { Method = (Method)value.Choice(Words.Methods) },
        "reversal" => this with { Reversal = (ReversalKind)value.Choice(Words.Reversals) },
        "basis" => this with { Basis = (BasisKind)value.Choice(Words.Bases) },
        "features" => this with { Features = value.Items },
        "particles" => this with { Particles = value.Count(CountRange.Particles) },
        "steps" => this with { Steps = value.Count(CountRange.Steps) },
        "iterations" => this with { Iterations = value.Count(CountRange.Iterations) },
        "step_size" => this with { StepSize = value.Number() },
        "seed" => this with { Seed = value.Whole(CountRange.Seed) },
        "threads" => this with { Threads = value.Count(CountRange.Threads) },
        "time_limit" => this with { TimeLimit = value.Duration() },
        "start_from" => this with { StartFrom = Policy.Load(value.PolicyPath()) },
        "evaluation_paths" => this with { EvaluationPaths = value.Count(CountRange.Paths) },
        "set" => throw value.Error("'set' is only a flag; in the file, change the value under [parameters]"),
        _ when ToolKeys.Contains(value.Key) => this,
        _ => throw value.Error(
            $"there is no setting '{value.Key}'; {Formulas.Spelling.Suggest(value.Key, [.. Keys, .. ToolKeys])}"),
    };

    private void Check(Problem problem, SourceLocation? location)
    {
        CheckChoice(nameof(Method), (int?)Method, Words.Methods);
        CheckChoice(nameof(Reversal), (int?)Reversal, Words.Reversals);
        CheckChoice(nameof(Basis), (int?)Basis, Words.Bases);
        CountRange.Particles.Check(nameof(Particles), Particles);
        CountRange.Steps.Check(nameof(Steps), Steps);
        CountRange.Iterations.Check(nameof(Iterations), Iterations);
        CountRange.Seed.Check(nameof(Seed), Seed);
        CountRange.Threads.Check(nameof(Threads), Threads);
        CountRange.Paths.Check(nameof(EvaluationPaths), EvaluationPaths);
        if (StepSize is { } size && !(size > 0 && double.IsFinite(size)))
            throw Error($"the step size is {size}, but must be positive and finite");
        if (TimeLimit is { } limit && limit <= TimeSpan.Zero)
            throw Error($"the time limit is {limit.TotalSeconds} s, but must be positive; for no limit, leave it out");
        if (StartFrom?.Problem is { } other
            && (other.StateCount != problem.StateCount || other.ControlCount != problem.ControlCount))
        {
            throw new InputException(
                $"the policy to start from has {other.StateCount} states and {other.ControlCount} controls, but the problem has "
                + $"{problem.StateCount} and {problem.ControlCount}; start from a policy of the same sizes", location);
        }
        foreach (string feature in Features ?? [])
            problem.ParseFeature(feature ?? "", location ?? new SourceLocation(nameof(Features)));

        InputException Error(FormattableString reason) => new(reason.ToString(CultureInfo.InvariantCulture), location);
    }

    private static void CheckChoice(string name, int? choice, string[] words)
    {
        if (choice < 0 || choice >= words.Length)
            throw new InputException($"{name} is {choice}, which is none of: {string.Join(", ", words)}");
    }
}
