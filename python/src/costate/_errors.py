"""The exceptions and the warning."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._policy import Policy


class CostateError(Exception):
    """The base of Costate's exceptions. By itself it means that the solver could not be run."""


class InputError(CostateError, ValueError):
    """A problem, option, policy or state that cannot be used as given.

    Attributes:
        reason: What is wrong, and what to do.
        source: The file, the entry of a dict, or the option at fault, if there is one.
        line, column: The place in that file or formula, counted from 1, if there is one.
    """

    def __init__(self, reason: str, source: str | None = None, line: int | None = None, column: int | None = None) -> None:
        super().__init__(reason, source, line, column)
        self.reason, self.source, self.line, self.column = reason, source, line, column

    def __str__(self) -> str:
        return f"{place(self.source, self.line, self.column)}: {self.reason}" if self.source else self.reason


class SolveError(CostateError, RuntimeError):
    """The solver or the simulation failed, or its results could not be written.

    Attributes:
        checkpoint: The last policy that a failed search saved, for `start_from`, if there is one.
    """

    checkpoint: Policy | None = None


class CostateWarning(UserWarning):
    """A reason to doubt a problem or an answer."""


def place(source: str, line: int | None, column: int | None) -> str:
    return f"{source}:{line}:{column}" if line else f"{source}, column {column}" if column else source
