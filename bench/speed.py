"""Time and memory, each beside a baseline from the same run."""
import sys
from collections import defaultdict

from harness import BASELINES, KERNELS, TURNS, WORK, Run, example, header, iteration_seconds, ratio, row, run, solve, times

ONE_CORE = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
WIDTHS: dict[int, dict[str, str]] = {512: {}, 256: {"DOTNET_EnableAVX512": "0"}, 128: {"DOTNET_EnableAVX2": "0"}}


def require_fast_blas() -> None:
    """On the reference BLAS PyTorch takes nearly twice as long, which would flatter Costate."""
    libraries = run(sys.executable, "-c", "import numpy; print(open('/proc/self/maps').read())").output
    if "/blas/libblas" in libraries:
        sys.exit("The Python baselines would run on the reference BLAS; install libopenblas0.")


def paper() -> None:
    require_fast_blas()
    header("Program", "Iteration (ms)", "Against C", "Whole process (s)", "Against C", "Memory (MB)")
    programs: dict[str, list[tuple[Run, float]]] = defaultdict(list)
    for turn in range(9):
        c = run(WORK / "paper", 200)
        programs["C, one core"].append((c, c.json["iteration"]))
        if turn < 3:
            numpy = run(sys.executable, BASELINES / "paper.py", 200, env=ONE_CORE)
            programs["NumPy, one core"].append((numpy, numpy.json["iteration"]))
        for threads in (2, 1):
            ours = solve("damped-mass-spring", f"--method paper --iterations 200 --threads {threads}")
            programs[f"`--method paper --threads {threads}`"].append((ours, iteration_seconds()))
        programs["The default method"].append((solve("damped-mass-spring"), 0))
    seconds = {name: [one.seconds for one, _ in runs] for name, runs in programs.items()}
    steps = {name: [1e3 * each for _, each in runs] for name, runs in programs.items()}
    for name, runs in programs.items():
        each = (times(steps[name], 2), f"{ratio(steps[name], steps['C, one core']):.2f}") if runs[0][1] else ("", "")
        row(name, *each, times(seconds[name], 2), f"{ratio(seconds[name], seconds['C, one core']):.2f}",
            f"{runs[0][0].megabytes:.0f}")


def neural() -> None:
    def train() -> Run:
        return run(sys.executable, BASELINES / "neural.py", env=ONE_CORE)

    require_fast_blas()
    header("Program", "Cost", "Search (s)", "Sooner", "Whole process (s)", "Sooner")
    trainings = [train()]
    goal = trainings[0].json["cost"]
    enough = next(count for count in range(1, 300) if solve("obstacle", f"--iterations {count}").cost <= goal)
    names = {f"--iterations {enough}": f"Costate, `--iterations {enough}`", "": "Costate, to the end"}
    solves: dict[str, list[Run]] = defaultdict(list)
    for turn in range(TURNS):
        for flags in names:
            solves[flags] += [solve("obstacle", flags) for _ in range(3)]
        trainings += [train()] if turn + 1 < TURNS else []
    torch, training, whole = trainings[0].json, [one.json["seconds"] for one in trainings], [one.seconds for one in trainings]
    row("PyTorch, one core", f"{torch['cost']:.3f} ± {torch['error']:.3f}", times(training), "", times(whole), "")
    for flags, name in names.items():
        ours = solves[flags]
        search, seconds = [one.search for one in ours], [one.seconds for one in ours]
        row(name, f"{ours[0].cost:.3f} ± {ours[0].json['cost']['std_error']:.3f}", times(search, 2),
            f"{ratio(training, search):.0f}×", times(seconds, 2), f"{ratio(whole, seconds):.0f}×")


def methods() -> None:
    header("Problem", "Flags", "Error of G", "Search (s)", "Whole process (s)")
    for problem in ("damped-mass-spring", "spring-chain-20"):
        for flags in ("--method paper", "--method paper --iterations 400", "--method lsmc", "--method lsmc --particles 32000",
                      "", "--steps 800"):
            one = solve(problem, flags, repeats=3)
            row(f"`{problem}`", f"`{flags}`" if flags else "none", f"{one.json['exact']['gain_mse']:.1e}",
                f"{one.search:.2f}", f"{one.seconds:.2f}")


def reversals() -> None:
    kinds = ("replay", "gaussian", "mixture")
    header("Problem", *(f"`{kind}`" for kind in kinds))
    for problem, basis in (("double-well", "additive"), ("obstacle", "radial"), ("warped-4", "auto")):
        runs = [solve(problem, f"--reversal {kind} --basis {basis}") for kind in kinds]
        row(f"`{problem}`", *(f"{one.cost:.4f} in {one.seconds:.1f} s" for one in runs))


def particles() -> None:
    counts = (512, 2048, 8192, 32768)
    header("Problem", *map(str, counts), "Default")
    for problem in ("double-well", "bounded-mass-spring", "obstacle", "warped-4"):
        runs = [solve(problem, f"--particles {count}") for count in counts] + [solve(problem)]
        row(f"`{problem}`", *(f"{one.cost:.4f} in {one.seconds:.1f} s" for one in runs))


def first_call() -> None:
    header("Example", "First solve (s)", "Tenth (s)", "Ratio")
    hosts = [run(KERNELS, "first-call", example("damped-mass-spring")).output.split() for _ in range(3 * TURNS)]
    first, tenth = ([float(calls[i]) for calls in hosts] for i in (0, -1))
    row("`damped-mass-spring`", times(first, 2), times(tenth, 2), f"{ratio(first, tenth):.1f}×")


def kernels() -> None:
    columns = []
    for width, env in WIDTHS.items():
        lines = [line.split() for line in run(KERNELS, env=env).output.splitlines() if line[:1].isdigit()]
        if all(int(line[0]) == width for line in lines):
            columns.append((width, env, {name: (float(time), int(size)) for _, name, time, size in lines}))
    header("Kernel", *(f"{width} bits" for width, _, _ in columns))
    row("Peak (GFLOP/s)", *(f"{2 / times['Peak'][0]:.0f}" for _, _, times in columns))
    row("Gram, share of the peak", *(f"{times['Peak'][0] / times['Gram'][0]:.0%}" for _, _, times in columns))
    # A vector holds twice as many floats as doubles.
    row("A network's layer, share of the single-precision peak",
        *(f"{times['Peak'][0] / 2 / times['Layer'][0]:.0%}" for _, _, times in columns))
    for name in list(columns[0][2])[3:]:
        row(f"{name} (ns)", *(f"{times[name][0]:.1f}" for _, _, times in columns))
    row("Bytes allocated, all kernels", *(sum(size for _, size in times.values()) for _, _, times in columns))
    row("`warped-4`, whole process (s)", *(f"{solve('warped-4', repeats=3, env=env).seconds:.2f}" for _, env, _ in columns))


SECTIONS = (paper, neural, methods, reversals, particles, first_call, kernels)
