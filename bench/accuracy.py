"""Costs with default settings, against known optima, dynamic programming and noise-free planning."""
import re
from itertools import pairwise

from harness import COSTATE, ROOT, WORK, Run, example, header, history, row, run, solve

SEEDS = (1, 2, 3)
STAGES = ("Multi-start", "First basis", "Richer bases", "Network")


def stages(one: Run) -> list[str]:
    """The seconds of each stage of the last solve with its gain as a part of the final cost, and the seconds of the rest."""
    lines, first = history(), None
    seconds, gains = dict.fromkeys(STAGES, 0.0), dict.fromkeys(STAGES, 0.0)
    for before, line in pairwise(lines):
        kind = line["stage"].split()[0]
        if kind in ("multi-start", "network"):
            stage = kind.capitalize()
        else:
            first = first or line["stage"]
            stage = "First basis" if line["stage"] == first else "Richer bases"
        seconds[stage] += float(line["seconds"]) - float(before["seconds"])
        gains[stage] += (float(before["cost"]) - float(line["cost"])) / abs(one.cost)
    cells = [f"{seconds[stage]:.1f} s, {gains[stage]:.1%}" if seconds[stage] else "" for stage in STAGES]
    return [*cells, f"{one.seconds - sum(seconds.values()):.1f} s"]


def examples() -> None:
    tests = (ROOT / "tests" / "Costate.Tests" / "Solvers" / "ExampleTests.cs").read_text()
    optima = re.findall(r'\["([\w-]+)"\] = (-?[\d.]+),', tests[:tests.index("Tolerances")])
    header("Example", "Optimum", "Cost", "Excess", "Seconds", "Final basis")
    records = {}
    for name, optimum in optima:
        one = solve(name)
        records[name] = stages(one)
        row(f"`{name}`", optimum, f"{one.cost:.5g} ± {one.json['cost']['std_error']:.1g}",
            f"{(one.cost - float(optimum)) / abs(float(optimum)):.2%}", f"{one.seconds:.1f}", one.json["final_basis"])
    print()
    header("Example", *STAGES, "Start and checks")
    for name, record in records.items():
        row(f"`{name}`", *record)


def grids() -> None:
    header("Example", "g", "σ", "Limit", "Grid", "Costate", "Excess", "Seconds")
    pendulums = [(9.81, 1, 20), (9.81, 1, 10), (9.81, 1, 5), (9.81, 1, 3), (9.81, 0.3, 5), (9.81, 2, 5), (5, 1, 3), (15, 1, 7)]
    cars = [(3, 0.25, 1.2), (3, 0.6, 1.2), (3, 0.25, 0.9), (4, 0.4, 1.6)]
    for name, model, plants in (("pendulum", "pendulum", pendulums), ("car-on-hill", "car", cars)):
        for g, sigma, limit in plants:
            optimum = float(run(WORK / "grid", model, g, sigma, limit).output)
            runs = [solve(name, f"--set g={g} --set sigma={sigma} --set limit={limit} --seed {seed}") for seed in SEEDS]
            worst = max(one.cost for one in runs)
            row(f"`{name}`", g, sigma, limit, f"{optimum:.3f}", f"{worst:.3f}", f"{worst / optimum - 1:.1%}",
                f"{max(one.seconds for one in runs):.1f}")


def planning() -> None:
    """The baseline is the affine policy for the plant with no noise and a known start, which is what iLQG finds."""
    header("Example", "Noise-free optimum", "Its linear feedback", "Costate", "Paired gain")
    for name in ("pendulum", "pendulum-weak", "car-on-hill", "unicycle", "cart-pole", "planar-quadrotor", "quadrotor",
                 "acrobot", "cart-pole-gusty"):
        calm = re.sub(r"\bdW\b", "0*dW", re.sub(r", std = [\d.]+", "", example(name).read_text()))
        (WORK / "calm.toml").write_text(calm)
        nominal = solve(WORK / "calm.toml", "--basis affine", out="nominal")
        solve(name)
        both = run(COSTATE, "simulate", "results", "--compare", "nominal", "--paths", 4096, "--json").json
        row(f"`{name}`", f"{nominal.cost:.3f}", f"{both['second']['cost']['mean']:.3f}", f"{both['cost']['mean']:.3f}",
            f"{-both['difference']['mean']:.4f} ± {both['difference']['std_error']:.1g}")


SECTIONS = (examples, grids, planning)
