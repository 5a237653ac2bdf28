"""Linear-quadratic problems from their matrices."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Array, real_array
from ._errors import InputError


def linear_quadratic(
    A: ArrayLike, B: ArrayLike, Q: ArrayLike, R: ArrayLike, N: ArrayLike | None = None, *, horizon: float,
    terminal: ArrayLike | None = None, noise: ArrayLike | None = None,
    mean: ArrayLike | None = None, cov: ArrayLike | None = None,
) -> dict[str, Any]:
    """States the problem of minimising E[∫ (x'Qx + u'Ru + 2 x'Nu) dt + x(T)'Qf x(T)] for dx = (Ax + Bu) dt + S dW.

    The matrices are those of python-control's `lqr`, with no factor ½, and with `horizon=math.inf` its gain is
    `solve(...).gains.K[0]`. A number stands for that multiple of the identity, and a flat array for a column.

    Args:
        horizon: The final time T, which may be infinite.
        terminal: Qf; zero by default.
        noise: S, with a column for each Wiener process; no noise by default.
        mean, cov: The Gaussian start. A mean alone is a known start; with neither, the start is standard normal.

    Returns:
        A problem for `solve` or `check`, with the parameters A, B, Q, R, N, Qf and S, that asks for Riccati's exact solution.
    """
    n = len(np.atleast_1d(real_array(A, "A")))
    b = _matrix(B, "B", n)
    m = b.shape[1]
    parameters = {"A": _matrix(A, "A", n, n), "B": b, "Q": _matrix(Q, "Q", n, n), "R": _matrix(R, "R", m, m)}
    problem: dict[str, Any] = {
        "name": "Linear-quadratic problem",
        "horizon": horizon,
        "parameters": parameters,
        "states": {"x": {"size": n, **_start(mean, cov, n)}},
        "controls": {"u": {"size": m}},
        "dynamics": {"dx": "(A*x + B*u)*dt"},
        "cost": {"running": "x'*Q*x + u'*R*u"},
        "solver": {"method": "riccati"},
    }
    if N is not None:
        parameters["N"] = _matrix(N, "N", n, m)
        problem["cost"]["running"] += " + 2*x'*N*u"
    if terminal is not None:
        parameters["Qf"] = _matrix(terminal, "terminal", n, n)
        problem["cost"]["terminal"] = "x'*Qf*x"
    if noise is not None:
        parameters["S"] = _matrix(noise, "noise", n)
        problem["noise"] = {"W": {"size": parameters["S"].shape[1]}}
        problem["dynamics"]["dx"] += " + S*dW"
    return problem


def _start(mean: ArrayLike | None, cov: ArrayLike | None, n: int) -> dict[str, Array]:
    start = {} if mean is None else {"mean": real_array(mean, "mean").copy()}
    if cov is not None or mean is None:
        start["cov"] = _matrix(1 if cov is None else cov, "cov", n, n)
    return start


def _matrix(value: ArrayLike, name: str, rows: int, columns: int | None = None) -> Array:
    """A copy of the value with this many rows and, unless that is None, columns."""
    given = real_array(value, name)
    matrix = given * np.eye(rows) if given.ndim == 0 else given[:, None] if given.ndim == 1 else given
    if matrix.ndim != 2 or matrix.shape != (rows, columns or matrix.shape[1]):
        wanted = f"be {rows}x{columns}" if columns else f"have {rows} rows"
        raise InputError(f"this matrix must {wanted}, but its shape is {given.shape}", name)
    return matrix.copy()
