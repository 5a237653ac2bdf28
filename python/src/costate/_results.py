"""What a solve and a simulation give back."""

from __future__ import annotations

import csv
import html
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._arrays import Array
from ._policy import Policy, load


@dataclass(frozen=True)
class Estimate:
    """A mean over paths, and its standard error."""

    mean: float
    std_error: float

    def __str__(self) -> str:
        return f"{self.mean:.6g} ± {self.std_error:.2g}"


@dataclass(frozen=True)
class Gap:
    """If `is_bound`, cost − optimum ≤ value. Otherwise the value is a residual, which vanishes at local optima too."""

    value: float
    std_error: float
    is_bound: bool


@dataclass(frozen=True)
class Optimum:
    """An estimate of the lowest cost of any policy. Unless `is_reliable`, too few paths count and it may be too high."""

    value: float
    std_error: float
    effective_paths: float
    is_reliable: bool


@dataclass(frozen=True)
class Constraint:
    """How fresh paths keep a constraint: the share of them that break it, and the `worst` amount by which one does.

    The `multiplier` is the cost saved per unit of loosening. Only a solve that meets its constraints gives one.
    """

    met: bool
    probability: float
    std_error: float
    worst: float
    max_probability: float | None
    multiplier: float | None
    description: str


@dataclass(frozen=True)
class Stop:
    """The share of the paths that end at a stop, and their mean time; None if no path ends there."""

    probability: float
    mean_time: float | None


@dataclass(frozen=True, eq=False)
class Gains:
    """The affine part of a policy, u ≈ k − K x and Y ≈ G x + g. The first axis of each array is that of the times t.

    A stationary policy has one time.
    """

    t: Array
    K: Array
    k: Array
    G: Array
    g: Array


@dataclass(frozen=True, eq=False)
class History:
    """An entry for each iteration, from 0 for the starting policy. The cost is that on the solver's own particles."""

    iteration: NDArray[np.int64]
    cost: Array
    seconds: Array
    step_size: Array
    stage: NDArray[np.str_]


