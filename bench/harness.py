"""Builds the programs, and times them as whole processes."""
import csv
import json
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
BASELINES = ROOT / "bench" / "baselines"
WORK = ROOT / "artifacts" / "bench"
COSTATE, KERNELS = WORK / "tool" / "Costate.Cli", WORK / "kernels" / "Costate.Benchmarks"
TURNS = 3


@dataclass
class Run:
    seconds: float
    megabytes: float
    output: str

    @property
    def json(self) -> Any:
        return json.loads(self.output)

    @property
    def cost(self) -> float:
        return float(self.json["cost"]["mean"])

    @property
    def search(self) -> float:
        return float(self.json["seconds"]["solve"])


def build() -> None:
    run("dotnet", "publish", ROOT / "src" / "Costate.Cli", "-c", "Release", "-o", COSTATE.parent)
    run("dotnet", "build", ROOT / "bench" / "Costate.Benchmarks", "-c", "Release", "-o", KERNELS.parent)
    for name in ("paper", "grid"):
        run("gcc", "-O3", "-march=native", "-fopenmp-simd", BASELINES / f"{name}.c", "-o", WORK / name, "-lm")


def run(*command: object, repeats: int = 1, env: dict[str, str] | None = None) -> Run:
    """The run with the median wall time. Memory is the peak resident size of the largest process."""
    WORK.mkdir(parents=True, exist_ok=True)
    runs = []
    for _ in range(repeats):
        with open(WORK / "out", "w") as out, open(WORK / "err", "w") as err:
            before = time.perf_counter()
            process = subprocess.Popen(list(map(str, command)), stdout=out, stderr=err, cwd=WORK, env=os.environ | (env or {}))
            _, status, usage = os.wait4(process.pid, 0)
            runs.append(Run(time.perf_counter() - before, usage.ru_maxrss * 1024 / 1e6, (WORK / "out").read_text()))
        if status:
            sys.exit(f"{' '.join(map(str, command))} failed:\n{runs[-1].output}{(WORK / 'err').read_text()}")
    return sorted(runs, key=lambda one: one.seconds)[repeats // 2]


def example(name: str) -> Path:
    return ROOT / "examples" / f"{name}.toml"


def solve(problem: str | Path, flags: str = "", *, out: str = "results", repeats: int = 1, launcher: str = "",
          env: dict[str, str] | None = None) -> Run:
    file = example(problem) if isinstance(problem, str) else problem
    command = [*launcher.split(), COSTATE, "solve", file, "--out", out, "--no-report", "--json", "--quiet", *flags.split()]
    return run(*command, repeats=repeats, env=env)


def history() -> list[dict[str, str]]:
    """The iterations of the last solve."""
    with open(WORK / "results" / "history.csv", newline="") as file:
        return list(csv.DictReader(file))


def iteration_seconds() -> float:
    """The median iteration of the last solve."""
    return statistics.median(float(b["seconds"]) - float(a["seconds"]) for a, b in pairwise(history()))


def times(seconds: Iterable[float], digits: int = 1) -> str:
    """The median, with the fastest beside it, as a shared core can be half as fast for a minute on end."""
    values = list(seconds)
    return f"{statistics.median(values):.{digits}f} ({min(values):.{digits}f})"


def ratio(numerators: Iterable[float], denominators: Iterable[float]) -> float:
    return statistics.median(numerators) / statistics.median(denominators)


def header(*cells: str) -> None:
    row(*cells)
    row(*["---"] * len(cells))


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)
