"""Time and memory at ten times the size, and with more threads and ranks."""
import math
import re
from collections.abc import Callable
from pathlib import Path

from harness import TURNS, WORK, Run, example, header, iteration_seconds, ratio, row, solve, times

AS_ROOT = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}


def written(text: str) -> Path:
    (WORK / "scaled.toml").write_text(text)
    return WORK / "scaled.toml"


def chain(states: int) -> Path:
    masses = states // 2
    stiffness = [[2 if i == j else -1 if abs(i - j) == 1 else 0 for j in range(masses)] for i in range(masses)]
    text = example("spring-chain-20").read_text()
    text = f"horizon = 4\n[parameters]\nK = {stiffness}\n" + text[text.index("[states]"):text.index("[solver]")]
    return written(text.replace("size = 10", f"size = {masses}").replace("[1, 0, 0, 0, 0, 0, 0, 0, 0, 0]", "1"))


def changed(name: str, pattern: str, replacement: str) -> Path:
    return written(re.sub(pattern, replacement, example(name).read_text()))


def tabled(rows: int) -> Path:
    """The tracking example, with its target read from a table."""
    (WORK / "target.csv").write_text("".join(f"{5 * i / (rows - 1)},{math.sin(5 * i / (rows - 1))}\n" for i in range(rows)))
    text = example("tracking").read_text().replace("sin(t)", "interp1(target[:, 1], target[:, 2], t)")
    return written(text + '[parameters]\ntarget = { file = "target.csv" }\n')


def scaling() -> None:
    directions: list[tuple[str, str, int, Callable[[int], Run]]] = [
        ("Particles", "warped-4", 2048, lambda n: solve("warped-4", f"--particles {n}")),
        ("Steps", "warped-4", 200, lambda n: solve("warped-4", f"--steps {n}")),
        ("Horizon", "bounded-mass-spring", 4, lambda n: solve(changed("bounded-mass-spring", "horizon = .*", f"horizon = {n}"))),
        ("States", "spring-chain-20", 20, lambda n: solve(chain(n))),
        ("States", "hjb-100", 10, lambda n: solve(changed("hjb-100", r"size = 100", f"size = {n}"))),
        ("Rows of a table", "tracking", 100_000, lambda n: solve(tabled(n))),
    ]
    header("Direction", "Example", "Size", "Seconds", "At ten times", "Ratio", "Memory (MB)", "At ten times")
    for direction, name, size, solve_at in directions:
        usual, large = zip(*((solve_at(size), solve_at(10 * size)) for _ in range(TURNS)))
        short, long = [one.seconds for one in usual], [one.seconds for one in large]
        row(direction, f"`{name}`", f"{size:,}", times(short), times(long), f"{ratio(long, short):.1f}×",
            f"{usual[0].megabytes:.0f}", f"{large[0].megabytes:.0f}")


def paper_scaling() -> None:
    def iteration(particles: int) -> float:
        solve("damped-mass-spring", f"--method paper --iterations 12 --particles {particles}")
        return 1e3 * iteration_seconds()

    header("20,000 particles (ms)", "200,000 (ms)", "Ratio")
    few, many = zip(*((iteration(20_000), iteration(200_000)) for _ in range(2 * TURNS - 1)))
    row(times(few), times(many), f"{ratio(many, few):.1f}×")


def cores() -> None:
    """The three ways must give the same cost to the last digit."""
    two_ranks = "mpirun.openmpi --oversubscribe --bind-to none -n 2"
    ways = (("--threads 1", ""), ("--threads 2", ""), ("--threads 1 --mpi", two_ranks))
    header("Solve", "One thread (s)", "Two threads (s)", "As fast", "Two ranks (s)", "As fast", "Memory, and of a rank (MB)")
    for name, flags in (("drone-posts", "--basis network"), ("warped-4", "--particles 32768")):
        one, threads, ranks = zip(*(
            [solve(name, f"{flags} {way}", launcher=launcher, env=AS_ROOT) for way, launcher in ways] for _ in range(TURNS)))
        if not one[0].cost == threads[0].cost == ranks[0].cost:
            raise SystemExit(f"The cost of {name} depends on the threads or the ranks.")
        alone, threaded, spread = ([each.seconds for each in runs] for runs in (one, threads, ranks))
        row(f"`{name} {flags}`", times(alone), times(threaded), f"{ratio(alone, threaded):.2f}×", times(spread),
            f"{ratio(alone, spread):.2f}×", f"{one[0].megabytes:.0f}, {ranks[0].megabytes:.0f}")


SECTIONS = (scaling, paper_scaling, cores)
