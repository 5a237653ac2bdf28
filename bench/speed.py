"""Time and memory, each beside a baseline from the same run."""
import statistics
import sys
from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise

from harness import BASELINES, KERNELS, WORK, Run, example, header, history_seconds, row, run, solve

ONE_CORE = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
WIDTHS: dict[int, dict[str, str]] = {512: {}, 256: {"DOTNET_EnableAVX512": "0"}, 128: {"DOTNET_EnableAVX2": "0"}}


def fastest(runs: Iterable[Run]) -> Run:
    """The programs take turns and are each given their fastest run, as a shared core can be half as fast for a minute on end."""
    return min(runs, key=lambda one: one.seconds)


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
            iteration = statistics.median(b - a for a, b in pairwise(history_seconds()))
            programs[f"`--method paper --threads {threads}`"].append((ours, iteration))
        programs["The default method"].append((solve("damped-mass-spring"), 0))
    best = {name: (fastest(one for one, _ in runs), min(each for _, each in runs)) for name, runs in programs.items()}
    c, c_iteration = best["C, one core"]
    for name, (one, iteration) in best.items():
        each = (f"{1e3 * iteration:.2f}", f"{iteration / c_iteration:.2f}") if iteration else ("", "")
        row(name, *each, f"{one.seconds:.2f}", f"{one.seconds / c.seconds:.2f}", f"{one.megabytes:.0f}")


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
    for _ in range(4):
        for flags in names:
            solves[flags].append(solve("obstacle", flags))
        trainings.append(train())
    whole = fastest(trainings)
    torch = whole.json
    row("PyTorch, one core", f"{torch['cost']:.3f} ± {torch['error']:.3f}", f"{torch['seconds']:.1f}", "",
        f"{whole.seconds:.1f}", "")
    for flags, name in names.items():
        ours = fastest(solves[flags])
        error, search = ours.json["cost"]["std_error"], ours.json["seconds"]["solve"]
        row(name, f"{ours.cost:.3f} ± {error:.3f}", f"{search:.2f}", f"{torch['seconds'] / search:.0f}×",
            f"{ours.seconds:.2f}", f"{whole.seconds / ours.seconds:.0f}×")


def methods() -> None:
    header("Problem", "Flags", "Error of G", "Search (s)", "Whole process (s)")
    for problem in ("damped-mass-spring", "spring-chain-20"):
        for flags in ("--method paper", "--method paper --iterations 400", "--method lsmc", "--method lsmc --particles 32000",
                      "", "--steps 800"):
            one = solve(problem, flags, repeats=3)
            row(f"`{problem}`", f"`{flags}`" if flags else "none", f"{one.json['exact']['gain_mse']:.1e}",
                f"{one.json['seconds']['solve']:.2f}", f"{one.seconds:.2f}")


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


def scaling() -> None:
    def search(problem: str, flags: str) -> float:
        return float(solve(problem, flags, repeats=3).json["seconds"]["solve"])

    def gain(problem: str, flags: str) -> str:
        def times(threads: int) -> tuple[float, float]:
            whole, ends = search(problem, f"{flags} --threads {threads}"), history_seconds()
            return whole, ends[-1] - ends[1]

        pairs = [(times(1), times(2)) for _ in range(3)]
        whole, later = (statistics.median(one[i] / two[i] for one, two in pairs) for i in (0, 1))
        return f"{whole:.2f}× in the search, {later:.2f}× after its first iteration"

    header("Measure", "Result")
    row("Two threads against one, `warped-4`, 20,000 particles", gain("warped-4", "--particles 20000"))
    row("The same, `mass-spring` by the paper's method", gain("mass-spring", "--particles 20000 --method paper"))
    base = search("mass-spring", "--particles 20000")
    row("Time for 200,000 particles against 20,000, `mass-spring`", f"{search('mass-spring', '--particles 200000') / base:.1f}×")
    row("Time for 2000 steps against 200", f"{search('mass-spring', '--particles 20000 --steps 2000') / base:.1f}×")
    million = solve("mass-spring", "--particles 1000000 --reversal gaussian")
    row("A million particles over 200 steps, `--reversal gaussian`", f"{million.megabytes:.0f} MB, {million.seconds:.0f} s")
    (WORK / "chain.toml").write_text(chain(100))
    large = solve(WORK / "chain.toml")
    row("A chain of springs with 200 states and 100 controls",
        f"{large.megabytes:.0f} MB, {large.seconds:.0f} s, error of G {large.json['exact']['gain_mse']:.0e}")
    for problem in ("damped-mass-spring", "obstacle"):
        calls = [float(line) for line in run(KERNELS, "first-call", example(problem)).output.split()]
        row(f"The library's first solve of `{problem}` in a plain host, and its tenth", f"{calls[0]:.2f} s, {calls[-1]:.2f} s")


def chain(masses: int) -> str:
    stiffness = [[2 if i == j else -1 if abs(i - j) == 1 else 0 for j in range(masses)] for i in range(masses)]
    text = example("spring-chain-20").read_text()
    text = f"horizon = 4\n[parameters]\nK = {stiffness}\n" + text[text.index("[states]"):text.index("[solver]")]
    return text.replace("size = 10", f"size = {masses}").replace("[1, 0, 0, 0, 0, 0, 0, 0, 0, 0]", "1")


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


def cluster() -> None:
    header("Ranks of one thread", "Search (s)", "Memory of a rank (MB)", "Cost")
    env = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
    for ranks in (1, 2):
        launcher = f"mpirun.openmpi --oversubscribe --bind-to none -n {ranks}"
        one = solve("warped-4", "--particles 131072 --threads 1 --mpi", launcher=launcher, env=env)
        row(ranks, f"{one.json['seconds']['solve']:.1f}", f"{one.megabytes:.0f}", repr(one.cost))


SECTIONS = (paper, neural, methods, reversals, particles, scaling, kernels, cluster)