@dataclass(frozen=True, eq=False)
class Paths:
    """Sample paths at the times t: states X, controls U and adjoints Y, each of shape (paths, times, entries).

    Z has the shape (paths, times, states, noises). The reversed paths come only from a solve that runs particles backward.
    """

    t: Array
    X: Array
    U: Array
    Y: Array
    Z: Array | None = None
    X_reversed: Array | None = None
    U_reversed: Array | None = None
    Y_reversed: Array | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The outcome of `solve`. In Jupyter it shows as its report.

    Attributes:
        status: converged, iteration_limit, time_limit, stalled, interrupted or infeasible. `message` says why.
        cost: The cost of the policy on paths that it was not fitted to. `uncontrolled_cost` is that of doing nothing.
        reward: The cost negated, if the problem states a reward.
        objective: "total", or "average" if the costs are per unit time.
        stops: The statistics of each stop, by its name.
        constraints: How each constraint is kept, by its name. The bounds of a state x are "x.min" and "x.max".
        poles: The eigenvalues of A − BK, for a linear-quadratic problem with an infinite horizon.
        paths: Sample paths, with `save_paths=True`.
        report: The report as one HTML page, unless `no_report=True`.
        summary: All of summary.json, such as `summary["settings"]`.
    """

    policy: Policy
    status: str
    message: str
    method: str
    iterations: int
    cost: Estimate
    reward: Estimate | None
    objective: str
    stops: dict[str, Stop]
    constraints: dict[str, Constraint]
    poles: NDArray[np.complex128] | None
    uncontrolled_cost: Estimate | None
    gap: Gap | None
    estimated_optimum: Optimum | None
    warnings: list[str]
    gains: Gains
    history: History
    paths: Paths | None
    report: str | None
    summary: dict[str, Any]

    def __repr__(self) -> str:
        return f"<Result {self.policy.name!r}: {self.status}, {_stated(self)}>"

    def _repr_html_(self) -> str | None:
        """In a frame, the report's styles and the notebook's cannot reach each other."""
        if self.report is None:
            return None
        # The files that it links to are not beside the notebook.
        page = re.sub(r'<a href="[\w-]+\.\w+"[^<>]*>[^<>]*</a>', "", self.report)
        style = "width: 100%; height: 40em; border: 0"
        return f'<iframe title="{html.escape(repr(self))}" style="{style}" srcdoc="{html.escape(page)}"></iframe>'


@dataclass(frozen=True, eq=False, repr=False)
class Simulation:
    """The outcome of `simulate`.

    Attributes:
        quantiles: The cost of a single path by probability, such as `quantiles[0.95]`.
        difference: With `compare`, the cost of the first policy less that of the second, on the same noise.
        summary: All that `costate simulate --json` prints.
    """

    cost: Estimate
    reward: Estimate | None
    objective: str
    stops: dict[str, Stop]
    constraints: dict[str, Constraint]
    quantiles: dict[float, float]
    difference: Estimate | None
    paths: Paths
    warnings: list[str]
    summary: dict[str, Any]

    def __repr__(self) -> str:
        return f"<Simulation {self.summary['problem']!r}: {_stated(self)} on {self.summary['paths']} paths>"


def read_result(folder: Path, summary: dict[str, Any], warnings: list[str]) -> Result:
    policy, gap = load(folder), summary["gap"]
    paths, report = folder / "paths.npz", folder / "report.html"
    return Result(
        policy=policy, status=summary["status"], message=summary["message"], method=summary["method"],
        iterations=summary["iterations"], **_objective(summary),
        poles=np.array([complex(pole["real"], pole["imaginary"]) for pole in summary["poles"]]) if "poles" in summary else None,
        uncontrolled_cost=summary["uncontrolled_cost"] and _estimate(summary["uncontrolled_cost"]),
        gap=gap and Gap(gap["value"], gap["std_error"], gap["is_bound"]),
        estimated_optimum=Optimum(**summary["estimated_optimum"]) if "estimated_optimum" in summary else None,
        warnings=warnings, gains=_read_gains(folder / "gains.csv", policy), history=_read_history(folder / "history.csv"),
        paths=_read_paths(paths) if _is_result(paths) else None,
        report=report.read_text(encoding="utf-8") if _is_result(report) else None, summary=summary)


def read_simulation(paths: Path, summary: dict[str, Any], warnings: list[str]) -> Simulation:
    return Simulation(
        **_objective(summary), quantiles={float(level): cost for level, cost in summary["quantiles"].items()},
        difference=_estimate(summary["difference"]) if "difference" in summary else None,
        paths=_read_paths(paths), warnings=warnings, summary=summary)


def _objective(summary: dict[str, Any]) -> dict[str, Any]:
    return {
        "cost": _estimate(summary["cost"]),
        "reward": _estimate(summary["reward"]) if "reward" in summary else None,
        "objective": summary["objective"],
        "stops": {stop["name"]: Stop(stop["probability"], stop["mean_time"]) for stop in summary.get("stops", [])},
        "constraints": {
            row["name"]: Constraint(**{key: row[key] for key in Constraint.__annotations__})
            for row in summary.get("constraints", [])},
    }


def _stated(outcome: Result | Simulation) -> str:
    return f"cost {outcome.cost}" if outcome.reward is None else f"reward {outcome.reward}"


def _is_result(path: Path) -> bool:
    """A solve writes its policy first, so an older file with the name of a result is the user's own."""
    return path.exists() and path.stat().st_mtime_ns >= path.with_name("policy.json").stat().st_mtime_ns


def _estimate(fields: dict[str, float]) -> Estimate:
    return Estimate(float(fields["mean"]), float(fields["std_error"]))


def _read_gains(path: Path, policy: Policy) -> Gains:
    with path.open(encoding="utf-8") as stream:
        names = np.array([heading.split("_")[0] for heading in stream.readline().strip().split(",")])
        table = np.loadtxt(stream, delimiter=",", ndmin=2)
    n, m = len(policy.state_names), len(policy.control_names)
    shapes = {"t": (), "K": (m, n), "k": (m,), "G": (n, n), "g": (n,)}
    return Gains(**{name: table[:, names == name].reshape(len(table), *shape) for name, shape in shapes.items()})


def _read_history(path: Path) -> History:
    with path.open(encoding="utf-8", newline="") as stream:
        rows = list(csv.DictReader(stream))
    kinds = {"iteration": int, "cost": float, "seconds": float, "step_size": float, "stage": str}
    columns: dict[str, Any] = {name: np.array([kind(row[name]) for row in rows], kind) for name, kind in kinds.items()}
    return History(**columns)


def _read_paths(path: Path) -> Paths:
    with np.load(path) as arrays:
        return Paths(**{name: arrays[name] for name in Paths.__annotations__ if name in arrays})
