"""Whole solves against PyTorch, against the first release, and from a saved policy."""
import statistics
import sys

from harness import BASELINES, ROOT, TURNS, WORK, example, header, ratio, row, run, solve, times
from speed import ONE_CORE, require_fast_blas

FIRST_RELEASE = "8716dc8"


def network() -> None:
    """Costate is stopped after the first run of its network that is as cheap as PyTorch's. Each side has one core."""
    require_fast_blas()
    header("Example", "PyTorch's cost", "Training (s)", "Costate's cost", "Search (s)", "Sooner")
    for name, rounds, width in (("drone-posts", 50, 64), ("obstacle-8", 40, 64), ("robots-4", 100, 128)):
        torch = run(sys.executable, BASELINES / "value_network.py", name, rounds, width, env=ONE_CORE).json
        flags = "--basis network --threads 1"
        ours = solve(name, flags)
        for iterations in range(ours.json["iterations"] - 1, 0, -1):
            shorter = solve(name, f"{flags} --iterations {iterations}")
            if shorter.cost > torch["cost"]:
                break
            ours = shorter
        row(f"`{name}`", f"{torch['cost']:.3f} ± {torch['error']:.3f}", f"{torch['seconds']:.0f}", f"{ours.cost:.3f}",
            f"{ours.search:.1f}", f"{torch['seconds'] / ours.search:.1f}×")


def release() -> None:
    source, tool = WORK / "release-source", WORK / "release" / "Costate.Cli"
    if not tool.exists():
        run("git", "clone", "--no-checkout", ROOT, source)
        run("git", "-C", source, "checkout", FIRST_RELEASE)
        run("dotnet", "publish", source / "src" / "Costate.Cli", "-c", "Release", "-o", tool.parent)
    header("Example", "0.1.0 (s)", "Now (s)", "As fast", "Change of cost")
    ratios = []
    for name in ("pendulum", "pendulum-weak", "cart-pole", "double-well-10", "hjb-100", "obstacle"):
        turns = [(run(tool, "solve", example(name), "--out", "old", "--no-report", "--json", "--quiet"), solve(name))
                 for _ in range(TURNS)]
        old, new = ([turn[side].seconds for turn in turns] for side in (0, 1))
        ratios.append(ratio(old, new))
        row(f"`{name}`", times(old), times(new), f"{ratios[-1]:.2f}×", f"{turns[0][1].cost / turns[0][0].cost - 1:+.2%}")
    row("Geometric mean", "", "", f"{statistics.geometric_mean(ratios):.2f}×", "")


def warm() -> None:
    header("Example", "Change", "Cold search (s)", "With `--start-from` (s)", "Share", "Change of cost")
    for name, change in (("pendulum", "sigma=1.1"), ("cart-pole", "pole=0.11"), ("drone-posts", "height=44")):
        solve(name, out="first")
        turns = [(solve(name, f"--set {change}"), solve(name, f"--set {change} --start-from first")) for _ in range(TURNS)]
        cold, again = ([turn[side].search for turn in turns] for side in (0, 1))
        row(f"`{name}`", f"`{change}`", times(cold), times(again), f"{ratio(again, cold):.0%}",
            f"{turns[0][1].cost / turns[0][0].cost - 1:+.2%}")


SECTIONS = (network, release, warm)
