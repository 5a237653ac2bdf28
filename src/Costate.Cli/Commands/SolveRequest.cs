using Costate.Problems;
using Costate.Solvers;

namespace Costate.Cli;

/// <summary>What the flags and the <c>[solver]</c> table ask of a solve. Flags win.</summary>
internal sealed record SolveRequest(Problem Problem, SolverOptions Options, string Folder)
{
    public IReadOnlyList<Setting> Flags { get; init; } = [];

    public bool SavePaths { get; init; }

    public int? SavedPaths { get; init; }

    public bool Report { get; init; } = true;

    public int Repeats { get; init; } = 1;

    public bool Json { get; init; }

    public bool Quiet { get; init; }

    public bool Mpi { get; init; }

    /// <summary>The file of the policy that the solve starts from.</summary>
    public string? StartFrom { get; init; }

    public static SolveRequest Read(Problem problem, string file, IReadOnlyList<Setting> flags)
    {
        var options = SolverOptions.Read(flags, problem).MergedWith(problem);
        string folder = Path.Combine("results", Path.GetFileNameWithoutExtension(file));
        var request = new SolveRequest(problem, options, folder) { Flags = flags };
        foreach (var setting in problem.Settings.Concat(flags))
            request = request.With(new SettingValue(setting, problem));
        return request;
    }

    /// <summary>The options of one of the repeats, counted from 0.</summary>
    public SolverOptions OptionsOf(int repeat) =>
        repeat == 0 ? Options : Options with { Seed = ((Options.Seed ?? 1) + repeat) & long.MaxValue };

    private SolveRequest With(SettingValue value) => value.Key switch
    {
        "out" => this with { Folder = value.FilePath() },
        "save_paths" => this with { SavePaths = value.Switch() },
        "saved_paths" => this with { SavePaths = true, SavedPaths = value.Count(PathFiles.Range) },
        "no_report" => this with { Report = !value.Switch() },
        "repeats" => this with { Repeats = value.Count(new CountRange(1, 1000)) },
        "json" => this with { Json = value.Switch() },
        "quiet" => this with { Quiet = value.Switch() },
        "mpi" => this with { Mpi = value.Switch() },
        "start_from" => this with { StartFrom = value.PolicyPath() },
        _ => this,
    };
}
