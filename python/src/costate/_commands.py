"""The commands of the tool as functions. A keyword that is not named here goes to the flag of the same name."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Union, overload

from numpy.typing import ArrayLike

from ._call import Call, PolicyLike, ProblemLike
from ._errors import InputError, SolveError
from ._policy import FilePath, load
from ._results import Result, Simulation, read_result, read_simulation

Parameters = Mapping[str, Union[ArrayLike, str]]


class _Text(str):
    """Text that a prompt or a notebook shows as it is, without quotes and escapes."""

    def __repr__(self) -> str:
        return str(self)


def solve(problem: ProblemLike, *, set: Parameters | None = None, out: FilePath | None = None, **options: Any) -> Result:
    """Finds the optimal feedback policy, and measures its cost on fresh paths.

    Ctrl-C stops the search, and returns the best policy so far with the status "interrupted".

    Args:
        problem: The path of a problem file, or a dict with that file's keys, in which NumPy arrays may stand for numbers.
        set: New values for parameters or the horizon: numbers, arrays or formulas.
        out: A folder to write the results to. By default no file is left.
        **options: The flags of `costate solve` in snake_case, such as method, particles, steps, seed, threads, time_limit,
            features, save_paths, no_report and quiet. `start_from` takes a policy, a result or a path.

    Raises:
        InputError: The problem or an option is invalid.
        SolveError: There is no usable policy.
    """
    with Call("solve") as call:
        folder = call.scratch / "results" if out is None else Path(out)
        try:
            printed = call.run(call.problem(problem), {"set": set, "out": folder if out is None else out, **options}, "--json")
        except SolveError as fault:
            if (folder / "checkpoint.json").exists():
                fault.checkpoint = load(folder / "checkpoint.json")
            raise
        summary = json.loads(printed)
        result = read_result(_folder_of(summary, folder), summary, [call.reword(text) for text in summary["warnings"]])
        call.warn([*call.progress.warnings, *call.progress.notes, *_unasked_ending(result)])
        return result


def check(problem: ProblemLike, *, set: Parameters | None = None) -> str:
    """Validates a problem, and returns what was understood: its sizes, drift, diffusion, costs and structure.

    Raises:
        InputError: The problem is invalid.
    """
    with Call("check") as call:
        description = call.run(call.problem(problem), {"set": set}).rstrip()
        call.warn(re.findall(r"^warning +(.*)", description, re.MULTILINE))
        return _Text(call.reword(description))


def simulate(policy: PolicyLike, *, problem: ProblemLike | None = None, set: Parameters | None = None,
             compare: PolicyLike | None = None, **options: Any) -> Simulation:
    """Runs a policy on fresh paths.

    Args:
        policy: A policy, a result, or the path of a policy file or of a results folder.
        problem: Another plant and cost to run it on.
        set: New values for parameters of the plant.
        compare: A second policy, to run on the same plant and noise.
        **options: The flags of `costate simulate` in snake_case: paths, steps, seed, threads and saved_paths.

    Raises:
        InputError: The policy does not fit the plant, or an option is invalid.
        SolveError: The paths explode, or a formula leaves its domain.
    """
    if "out" in options:
        raise InputError("the paths come back as arrays, which numpy.savez can write", "out")
    with Call("simulate") as call:
        paths = call.scratch / "paths.npz"
        plant = {"problem": None if problem is None else call.problem(problem), "set": set}
        summary = json.loads(call.run(call.policy(policy), {**plant, "compare": compare, "out": paths, **options}, "--json"))
        call.warn([*call.progress.warnings, *call.progress.notes])
        return read_simulation(paths, summary, [call.reword(text) for text in summary["warnings"]])


@overload
def export(policy: PolicyLike, out: None = None, *, to: str, **options: Any) -> str:
    ...


@overload
def export(policy: PolicyLike, out: FilePath, *, to: str | None = None, **options: Any) -> Path:
    ...


def export(policy: PolicyLike, out: FilePath | None = None, *, to: str | None = None, **options: Any) -> str | Path:
    """Writes a policy as source code that does not depend on Costate.

    Args:
        policy: A policy, a result, or the path of a policy file or of a results folder.
        out: The file to write.
        to: "c", "csharp" or "python"; by default the language of the file's extension.
        **options: The flags of `costate export` in snake_case: force=True to replace a file of your own, and for C
            precision="single", no_adjoint, prefix, header and max_size.

    Returns:
        The path of the file, or without `out` the source itself.

    Raises:
        InputError: An option is invalid, or the file is there already and is not an earlier export.
    """
    with Call("export") as call:
        printed = call.run(call.policy(policy), {"out": out, "to": to, **options})
        call.warn([*call.progress.warnings, *call.progress.notes])
    if out is None:
        return printed
    print(printed, end="")
    return Path(out)


def _folder_of(summary: dict[str, Any], folder: Path) -> Path:
    """The folder that holds this very solve, so that an earlier or a later one's policy is never returned in its place."""
    for file in (folder / "summary.json", *folder.glob("*/summary.json")):
        try:
            if json.loads(file.read_bytes()) == summary:
                return file.parent
        except (OSError, ValueError):
            continue
    raise SolveError(f"the results in {folder} were replaced before they could be read; give each solve a folder of its own")


def _unasked_ending(result: Result) -> list[str]:
    """A script does not see the closing summary, so it is warned of a search that ended early, unless by a limit."""
    is_expected = result.status in ("converged", "iteration_limit", "time_limit")
    return [] if is_expected else [f"the search ended early ({result.status}): {result.message}"]
