"""Arrays of real numbers, from whatever NumPy can read."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ._errors import InputError

Array = NDArray[np.float64]


def real_array(value: object, name: str) -> Array:
    """Refuses what NumPy would convert with a loss: complex numbers, masked entries, text and None."""
    if np.ma.is_masked(value):  # type: ignore[no-untyped-call]
        raise InputError("this array has masked entries; fill them first", name)
    try:
        array = np.asarray(value)
    except ValueError:
        raise InputError("the rows of this array differ in length", name) from None
    if array.dtype.kind not in "biuf":
        found = f"an array of {array.dtype.name}" if array.ndim else type(value).__name__
        raise InputError(f"real numbers are needed here, not {found}", name)
    return array.astype(np.float64, copy=False)
