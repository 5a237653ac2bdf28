"""Turns a Python call into a command line, and the command's words back into Python's."""

from __future__ import annotations

import os
import re
import tempfile
import warnings
from collections.abc import Mapping
from pathlib import Path
from types import TracebackType
from typing import Any, Union

import numpy as np

from ._errors import CostateWarning, InputError, SolveError
from ._policy import FilePath, Policy
from ._problem import ProblemFile, formula
from ._progress import Progress
from ._results import Result
from ._run import Run

ProblemLike = Union[FilePath, Mapping[str, Any]]
PolicyLike = Union[Policy, Result, FilePath]

# These flags change what a command prints or who prints it, and the package depends on both.
_RESERVED = ("json", "help", "mpi")


class Call:
    """One command, with a scratch folder that is gone when the `with` block ends."""

    def __init__(self, command: str) -> None:
        self._command = command
        self._directory = tempfile.TemporaryDirectory(prefix="costate-")
        self._problem: ProblemFile | None = None
        self._policies = 0
        self.scratch = Path(self._directory.name).resolve()
        self.progress = Progress(is_solve=command == "solve")

    def __enter__(self) -> Call:
        return self

    def __exit__(self, kind: type[BaseException] | None, fault: BaseException | None, trace: TracebackType | None) -> None:
        self._directory.cleanup()

    def problem(self, problem: ProblemLike) -> str:
        """The path of a problem's file."""
        if isinstance(problem, Mapping):
            self._problem = ProblemFile(problem, self.scratch / "problem.toml")
            return str(self._problem.path)
        return _path(problem, "a problem is the path of a file, or a dict")

    def policy(self, policy: PolicyLike) -> str:
        """The path of a policy's file."""
        if not isinstance(policy, (Policy, Result)):
            return _path(policy, "a policy is a Policy, a Result, or the path of a file or of a results folder")
        self._policies += 1
        path = self.scratch / f"policy-{self._policies}.json"
        path.write_bytes((policy.policy if isinstance(policy, Result) else policy)._file.content)
        return str(path)

    def run(self, subject: str, options: Mapping[str, object], *own: str) -> str:
        """Runs the command with the user's options and the package's own flags, and returns what it prints."""
        flags = [flag for name, value in options.items() if value is not None for flag in self._flags(name, value)]
        try:
            return Run(self.progress).output([self._command, subject, *own, *flags], self.scratch)
        except InputError as fault:
            raise self._relocated(fault) from None
        except SolveError as fault:
            self.warn(self.progress.warnings, stacklevel=4)
            raise SolveError(self.reword(str(fault))) from None

    def reword(self, message: str) -> str:
        """Names keywords in place of flags, and the entries of a dict in place of the lines of its file."""
        message = self._problem.relocate(message) if self._problem else message
        message = re.sub(r" \(see 'costate \w+ --help'\)", "", message).replace("has no flag", "has no option")
        message = re.sub(r"--to (c|csharp|python)\b", r"to='\1'", message).replace("with --force", "with force=True")
        return re.sub(r"(?<![^\s'])--([a-z][a-z-]+)", lambda flag: flag[1].replace("-", "_"), message)

    def warn(self, messages: list[str], stacklevel: int = 3) -> None:
        """Issues warnings from the user's own line."""
        for message in messages:
            warnings.warn(self.reword(message), CostateWarning, stacklevel=stacklevel)

    def _relocated(self, fault: InputError) -> InputError:
        reason = self.reword(fault.reason)
        if fault.source in (None, "costate"):
            return InputError(reason)
        source, line, column = str(fault.source), fault.line, fault.column
        if self._problem:
            source, line, column = self._problem.locate(source, line, column)
        return InputError(reason, self.reword(source) if source.startswith("--") else source, line, column)

    def _flags(self, name: str, value: object) -> list[str]:
        """The flags for one keyword: a dict or a list repeats its flag."""
        flag = "--feature" if name == "features" else "--" + name.replace("_", "-")
        if name in _RESERVED:
            raise InputError("this option is only for the command line", name)
        if isinstance(value, Mapping):
            return [f"{flag}={key}={formula(entry, f'{name}[{key!r}]')}" for key, entry in value.items()]
        if isinstance(value, (list, tuple)):
            return [f"{flag}={self._word(name, item)}" for item in value]
        return [f"{flag}={self._word(name, value)}"]

    def _word(self, name: str, value: object) -> str:
        if isinstance(value, (bool, np.bool_)):
            return "true" if value else "false"
        if isinstance(value, (Policy, Result)):
            return self.policy(value)
        word = os.fsdecode(value) if isinstance(value, os.PathLike) else formula(value, name)
        if not word:
            raise InputError("this is empty; give a value, or None", name)
        return word


def _path(path: object, advice: str) -> str:
    if not isinstance(path, (str, os.PathLike)):
        raise TypeError(f"{advice}, not {type(path).__name__}")
    text = os.fsdecode(path)
    if "\n" in text:
        raise InputError(f"this is the text of a file, but {advice}")
    # Otherwise it would be taken for a flag.
    return os.path.join(os.curdir, text) if text.startswith("-") else text
