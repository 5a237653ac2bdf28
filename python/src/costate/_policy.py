"""A feedback policy as a Python function."""

from __future__ import annotations

import json
import os
import uuid
from pathlib import Path
from typing import Union

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Array, real_array
from ._channel import ADJOINT, CONTROL, LOAD
from ._errors import InputError
from ._evaluator import PolicyFile, evaluator

FilePath = Union[str, "os.PathLike[str]"]

# A batch goes to the solver in pieces of about this many numbers, which bounds the memory of both sides.
_PIECE = 1 << 18


class Policy:
    """A feedback law u(t, x), with its adjoint. It comes from `solve` or `load`, is thread-safe, and can be pickled.

    Attributes:
        name: The title of its problem.
        horizon: The final time T. If it is infinite, the policy ignores t.
        state_names, control_names: A name for each entry of x and of u, in their order.
    """

    def __init__(self, file: PolicyFile) -> None:
        self._file = file
        description = json.loads(evaluator.ask(file, LOAD))
        self.name: str = description["name"]
        self.horizon = float(description["horizon"])
        self.state_names: tuple[str, ...] = tuple(description["states"])
        self.control_names: tuple[str, ...] = tuple(description["controls"])

    def __call__(self, t: ArrayLike, x: ArrayLike) -> Array:
        """The control, within its bounds.

        Args:
            t: A time, or an array of times that broadcasts against the batch. One outside [0, T] counts as the nearer end.
            x: A state of shape (n,), or a batch of shape (..., n). With one state, a number will do.

        Returns:
            An array of shape (m,), or (..., m).
        """
        return self._evaluate(CONTROL, len(self.control_names), t, x)

    def adjoint(self, t: ArrayLike, x: ArrayLike) -> Array:
        """The adjoint y(t, x), the gradient of the cost to go, of shape (..., n). It takes the same arguments as a call."""
        return self._evaluate(ADJOINT, len(self.state_names), t, x)

    def save(self, path: FilePath) -> None:
        """Writes the policy with its problem. Whatever happens, the path holds either its old content or the whole policy."""
        target = os.path.realpath(path)
        draft = Path(f"{target}.{uuid.uuid4().hex[:8]}.tmp")
        try:
            with draft.open("xb") as stream:
                stream.write(self._file.content)
                stream.flush()
                os.fsync(stream.fileno())
            draft.replace(target)
        except OSError as fault:
            raise OSError(fault.errno, fault.strerror, os.fspath(path)) from None
        finally:
            draft.unlink(missing_ok=True)

    def __repr__(self) -> str:
        return f"<Policy {self.name!r}: {len(self.state_names)} states, {len(self.control_names)} controls, T = {self.horizon:g}>"

    def _evaluate(self, kind: bytes, width: int, t: ArrayLike, x: ArrayLike) -> Array:
        points = self._points(real_array(t, "t"), real_array(x, "x"))
        rows = points.reshape(-1, points.shape[-1])
        values = np.empty((len(rows), width))
        count = max(1, _PIECE // (rows.shape[1] + width))
        for first in range(0, len(rows), count):
            reply = evaluator.ask(self._file, kind, rows[first:first + count].tobytes())
            values[first:first + count] = np.frombuffer(reply).reshape(-1, width)
        return values.reshape(*points.shape[:-1], width)

    def _points(self, t: Array, x: Array) -> Array:
        """The array of (t, x) along its last axis."""
        n = len(self.state_names)
        if (x.shape or (1,))[-1] != n:
            hint = "; for a batch of one-state points, pass x[..., None]" if n == 1 else ""
            raise InputError(f"the shape is {x.shape}, but the last axis must hold the states, so it needs length {n}{hint}", "x")
        try:
            batch = np.broadcast_shapes(t.shape, x.shape[:-1]) if t.ndim else x.shape[:-1]
        except ValueError:
            raise InputError(f"the shape is {t.shape}, which does not fit a batch of shape {x.shape[:-1]}", "t") from None
        points = np.empty((*batch, n + 1))
        points[..., 0], points[..., 1:] = t, x
        if not np.isfinite(points).all():
            raise InputError("every entry must be finite", "x" if np.isfinite(t).all() else "t")
        return points


def load(path: FilePath) -> Policy:
    """Reads a policy file, or the policy in a results folder.

    Raises:
        InputError: The file cannot be read, is cut short or edited, or has a newer format.
    """
    file = Path(path, "policy.json") if os.path.isdir(path) else Path(path)
    try:
        content = file.read_bytes()
    except OSError as fault:
        raise InputError(f"cannot read the policy: {fault.strerror}", str(file)) from None
    return Policy(PolicyFile(content, str(file)))
